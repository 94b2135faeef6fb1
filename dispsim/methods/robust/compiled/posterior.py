"""The twin of numpy's `posterior.py`."""

import math
from typing import Any

import numpy as np

from dispsim.designs.walsh import WalshForm, find_walsh_form, hadamard
from dispsim.methods.base import DataSets
from dispsim.methods.kernels.compiler import kernel, step
from dispsim.methods.kernels.exponential import log2
from dispsim.methods.kernels.lanes import (
    WIDTH,
    converted,
    larger,
    largest,
    load,
    one_if_at_least,
    smaller,
    store,
    total,
    zeros,
)
from dispsim.methods.robust.compiled.dispersion import add_dispersion
from dispsim.methods.robust.compiled.faults import add_cells, keep_cells, list_cells
from dispsim.methods.robust.compiled.tables import BITS, Tables, Work, tables, work
from dispsim.methods.robust.compiled.weights import NOTHING, block_total, ceiling, equal_weight, raise_top, relative
from dispsim.methods.robust.faults import LOG_FIRST_LOOK, LOG_NEGLIGIBLE
from dispsim.methods.robust.model import Posterior, Prior
from dispsim.methods.robust.scales import scaled

Array = Any


def posterior(data: DataSets, prior: Prior) -> Posterior:
    """For contrasts of ±1, and without the runs' errors, which no decision needs."""
    runs, walsh = len(data.contrasts), find_walsh_form(data.contrasts)
    form = walsh or WalshForm(np.arange(1, runs), np.ones(runs - 1), np.arange(runs))
    is_low = (hadamard(runs) if walsh else np.column_stack([np.ones(runs), data.contrasts])) < 0
    estimates, _, floors = scaled(data.estimates, data)
    coded = np.zeros((len(estimates), runs))
    coded[:, 1:] = (estimates * form.signs).take(np.argsort(form.codes), axis=1)
    constants = tables(is_low, walsh is not None, prior)
    found = robust_posteriors(coded, np.sort(np.abs(coded)), floors, tuple(constants), tuple(work(runs, constants)))
    if_equal, with_dispersion, dispersion, with_fault = found[:4].take(form.codes, axis=2)
    return Posterior(if_equal, with_dispersion, with_fault, dispersion, found[4][:, form.rows], found[4][:, :0])


