"""The twin of `compiled.py` for 16 runs, where a residual vector is one value of sixteen lanes.

The first look takes one data set at a time, with its steps along the lanes, and settles three quarters of them.
Only the rest are stored, and they are dealt into full tiles for each later look.

This loop is about half of a compiled run of the paper's four methods. A null data set needs about 700 permuted samples,
at about 80 vector operations for sixteen of them, and another stopping rule would change decisions.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from dispsim.designs.walsh import WalshForm, hadamard
from dispsim.methods.kernels.butterflies import load_four, store_four, transform_four
from dispsim.methods.kernels.compiler import kernel, step
from dispsim.methods.kernels.lanes import WIDTH, bits_if_at_least, converted, larger, load, rounded, store, zeros
from dispsim.methods.location.loughin_noble.rough_counts import AT_ONCE, count_tile, fill_tile, roughly
from dispsim.methods.location.loughin_noble.unsettled import COUNT, PLACE, keep, settle, write_counts

Array = Any
RUNS, _STEPS = 16, 12
_BATCH = 1024  # data sets, whose stored residuals then fit an L2 cache


def count(
    estimates: Array,
    ranks: Array,
    form: WalshForm,
    runs_of: Array,
    shuffle_of: Array,
    tested: Array,
    unit: float,
    sources: Array,
    looks: Array,
    at_most: Array,
    above: Array,
) -> Any:
    """`runs_of[k, i]` is the run to which shuffle k moves row i of the Hadamard matrix."""
    bounds = np.zeros((2, len(looks), WIDTH), np.int32)
    bounds[0], bounds[:, :, :_STEPS] = -1, (at_most, above)  # the spare lanes are settled at once
    remaining = np.zeros((RUNS - 1, WIDTH), np.float32)
    remaining[:, :_STEPS] = unit * np.tri(RUNS - 1, _STEPS)
    design = form.codes * WIDTH, np.array(form.signs), runs_of * WIDTH
    grid = np.append(tested, np.zeros(WIDTH - _STEPS)), remaining
    counting = sources * np.uint16(WIDTH), hadamard(RUNS).astype(np.float32)
    final, declared = count_steps(estimates, ranks, shuffle_of, design, grid, *counting, looks, *bounds)
    return final[:, :_STEPS], declared


@kernel
def count_steps(
    estimates: Array,
    ranks: Array,
    shuffle_of: Array,
    design: Any,
    grid: Any,
    places: Array,
    signs: Array,
    looks: Array,
    at_most: Array,
    above: Array,
) -> Any:
    data_sets = len(ranks)
    batch = min(_BATCH, data_sets)
    exact, weights = np.empty(RUNS * WIDTH, np.float32), np.empty(RUNS * WIDTH, np.float32)
    tile, scratch = np.empty(RUNS * WIDTH, np.int16), np.empty(RUNS * WIDTH, np.int16)
    stored, rough = np.empty(batch * _STEPS * RUNS, np.float32), np.empty(batch * _STEPS * RUNS, np.int16)
    sizes, counts, doubts = np.ones(WIDTH), np.empty(WIDTH, np.int32), np.empty(AT_ONCE, np.int64)
    own_lanes, starts = np.empty(WIDTH, np.uint32), np.empty(WIDTH, np.uint32)
    for lane in range(WIDTH):
        own_lanes[lane] = lane
    unsettled = np.empty((batch * _STEPS, 4), np.int32)
    declared, final = np.empty(data_sets, np.int8), np.empty((data_sets, WIDTH), np.int32)

    for start in range(0, data_sets, _BATCH):
        left = 0
        for row in range(start, min(start + _BATCH, data_sets)):
            _residuals(estimates[row], ranks[row], shuffle_of[row], design, grid, sizes, weights, exact, tile)
            count_tile(tile, places[: looks[0]], exact, own_lanes, WIDTH, signs, doubts, counts)
            so_far, last = load(counts, 0), 0
            store(final, row * WIDTH, zeros(final) + len(places))
            significant = bits_if_at_least(load(at_most, 0), so_far)
            while significant:
                last = trailing_zeros(significant) + 1
                final[row, last - 1], significant = 0, significant & significant - 1
            declared[row] = last
            going = bits_if_at_least(load(above, 0), so_far + 1) >> last << last
            while going:
                each, going = trailing_zeros(going), going & going - 1
                for run in range(RUNS):
                    stored[np.uint64(left * RUNS + run)] = exact[np.uint64(run * WIDTH + each)]
                keep(unsettled, left, row, each, counts[each], left * RUNS)
                left += 1
        for each in range(left):
            store(rough, each * RUNS, roughly(load(stored, each * RUNS), rough))

        for look in range(1, len(looks)):
            fresh = places[looks[look - 1] : looks[look]]
            for first in range(0, left, WIDTH):
                for lane in range(WIDTH):
                    starts[lane] = unsettled[np.uint64(min(first + lane, left - 1)), PLACE]
                fill_tile(rough, starts, scratch, tile)
                count_tile(tile, fresh, stored, starts, 1, signs, doubts, counts)
                for lane in range(min(WIDTH, left - first)):
                    unsettled[np.uint64(first + lane), COUNT] += counts[lane]
            left = settle(unsettled[:left], at_most[look], above[look], declared, final)
        write_counts(unsettled[:left], final)
    return final, declared


@step
def _residuals(
    estimates: Array,
    ranks: Array,
    shuffle: int,
    design: Any,
    grid: Any,
    sizes: Array,
    weights: Array,
    exact: Array,
    tile: Array,
) -> None:
    """Of one data set, by run and step: a Walsh-Hadamard transform of the weights that `exceedances.py` sums."""
    (codes, signs, runs_of), (tested, remaining) = design, grid
    for effect in range(RUNS - 1):
        sizes[np.uint8(ranks[effect])] = abs(estimates[effect])
    most = sizes[0]
    scales = converted(load(tested, 0) / larger(load(sizes, 0) / most, 1e-25), weights)
    store(weights, 0, zeros(weights))
    for effect in range(RUNS - 1):
        whole = rounded(scales * (estimates[effect] * signs[effect] / most))
        store(weights, codes[effect], whole * load(remaining, ranks[effect] * WIDTH))
    for place in range(0, RUNS * WIDTH, 4 * WIDTH):
        store_four(weights, place, WIDTH, transform_four(load_four(weights, place, WIDTH), -1))
    runs = runs_of[np.uint64(shuffle)]
    for row in range(4):
        a, b, c, d = transform_four(load_four(weights, row * WIDTH, 4 * WIDTH), -1)
        _store_both(a, runs[row], exact, tile)
        _store_both(b, runs[row + 4], exact, tile)
        _store_both(c, runs[row + 8], exact, tile)
        _store_both(d, runs[row + 12], exact, tile)


@step
def _store_both(residuals: Any, place: int, exact: Array, tile: Array) -> None:
    store(exact, place, residuals)
    store(tile, place, roughly(residuals, tile))
