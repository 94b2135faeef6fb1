"""The constants that the compiled sums read, and the arrays that they work in."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from dispsim.designs.walsh import pairs
from dispsim.methods.kernels.lanes import WIDTH
from dispsim.methods.robust import dispersion, faults, model, scales
from dispsim.methods.robust.ceiling import ceiling_terms
from dispsim.support.arrays import Flags, Floats, Integers, Singles

Array = Any
Constants = tuple[np.float32, ...]  # unlike an array's values, these need not be read again after every store
BITS = 1 / math.log(2)


class Tables(NamedTuple):
    regular: bool
    is_low: Flags  # (2, runs, codes): where the contrasts are −1, and its transpose. Code 0 is the mean
    signs: Floats  # (codes, runs): the contrasts, with the last run repeated to fill the lanes
    lane_numbers: Floats
    first: Integers  # (columns, pairs): in a regular design, the codes of each pair
    second: Integers
    scales: Floats  # (nodes,): τ, falling
    inverse_scales: Singles
    log_powers: Singles  # log₂ τ^−m
    shapes: Constants  # of the densities: log₂ peak and rate of the two normals, and the Cauchy's two constants
    ceiling: tuple[Constants, ...]  # as in `ceiling_terms`
    correlated: tuple[Constants, ...]  # (Δ over 1, 3): log₂[(1 − η)²·φ₂], as in `correlated_terms`
    priors: Floats  # of one column and Δ, and of one run, each over that of equal variances
    factors_at_once: int
    greatest_gain: float  # in bits
    error_step: float
    error_scale: float
    reach: float
    depth: float


class Work(NamedTuple):
    """Float32 arrays have the lanes as their last axis."""

    estimates: Array  # (2, codes): each as a sum of two float32 numbers
    terms: Array  # (4, codes): at one τ in each lane, z, the chances of being active and not, and 1/(f₀ + f₁)
    in_doubt: Array  # (codes): whether the effect could be inactive at one of those τ
    pairs: Array  # (2, pairs): the codes of one column's pairs that are in doubt
    ratios: Array  # (pairs, Δ over 1)
    factors: Array  # (2 signs of u, codes): the mantissas of the effects' densities, and then of the runs' products
    halves: Array  # (codes): half the difference of their exponents, between the two signs
    chances: Array  # (2 signs of u, codes): that the effect is active
    spare: Array  # room for a copy of `factors`
    sums: Array  # (4, codes): active with a dispersion effect, that effect, active with a faulty run, and that run
    top: Array  # the exponent that `sums` are relative to
    filled: Array  # (3): what is put in the lanes one by one
    points: Array  # (3, lanes) float64: the same, for τ, u, and an exponent that blanks the unused lanes
    levels: Array  # (nodes,): log₂ of a weight, or of a bound on one
    nodes: Array  # a list of them
    cells: Array  # (2, cells) float64: each one's τ and |u|


def tables(is_low: Flags, regular: bool, prior: model.Prior) -> Tables:
    runs, effects = len(is_low), len(is_low) - 1
    top, spacing = scales.top_and_spacing(effects)
    nodes = WIDTH * math.ceil((1 + (top - math.log(scales.LEAST_SCALE)) / spacing) / WIDTH)
    log_scales = top - spacing * np.arange(nodes)
    inactive, usual, huge = model.density_peaks(prior)
    normals = [math.log2(inactive), -BITS / 2, math.log2(usual), -BITS / 2 / prior.inflation**2]
    equal, *others = model.log_priors(runs)
    return Tables(
        regular,
        np.array([is_low, is_low.T], order="C"),
        np.ascontiguousarray(np.pad(1 - 2.0 * is_low.T, [(0, 0), (0, -runs % WIDTH)], "edge")),
        np.arange(float(WIDTH)),
        *pairs(runs if regular else 2),
        scales=np.exp(log_scales),
        inverse_scales=np.exp(-log_scales).astype(np.float32),
        log_powers=(-effects * BITS * log_scales).astype(np.float32),
        shapes=_constants([*normals, huge * model.HUGE_SIZE**2, model.HUGE_SIZE**2]),
        ceiling=tuple(map(_constants, ceiling_terms(prior))),
        correlated=tuple(map(_constants, dispersion.correlated_terms(prior)[:3] * BITS)),
        priors=np.exp(np.array(others) - equal),
        factors_at_once=dispersion.factors_at_once(prior),
        greatest_gain=dispersion.greatest_gain(effects) * BITS,
        error_step=faults.error_step(effects),
        error_scale=model.ERROR_SIZE / math.sqrt(runs),
        reach=float(faults.reach(effects, prior)),
        depth=float(scales.depth(prior)),
    )


def _constants(values: Iterable[float]) -> Constants:
    return tuple(map(np.float32, values))


def work(runs: int, tables: Tables) -> Work:
    def lanes(*shape: int) -> Singles:
        """Aligned, since a load that straddles two cache lines takes twice as long."""
        room = np.zeros((math.prod(shape) + 1) * WIDTH, np.float32)
        return room[-room.ctypes.data // 4 % WIDTH :][: room.size - WIDTH].reshape(*shape, WIDTH)

    nodes = len(tables.inverse_scales)
    cells_at_a_node = runs * (2 + math.ceil(2 * tables.reach / (faults.STEPS * tables.error_step)))
    return Work(
        estimates=np.zeros((2, runs), np.float32),
        terms=lanes(4, runs),
        in_doubt=np.zeros(runs, np.bool_),
        pairs=np.zeros((2, runs // 2), np.int64),
        ratios=lanes(runs // 2, 3),
        factors=lanes(2, runs),
        halves=lanes(runs),
        chances=lanes(2, runs),
        spare=lanes(2, runs),
        sums=lanes(4, runs),
        top=np.zeros(1),
        filled=lanes(3),
        points=np.zeros((3, WIDTH)),
        levels=np.zeros(nodes, np.float32),
        nodes=np.zeros(nodes, np.int64),
        cells=np.empty((2, nodes * cells_at_a_node + WIDTH)),  # the most there could be; few pages are ever touched
    )
