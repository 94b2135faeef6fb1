"""2 to the power of sixteen float32 numbers at once."""

from typing import Any

from dispsim.methods.kernels.compiler import step
from dispsim.methods.kernels.lanes import larger, multiply_add, scaled_by_low_bits

_ROUNDER = 1.5 * 2**23  # adding it leaves a float32's nearest whole number in its lowest bits


@step
def exp2(x: Any) -> Any:
    """To float32's precision, and exactly 1 at 0. The floor keeps clear of denormal numbers, which are slow."""
    x = larger(x, -100)
    shifted = x + _ROUNDER
    part = x - (shifted - _ROUNDER)
    power = multiply_add(
        multiply_add(multiply_add(part, 0.00132186725, 0.00967169794), part, 0.0555089295), part, 0.24022238
    )
    return scaled_by_low_bits(multiply_add(multiply_add(power, part, 0.693146856), part, 1), shifted)
