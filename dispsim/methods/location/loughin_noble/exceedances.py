"""LN97's inner loop: how often a permuted residual has a contrast as large as the effect under test.

Each (data set, step) pair is one residual vector, scaled so that an exceedance is a contrast of 2 or more
and rounded to a grid on which floating-point sums are exact. So the counts do not depend on the BLAS library
or the batch, exact ties stay exact, and the test is one bit of each float: the top one of its exponent.

A batch's data sets share their permutations, which are applied to the design, so their contrasts are one float32
matrix product, in tiles that fit the L2 cache. Lopsided data, as from Δ above 3,600, take float64, which is slower.
Counting stops once a step's outcome is settled (`stopping.py`), and the steps before a significant one are dropped.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispsim.designs.walsh import WalshForm, find_walsh_form
from dispsim.methods.base import DataSets
from dispsim.methods.location.loughin_noble.permutations import Permutations
from dispsim.methods.location.loughin_noble.stopping import bounds, looks
from dispsim.support.arrays import Floats, Integers, for_loop

Reals = NDArray[np.floating[Any]]  # float32 or float64
Wholes = NDArray[np.signedinteger[Any]]

_TILE_PRODUCTS = 1_000_000  # multiplications per tile: within L2, and under OpenBLAS's limit for its small kernel
_LEAST_TILE_SAMPLES = 1024
_BATCH_BYTES = 16_000_000  # of residuals held at once


class Exceedances(NamedTuple):
    """A count at or under its step's low cut-off may be given as 0. One above the high cut-off, or at a step before
    such a low count, may be given as the number of permutations.
    """

    ranks: Wholes  # (data sets, effects): 0 for the largest
    counts: Wholes  # (data sets, steps)
    declared: Wholes  # (data sets,): the steps up to the last whose count is at or under its low cut-off


def count_exceedances(
    data: DataSets, permutations: Permutations, cutoffs: tuple[Integers, Integers], risk: float
) -> Exceedances:
    """Each step's exceedances among all the permutations. `cutoffs` holds a low and a high count for each step."""
    total, steps = len(permutations.keys), len(cutoffs[0])
    at_most, above = bounds(total, tuple(cutoffs[0].tolist()), tuple(cutoffs[1].tolist()), risk)
    # Where a few runs dwarf the rest, the rest still decide the close comparisons. float32 would make those ties.
    contrasts: Reals = data.contrasts.astype(np.float64 if data.lopsided else np.float32)
    if data.compiled and (form := find_walsh_form(data.contrasts)):
        return _compiled(data, contrasts, form, permutations, at_most, above)
    order = np.argsort(-np.abs(data.estimates), axis=1)
    places = order + np.arange(0, order.size, order.shape[1])[:, None]
    ranked, ranks = data.estimates.take(places), np.empty(order.size, np.int8)
    ranked /= np.abs(ranked[:, :1])
    ranks[places] = np.arange(order.shape[1])
    columns, shuffled = order + order.shape[1] * permutations.shuffle_of[:, None], permutations.shuffled(contrasts)
    counts, declared = np.empty((len(order), steps), np.int64), np.empty(len(order), np.int8)
    batch = _BATCH_BYTES // (steps * len(contrasts) * contrasts.itemsize)
    for start in range(0, len(order), batch):
        rows = slice(start, start + batch)
        residuals = _residuals(ranked[rows], columns[rows], shuffled, steps)
        counts[rows], declared[rows] = _count_until_settled(residuals, contrasts, permutations.shared, at_most, above)
    return Exceedances(ranks.reshape(order.shape), counts, declared)


def _compiled(
    data: DataSets, contrasts: Reals, form: WalshForm, permutations: Permutations, at_most: Integers, above: Integers
) -> Exceedances:
    from dispsim.methods.location.compiled_sizes import rank_effects, size_ranks  # numba is slow to import
    from dispsim.methods.location.loughin_noble import compiled, sixteen_runs

    runs, estimates, shuffle_of = len(contrasts), for_loop(data.estimates), permutations.shuffle_of
    ranks, grid = size_ranks(data), _grid(runs, contrasts.dtype, at_most.shape[1])
    inverses = runs - 1 - rank_effects(for_loop(permutations.keys)).view(np.uint8)
    sources, stopping = inverses.take(form.rows.argsort(), axis=1), (np.array(looks(len(inverses))), at_most, above)
    if runs == sixteen_runs.RUNS and contrasts.dtype == np.float32:
        runs_of = form.rows[permutations.shuffles].argsort(axis=1)
        found = sixteen_runs.count(estimates, ranks, form, runs_of, shuffle_of, *grid, sources, *stopping)
    else:
        shuffled = permutations.shuffled(contrasts)
        found = compiled.count_steps(estimates, ranks, shuffled, shuffle_of, *grid, sources, *stopping)
    return Exceedances(ranks, *found)


def _grid(runs: int, dtype: np.dtype[Any], steps: int) -> tuple[Floats, float]:
    """The size that each step's effect is scaled to, in units of a grid on which sums are exact; and that unit."""
    effects = runs - 1
    # Sums are at most runs·√effects times the effect under test, which the scaling takes to 2/runs or so.
    unit = 2.0 ** (math.ceil(math.log2(2.01 * math.sqrt(effects))) - (24 if dtype == np.float32 else 48))
    tested = np.ceil(2 / runs / unit * np.sqrt(effects / (effects - np.arange(steps))))
    return tested, unit


