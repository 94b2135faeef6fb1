"""The sum over faulty runs, with sixteen values of τ and u along the lanes.

An effect adds one of two terms to a run's logarithm, by its sign in that run. So the logarithm is the sum of the terms'
means, which all runs share, plus a signed sum of their half differences. Changing the sign of u changes the latter's.
"""

import math
from typing import Any

from numba.cpython.unsafe.numbers import trailing_zeros

from dispsim.methods.kernels.compiler import step
from dispsim.methods.kernels.exponential import log2
from dispsim.methods.kernels.lanes import (
    WIDTH,
    absolute,
    bits_if_at_least,
    converted,
    exponent,
    larger,
    largest,
    load,
    mantissa,
    multiply_add,
    store,
    zeros,
)
from dispsim.methods.robust.compiled.runs import signed_products, signed_sums
from dispsim.methods.robust.compiled.weights import (
    NEGLIGIBLE_BITS,
    NOTHING,
    active_density,
    add,
    ceiling,
    inactive_density,
    raise_top,
    relative,
)
from dispsim.methods.robust.faults import STEPS

Array = Any
_EDGE = (STEPS - 1) / 2  # from a cell's centre to its outer values, in steps


@step
def list_cells(tables: Any, work: Any, sizes: Array, scale: float, least_mass: float, count: int) -> int:
    """Add the cells of this τ to the `count` that are listed. `sizes` is 0 and each |b|, in rising order.

    Those are the cells within reach of a size, unless their prior is under `least_mass`.
    """
    width, cells, cell, rank = STEPS * tables.error_step, work.cells, 0, 0
    farthest = math.sqrt(max(2 * width * tables.error_scale / math.pi / least_mass - tables.error_scale**2, 0.0))
    end = math.ceil(min(farthest / width - 0.5 / STEPS, 1e18))
    per_size, reach = 1 / (scale * width), tables.reach / width
    while rank < len(sizes) and cell < end:
        cell, rank = max(cell, int(sizes[rank] * per_size - reach)), rank + 1
        while rank < len(sizes) and (sizes[rank] - sizes[rank - 1]) * per_size < 2 * reach:
            rank += 1  # its cells join the same stretch
        stop = min(int(sizes[rank - 1] * per_size + reach) + 1, end)
        while cell < stop:
            store(cells, count, zeros(cells) + scale)
            store(cells, cells.shape[1] + count, (load(tables.lane_numbers, 0) + (cell + 0.5)) * width)
            added = min(stop - cell, WIDTH)
            count, cell = count + added, cell + added
    return count


@step
def keep_cells(tables: Any, work: Any, count: int, least: float, only_best: bool) -> int:
    """Keep those whose bound has a log₂ of at least `least`, or else the best alone, and return their number."""
    cells, kept, best = work.cells, 0, NOTHING
    for lane in range(count, count + -count % WIDTH):
        cells[0, lane], cells[1, lane] = cells[0, count - 1], cells[1, count - 1]
    for start in range(0, count, WIDTH):
        bounds = _cell_bounds(tables, work, _located(load(cells, start), load(cells, cells.shape[1] + start), work))
        lanes = bits_if_at_least(bounds, zeros(work.sums) + least) & (1 << min(count - start, WIDTH)) - 1
        if only_best:
            lanes = 0
            if largest(bounds) > best:
                best, kept = largest(bounds), 0
                lanes = 1 << trailing_zeros(bits_if_at_least(bounds, zeros(work.sums) + best))
        while lanes:
            cell, lanes = start + trailing_zeros(lanes), lanes & lanes - 1
            cells[0, kept], cells[1, kept] = cells[0, cell], cells[1, cell]
            kept += 1
    return kept


@step
def _cell_bounds(tables: Any, work: Any, point: Any) -> Any:
    """An upper bound on the log₂ of each cell's weight, as if every run were the likeliest."""
    (inverse_scale, u, _, _), halves, slack = point, work.halves, _EDGE * tables.error_step
    runs, shared, closest = len(halves), zeros(halves), work.factors
    store(halves, 0, shared)
    for code in range(1, runs):
        high, low = _residuals(work, code, point)
        store(closest, code * WIDTH, larger(absolute(high) - slack, 0))
        store(closest, halves.size + code * WIDTH, larger(absolute(low) - slack, 0))
    for code in range(1, runs):
        high = ceiling(load(closest, code * WIDTH), tables.ceiling)
        low = ceiling(load(closest, halves.size + code * WIDTH), tables.ceiling)
        shared = shared + (high + low)
        store(halves, code * WIDTH, high - low)
    signed_sums(halves, tables.is_low[0], tables.regular, work.spare)
    most = zeros(halves)
    for run in range(runs):
        most = larger(most, absolute(load(halves, run * WIDTH)))
    return (
        (shared + most) * 0.5 + log2(_prior(tables, u - slack) * (2 * STEPS * runs)) + log2(inverse_scale) * (runs - 1)
    )


