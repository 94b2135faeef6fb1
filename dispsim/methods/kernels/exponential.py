"""Powers and logarithms to base 2, of sixteen float32 numbers at once."""

from typing import Any

from dispsim.methods.kernels.compiler import step
from dispsim.methods.kernels.lanes import exponent, larger, mantissa, multiply_add, scaled_by_low_bits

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


@step
def log2(x: Any) -> Any:
    """Of positive numbers, to within 10⁻⁵."""
    part = mantissa(x) - 1
    series = multiply_add(
        multiply_add(multiply_add(part, -0.02578427, 0.12145107), part, -0.27731977), part, 0.45714828
    )
    series = multiply_add(multiply_add(series, part, -0.71803168), part, 1.44253466)
    return multiply_add(series, part, exponent(x))