def _residuals(ranked: Floats, columns: Integers, shuffled: Reals, steps: int) -> Reals:
    """(data sets, steps, runs). Built up from the smaller effects, so a huge one leaves no rounding behind.

    `columns` says which row of `shuffled`, once flattened, each ranked effect multiplies.
    """
    _, effects, runs = shuffled.shape
    dtype = shuffled.dtype
    tested, unit = _grid(runs, dtype, steps)
    scales = (tested / np.maximum(np.abs(ranked[:, :steps]), 1e-25)).astype(dtype)
    sizes, flat = ranked.astype(dtype), shuffled.reshape(-1, runs)
    remaining = np.triu(np.full((steps, effects), unit, dtype))
    residuals = np.empty((len(ranked), steps, runs), dtype)
    width = max(60_000 // (effects * runs), 1)
    for start in range(0, len(ranked), width):
        rows = slice(start, start + width)
        weights = np.einsum("is,ie->ise", scales[rows], sizes[rows])
        np.rint(weights, out=weights)
        weights *= remaining
        np.matmul(weights, flat.take(columns[rows], axis=0), out=residuals[rows])
    return residuals


def _count_until_settled(
    residuals: Reals, contrasts: Reals, shared: Integers, at_most: Integers, above: Integers
) -> tuple[Integers, Integers]:
    """`at_most` and `above` are (looks, steps): the partial counts that settle a step either way."""
    count, steps, runs = residuals.shape
    total = len(shared)
    by_pair = residuals.reshape(-1, runs)
    signs = contrasts.T.astype(residuals.dtype, order="C")
    final = np.full(count * steps, total)
    last_significant = np.full(count, -1)
    pairs = np.arange(count * steps)
    step = np.tile(np.arange(steps), count)
    counts = np.zeros(len(pairs), np.int64)
    seen = 0
    for look, size in enumerate(looks(total)):
        counts += _exceedances(by_pair, pairs, signs, shared[seen:size])
        seen = size
        going = counts < above[look].take(step)
        if (significant := np.flatnonzero(counts <= at_most[look].take(step))).size:
            final[pairs[significant]] = 0
            np.maximum.at(last_significant, pairs[significant] // steps, step[significant])
            going &= step > last_significant.take(pairs // steps)
        kept = np.flatnonzero(going)
        pairs, step, counts = pairs.take(kept), step.take(kept), counts.take(kept)
        if not pairs.size:
            break
    final[pairs] = counts
    return final.reshape(count, steps), last_significant + 1


def _exceedances(residuals: Reals, pairs: Integers, signs: Reals, shared: Integers) -> Integers:
    """For the chosen rows of `residuals`, the count over these permutations, tile by tile."""
    (effects, runs), dtype = signs.shape, signs.dtype
    samples = max(_TILE_PRODUCTS // signs.size, _LEAST_TILE_SAMPLES)
    depth = _even_share(len(shared), max(samples // max(len(pairs), 16), 16))
    width = 16 * _even_share(math.ceil(len(pairs) / 16), samples // depth // 16)  # whole vector registers
    tiles = _aligned(dtype, math.ceil(len(pairs) / width), runs, width)
    padded = np.concatenate([pairs, np.zeros(len(tiles) * width - len(pairs), np.int64)])
    tiles[:] = residuals.take(padded, axis=0).reshape(-1, width, runs).transpose(0, 2, 1)

    products = _aligned(dtype, effects * depth, width)
    merged = _aligned(dtype, len(tiles), depth, width)
    as_bits = np.dtype(f"i{dtype.itemsize}")
    product_bits = products.view(as_bits).reshape(effects, -1)
    merged_bits = merged.view(as_bits).reshape(len(tiles), -1)
    bit_of_two = np.array(2, dtype).view(as_bits)
    counts = np.zeros((len(tiles), width), dtype)
    for first in range(0, len(shared), depth):
        chosen = np.arange(first, first + depth)
        permuted = signs.take(shared.take(chosen, axis=0, mode="clip"), axis=1).reshape(-1, runs)
        for tile, bits in zip(tiles, merged_bits, strict=True):
            np.matmul(permuted, tile, out=products)
            np.bitwise_or.reduce(product_bits, axis=0, out=bits)
        merged_bits &= bit_of_two  # as a float, each is now 0 or 2
        counts += (chosen < len(shared)).astype(dtype) @ merged
    return counts.ravel()[: len(pairs)].astype(np.int64) // 2


def _even_share(total: int, most: int) -> int:
    """The size of the fewest equal parts, none above `most`, that cover `total`."""
    return math.ceil(total / math.ceil(total / most))


def _aligned(dtype: np.dtype[Any], *shape: int) -> Reals:
    """An empty array that starts on a cache line."""
    size = math.prod(shape) * dtype.itemsize
    buffer = np.empty(size + 64, np.uint8)
    return buffer[-buffer.ctypes.data % 64 :][:size].view(dtype).reshape(shape)
