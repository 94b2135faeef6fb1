"""LN97's inner loop: how often a permuted residual has a contrast as large as the effect under test.

Each (data set, step) pair is one residual vector, scaled so that an exceedance is a contrast of 2 or more
and rounded to a grid on which float32 sums are exact. So the counts do not depend on the BLAS library or
the batch, exact ties stay exact, and the test is one bit of each float.
"""

import math

import numpy as np

from dispsim.arrays import Floats, Integers, Singles
from dispsim.methods.permutations import Permutations
from dispsim.methods.stopping import looks, surely_above, surely_at_most

_AT_LEAST_TWO = np.int32(1 << 30)  # a float32 has this bit exactly when its magnitude is 2 or more
_TILE_PRODUCTS = 1_000_000  # multiplications per tile: within L2, and under OpenBLAS's limit for its small kernel
_LEAST_TILE_SAMPLES = 1024
_BATCH_VALUES = 4_000_000  # residual values held at once


def count_exceedances(
    estimates: Floats,
    contrasts: Floats,
    permutations: Permutations,
    order: Integers,
    cutoffs: tuple[Integers, Integers],
    risk: float,
) -> Integers:
    """(data sets, steps): exceedances among all the permutations, as far as they matter.

    `order` ranks each data set's effects from the largest, and `cutoffs` holds a low and a high count for
    each step. A count at or under the low one may come back as 0. One above the high one, or at a step
    before such a low count, may come back as the number of permutations.
    """
    total, steps = len(permutations.shared), len(cutoffs[0])
    at_most = np.array([surely_at_most(total, int(cutoff), risk) for cutoff in cutoffs[0]]).T
    above = np.array([surely_above(total, int(cutoff), risk) for cutoff in cutoffs[1]]).T
    shuffled = permutations.shuffled(contrasts).astype(np.float32, order="C")
    counts = np.empty((len(estimates), steps), np.int64)
    batch = _BATCH_VALUES // (steps * len(contrasts))
    for start in range(0, len(estimates), batch):
        rows = slice(start, start + batch)
        residuals = _residuals(estimates[rows], order[rows], shuffled, permutations.shuffle_of[rows], steps)
        counts[rows] = _count_until_settled(residuals, contrasts, permutations.shared, at_most, above)
    return counts


def _residuals(estimates: Floats, order: Integers, shuffled: Singles, shuffle_of: Integers, steps: int) -> Singles:
    """(data sets, steps, runs). Built up from the smaller effects, so a huge one leaves no rounding behind."""
    _, effects, runs = shuffled.shape
    ranked = np.take_along_axis(estimates, order, axis=1)
    ranked /= np.abs(ranked[:, :1])
    # Sums are at most runs·√effects times the effect under test, which the scaling takes to 2/runs or so.
    unit = 2.0 ** (math.ceil(math.log2(2.01 * math.sqrt(effects))) - 24)
    tested = np.ceil(2 / runs / unit * np.sqrt(effects / (effects - np.arange(steps))))
    scales = (tested / np.maximum(np.abs(ranked[:, :steps]), 1e-25)).astype(np.float32)
    singles = ranked.astype(np.float32)
    remaining = np.triu(np.full((steps, effects), unit, np.float32))
    residuals = np.empty((len(estimates), steps, runs), np.float32)
    columns = shuffled.reshape(-1, runs)
    width = max(60_000 // (effects * runs), 1)
    for start in range(0, len(estimates), width):
        rows = slice(start, start + width)
        weights = np.einsum("is,ie->ise", scales[rows], singles[rows])
        np.rint(weights, out=weights)
        weights *= remaining
        design = columns.take(order[rows] + effects * shuffle_of[rows, None], axis=0)
        np.matmul(weights, design, out=residuals[rows])
    return residuals


def _count_until_settled(
    residuals: Singles, contrasts: Floats, shared: Integers, at_most: Integers, above: Integers
) -> Integers:
    """`at_most` and `above` are (looks, steps): the partial counts that settle a step either way."""
    count, steps, runs = residuals.shape
    total = len(shared)
    by_pair = residuals.reshape(-1, runs)
    signs = contrasts.T.astype(np.float32, order="C")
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
            last_significant[pairs[significant] // steps] = step[significant]  # the last one stays
            going &= step > last_significant.take(pairs // steps)
        kept = np.flatnonzero(going)
        pairs, step, counts = pairs.take(kept), step.take(kept), counts.take(kept)
        if not pairs.size:
            break
    final[pairs] = counts
    return final.reshape(count, steps)


def _exceedances(residuals: Singles, pairs: Integers, signs: Singles, shared: Integers) -> Integers:
    """For the chosen rows of `residuals`, the count over these permutations, tile by tile."""
    effects, runs = signs.shape
    samples = max(_TILE_PRODUCTS // signs.size, _LEAST_TILE_SAMPLES)
    depth = _even_share(len(shared), max(samples // max(len(pairs), 16), 16))
    width = 16 * _even_share(-(-len(pairs) // 16), samples // depth // 16)  # whole vector registers
    tiles = _aligned(-(-len(pairs) // width), runs, width)
    padded = np.concatenate([pairs, np.zeros(len(tiles) * width - len(pairs), np.int64)])
    tiles[:] = residuals.take(padded, axis=0).reshape(-1, width, runs).transpose(0, 2, 1)

    products = _aligned(effects * depth, width)
    merged = _aligned(len(tiles), depth, width)
    product_bits = products.view(np.int32).reshape(effects, -1)
    merged_bits = merged.view(np.int32).reshape(len(tiles), -1)
    counts = np.zeros((len(tiles), width), np.float32)
    for first in range(0, len(shared), depth):
        chosen = np.arange(first, first + depth)
        permuted = signs.take(shared.take(chosen, axis=0, mode="clip"), axis=1).reshape(-1, runs)
        for tile, bits in zip(tiles, merged_bits, strict=True):
            np.matmul(permuted, tile, out=products)
            np.bitwise_or.reduce(product_bits, axis=0, out=bits)
        merged_bits &= _AT_LEAST_TWO  # as a float, each is now 0 or 2
        counts += np.where(chosen < len(shared), np.float32(0.5), np.float32(0)) @ merged
    return counts.ravel()[: len(pairs)].astype(np.int64)


def _even_share(total: int, most: int) -> int:
    """The size of the fewest equal parts, none above `most`, that cover `total`."""
    return -(-total // -(-total // most))


def _aligned(*shape: int) -> Singles:
    """An empty array that starts on a cache line."""
    size = math.prod(shape)
    buffer = np.empty(size + 16, np.float32)
    return buffer[-buffer.ctypes.data % 64 // 4 :][:size].reshape(shape)