@step
def add_cells(tables: Any, work: Any, count: int) -> None:
    """Add the weights of the first `count` cells to `work.sums`."""
    cells, points = work.cells, work.points
    for start in range(0, count, WIDTH // STEPS):
        for own in range(WIDTH // STEPS):
            cell = min(start + own, count - 1)
            scale, centre = cells[0, cell], cells[1, cell]
            for place in range(STEPS):
                lane = own * STEPS + place
                points[0, lane], points[1, lane] = scale, centre + (place - _EDGE) * tables.error_step
                points[2, lane] = 0 if start + own < count else NOTHING
        shared = _products(tables, work, _located(load(points, 0), load(points, WIDTH), work))
        shared = shared + converted(load(points, 2 * WIDTH), work.sums)
        peak = largest(_own_exponents(work) + shared)
        raise_top(work, peak)
        if peak > work.top[0] - NEGLIGIBLE_BITS:
            _add_weights(tables, work, shared)


@step
def _products(tables: Any, work: Any, point: Any) -> Any:
    """Each run's weight at ±u, which is `work.factors` times 2 to the power of the result ± `work.halves`."""
    (inverse_scale, u, _, _), factors, halves, block = point, work.factors, work.halves, work.halves.size
    prior = _prior(tables, u)
    # Short loops are quicker here than one long one, since the processor can overlap their turns.
    for code in range(1, len(halves)):
        high, low = _residuals(work, code, point)
        store(factors, code * WIDTH, high * high)
        store(factors, block + code * WIDTH, low * low)
    for side in range(0, 2 * block, block):
        for place in range(side + WIDTH, side + block, WIDTH):
            store(work.chances, place, active_density(load(factors, place), tables.shapes))
        for place in range(side + WIDTH, side + block, WIDTH):
            store(factors, place, inactive_density(load(factors, place), tables.shapes) + load(work.chances, place))
        store(factors, side, mantissa(prior))  # in the place of the mean, which every run has
    shared = exponent(prior) * 2
    store(halves, 0, zeros(halves))
    for place in range(WIDTH, block, WIDTH):
        high, low = _taken_apart(work, place, inverse_scale), _taken_apart(work, block + place, inverse_scale)
        shared = shared + (high + low)
        store(halves, place, (high - low) * 0.5)
    signed_products(factors, tables.is_low[0], tables.regular, work.spare)
    signed_sums(halves, tables.is_low[0], tables.regular, work.spare)
    return shared * 0.5


@step
def _taken_apart(work: Any, place: int, inverse_scale: Any) -> Any:
    """The exponent of (f₀ + f₁)/τ. Its mantissa replaces f₀ + f₁, and the chance of being active replaces f₁."""
    store(work.chances, place, load(work.chances, place) / load(work.factors, place))
    density = load(work.factors, place) * inverse_scale
    store(work.factors, place, mantissa(density))
    return exponent(density)


@step
def _own_exponents(work: Any) -> Any:
    """Put the exponents of each run's two weights, but for the shared part, in `work.spare`; return the greatest."""
    factors, block, most = work.factors, work.halves.size, zeros(work.sums) + NOTHING
    for place in range(0, block, WIDTH):
        half, plus, minus = load(work.halves, place), load(factors, place), load(factors, block + place)
        plus_power, minus_power = exponent(plus) + half, exponent(minus) - half
        store(work.spare, place, plus_power)
        store(work.spare, block + place, minus_power)
        most = larger(most, larger(plus_power, minus_power))
    return most


@step
def _add_weights(tables: Any, work: Any, shared: Any) -> None:
    """To each run's sum, and to each effect's, times its chance of being active on the side that the run gives it."""
    halves, block, top, whole = work.halves, work.halves.size, work.top[0] - shared, zeros(work.sums)
    for place in range(0, block, WIDTH):
        plus = relative(mantissa(load(work.factors, place)), load(work.spare, place), top)
        minus = relative(mantissa(load(work.factors, block + place)), load(work.spare, block + place), top)
        add(work.sums, 3 * block + place, plus + minus)
        store(halves, place, plus - minus)
        whole = whole + (plus + minus)
    signed_sums(halves, tables.is_low[1], tables.regular, work.spare)
    for place in range(WIDTH, block, WIDTH):
        high, low = load(work.chances, place), load(work.chances, block + place)
        add(work.sums, 2 * block + place, multiply_add(high + low, whole, (high - low) * load(halves, place)) * 0.5)


@step
def _located(scale: Any, u: Any, work: Any) -> Any:
    """From float64 to float32: 1/τ, u, and s = uτ as a sum of two numbers.

    z − u must keep its digits when both are huge, which is why b is such a sum too.
    """
    shift = converted(u * scale, work.sums)
    rest = converted(u * scale - converted(shift, work.cells), work.sums)
    return converted(1 / scale, work.sums), converted(u, work.sums), shift, rest


@step
def _residuals(work: Any, code: int, point: Any) -> Any:
    """z − u and z + u."""
    (inverse_scale, _, shift, rest), b, b_rest = point, work.estimates[0, code], work.estimates[1, code]
    return ((b - shift) + (b_rest - rest)) * inverse_scale, ((b + shift) + (b_rest + rest)) * inverse_scale


@step
def _prior(tables: Any, u: Any) -> Any:
    """The prior of one run and one step in u."""
    return tables.priors[1] * tables.error_step * tables.error_scale / math.pi / (u * u + tables.error_scale**2)