@kernel
def robust_posteriors(estimates: Array, sizes: Array, floors: Array, fields: Any, arrays: Any) -> Any:
    tables, work, (count, runs) = Tables(*fields), Work(*arrays), estimates.shape
    found, nearest = np.zeros((5, count, runs)), np.zeros(runs)
    ordered = np.empty((runs, runs + -runs % WIDTH))
    for row in range(count):
        for code in range(runs):
            work.estimates[0, code] = estimates[row, code]
            work.estimates[1, code] = estimates[row, code] - work.estimates[0, code]
        _nearest_residuals(estimates[row], tables.signs, ordered, nearest)
        least_scale, nodes = max(nearest[runs // 2] / tables.depth, floors[row]), 1
        while nodes < len(tables.scales) and tables.scales[nodes] >= least_scale:
            nodes += 1

        log_equal = _equal_variances(tables, work, nodes, found[0, row])
        wanted, least = 0, _greatest(work.levels, nodes)[1] - tables.greatest_gain
        for node in range(nodes):
            work.nodes[wanted] = node
            wanted += work.levels[node] > least
        add_dispersion(tables, work, wanted if tables.regular else 0)
        _add_faults(tables, work, nodes, sizes[row], nearest, log_equal)

        share = 2 ** (work.top[0] - _log_total(work, log_equal))
        for block in range(4):
            for code in range(runs):
                found[1 + block, row, code] = share * total(load(work.sums, (block * runs + code) * WIDTH))
    return found


@step
def _nearest_residuals(estimates: Array, signs: Array, ordered: Array, nearest: Array) -> None:
    """With the runs along the lanes, sort each one's b_j·x_ij by insertion, and find the least span of k of them."""
    runs, lanes = ordered.shape
    for first in range(0, lanes, WIDTH):
        store(ordered, lanes + first, load(signs, lanes + first) * estimates[1])
        for code in range(2, runs, 2):  # two at a time, which halves the loads and stores
            one = load(signs, code * lanes + first) * estimates[code]
            two = load(signs, (code + 1) * lanes + first) * estimates[code + 1]
            for place in range(lanes + first, code * lanes, lanes):
                other = load(ordered, place)
                other, one = smaller(other, one), larger(other, one)
                other, two = smaller(other, two), larger(other, two)
                store(ordered, place, other)
            store(ordered, code * lanes + first, smaller(one, two))
            store(ordered, (code + 1) * lanes + first, larger(one, two))
    for apart in range(1, runs - 1):
        least = zeros(ordered) + NOTHING  # negated
        for place in range(lanes, (runs - apart) * lanes, WIDTH):
            least = larger(least, load(ordered, place) - load(ordered, place + apart * lanes))
        nearest[apart + 1] = -largest(least) / 2


@step
def _equal_variances(tables: Any, work: Any, nodes: int, active: Array) -> float:
    """Its log₂ weight. It fills `active` and `work.levels`, and leaves `work.sums` empty."""
    runs = len(active)
    work.top[0] = NOTHING
    _clear(work.sums, 0, runs)
    for start in range(0, nodes, WIDTH):
        fraction, power = equal_weight(load(tables.inverse_scales, start), tables.shapes, work)
        power = power + converted(one_if_at_least(load(tables.lane_numbers, 0), nodes - start), work.sums) * NOTHING
        store(work.levels, start, power + log2(fraction))
        raise_top(work, largest(power))
        weight = relative(fraction, power, work.top[0])
        store(work.terms, runs * WIDTH, zeros(work.sums) + 1)  # so that the mean's place holds the total
        for place in range(0, runs * WIDTH, WIDTH):
            store(work.sums, place, load(work.sums, place) + weight * load(work.terms, runs * WIDTH + place))
    whole = total(load(work.sums, 0))
    for code in range(1, runs):
        active[code] = total(load(work.sums, code * WIDTH)) / whole
    _clear(work.sums, 0, 4 * runs)
    return float(work.top[0] + math.log2(whole))


@step
def _add_faults(tables: Any, work: Any, nodes: int, sizes: Array, nearest: Array, log_equal: float) -> None:
    runs = len(sizes)
    for start in range(0, nodes, WIDTH):
        bound = zeros(work.sums)
        for rank in range(1, runs):
            bound = bound + ceiling(load(tables.inverse_scales, start) * nearest[rank], tables.ceiling)
        store(work.levels, start, bound + load(tables.log_powers, start))
    log_prior, (best, most) = math.log2(runs * tables.priors[1]), _greatest(work.levels, nodes)
    log_known = _log_total(work, log_equal)
    for look in range(0 if most + log_prior > log_known + LOG_FIRST_LOOK * BITS else 1, 2):
        least, count = log_known + LOG_NEGLIGIBLE * BITS, 0
        for node in range(nodes):
            if (node == best) if look == 0 else (work.levels[node] + log_prior > least):
                least_mass = math.exp(max(least - work.levels[node] - log_prior, -200.0) / BITS) if look else 1e-60
                count = list_cells(tables, work, sizes, tables.scales[node], least_mass, count)
        add_cells(tables, work, keep_cells(tables, work, count, least, look == 0))
        if look == 0:
            log_known = _log_total(work, log_equal)
            _clear(work.sums, 2 * runs, 4 * runs)


@step
def _log_total(work: Any, log_equal: float) -> float:
    return float(work.top[0] + math.log2(2 ** (log_equal - work.top[0]) + block_total(work, 1) + block_total(work, 3)))


@step
def _greatest(levels: Array, count: int) -> Any:
    best = 0
    for place in range(count):
        best = place if levels[place] > levels[best] else best
    return best, levels[best]


@step
def _clear(sums: Array, start: int, stop: int) -> None:
    for place in range(start * WIDTH, stop * WIDTH, WIDTH):
        store(sums, place, zeros(sums))
