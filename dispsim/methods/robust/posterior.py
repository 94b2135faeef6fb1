"""The robust posterior in numpy. `compiled/` is its twin."""

import numpy as np

from dispsim.designs.walsh import WalshForm, find_walsh_form, has_signs_only
from dispsim.methods.base import DataSets
from dispsim.methods.robust.dispersion import dispersion_ratios, greatest_gain
from dispsim.methods.robust.faults import Faults
from dispsim.methods.robust.model import Posterior, Prior, densities, log_priors
from dispsim.methods.robust.scales import Scales, nearest_residuals, scaled
from dispsim.methods.robust.sums import Sum, greatest
from dispsim.support.arrays import Floats, Singles

_BATCH_VALUES = 130_000


def posterior(data: DataSets, prior: Prior) -> Posterior:
    estimates, units, floors = scaled(data.estimates, data)
    parts = [_posterior(estimates[part], floors[part], data.contrasts, prior) for part in batches(data)]
    whole = Posterior(*map(np.concatenate, zip(*parts, strict=True)))
    return whole._replace(errors=whole.errors * units[:, None])


def batches(data: DataSets) -> list[slice]:
    size = max(_BATCH_VALUES // data.contrasts.size, 1)
    return [slice(start, start + size) for start in range(0, len(data.estimates), size)]


def _posterior(estimates: Floats, floors: Floats, contrasts: Floats, prior: Prior) -> Posterior:
    (count, effects), runs = estimates.shape, len(contrasts)
    log_equal, log_dispersed, log_faulty = log_priors(runs)
    nearest = nearest_residuals(estimates, contrasts)
    scales = Scales.down_to(nearest, floors, prior)

    by_effect = np.ascontiguousarray(estimates.T)
    z = (by_effect[:, scales.owners] * np.exp(-scales.logs)).astype(np.float32)
    inactive, active = densities(z, prior)
    by_scale = np.log(inactive + active).sum(axis=0, dtype=np.float64) - effects * scales.logs
    equal = Sum.of(scales.owners, by_scale + log_equal, active / (inactive + active), count)

    dispersed = Sum(np.full(count, -np.inf), np.zeros((2 * effects, count)))
    if form := find_walsh_form(contrasts):
        wanted = by_scale > by_scale[greatest(scales.owners, by_scale)][scales.owners] - greatest_gain(effects)
        log_ratios, means = _given_dispersion(z[:, wanted], form, prior)
        dispersed = Sum.of(scales.owners[wanted], by_scale[wanted] + log_ratios + log_dispersed, means, count)

    log_total = np.logaddexp(equal.log_weight, dispersed.log_weight)
    # Contrasts of ±1 make one group of all the runs.
    groups = [contrasts] if has_signs_only(contrasts) else np.split(contrasts, runs)
    faults = [Faults(by_effect, rows, prior).sum(scales, nearest, log_total - log_faulty) for rows in groups]
    log_total = np.logaddexp.reduce([log_total, *(each.log_weight + log_faulty for each in faults)])

    columns, with_dispersion = np.split(dispersed.means * np.exp(dispersed.log_weight - log_total), 2)
    shares = [each.means * np.exp(each.log_weight + log_faulty - log_total) for each in faults]
    with_fault = np.sum([each[:effects] for each in shares], axis=0)
    faulty, errors = np.concatenate([np.split(each[effects:], 2) for each in shares], axis=1)
    errors = runs * errors / np.maximum(faulty, 1e-300)
    fields = (equal.means, with_dispersion, with_fault, columns, faulty, errors)
    return Posterior(*(np.ascontiguousarray(each.T) for each in fields))


def _given_dispersion(z: Singles, form: WalshForm, prior: Prior) -> tuple[Floats, Singles]:
    coded = (z * form.signs[:, None].astype(np.float32))[np.argsort(form.codes)]
    log_ratios, means = dispersion_ratios(coded, prior)
    return log_ratios, means[np.concatenate([form.codes - 1, form.codes - 1 + len(z)])]
