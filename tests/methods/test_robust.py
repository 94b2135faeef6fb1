"""The robust posterior: RBM, RBMD, the faulty run and the lost one."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispsim.designs.catalogue import named_design, standard_design
from dispsim.designs.regular import fraction
from dispsim.methods.base import DataSets
from dispsim.methods.kernels.close_calls import path_margin
from dispsim.methods.robust.ceiling import ceiling
from dispsim.methods.robust.lost import lost_first, lost_run_posterior, with_lost_run
from dispsim.methods.robust.methods import RobustBoxMeyer, RobustCrowded, RobustDispersion, robust_posterior
from dispsim.methods.robust.model import Prior
from tests.helpers import needs_numba, reference
from tests.methods import plain_robust as plain

ACCURACY = 2e-3
CROWDED = Prior(0.3, 5)
FRACTION = fraction(5, ["D=-AB", "E=AC"])


def data_of(responses, contrasts, **options):
    return DataSets(np.atleast_2d(responses) @ contrasts / len(contrasts), contrasts, **options)


def with_stand_ins():
    """Four columns of PB12, and contrasts that are not ±1 for the rest."""
    known = np.column_stack([np.ones(12), named_design("PB12").contrasts[:, :4]])
    unused = np.linalg.qr(np.column_stack([known, np.eye(12)]))[0][:, 5:] * 12**0.5
    return np.column_stack([known[:, 1:], np.where(np.abs(unused) < 1e-12, 0, unused)])


def troubled(contrasts, count, seed=0):
    """Responses whose mean variance is 1, with any mix of dispersion effects, large effects and faulty runs."""
    rng, (runs, effects) = np.random.default_rng(seed), contrasts.shape
    for _ in range(count):
        dispersed = np.sign(contrasts[:, rng.choice(effects, rng.integers(3), replace=False)])
        deviations = rng.choice([9, 400]) ** (dispersed.sum(axis=1) / 4)
        response = rng.normal(size=runs) * deviations / np.sqrt(np.mean(deviations**2))
        active = rng.choice(effects, rng.integers(effects // 2 + 2), replace=False)
        response += contrasts[:, active] @ rng.choice([-1, 1], len(active)) * rng.choice([3, 20, 1e8]) / runs**0.5
        faulty = rng.choice(runs, rng.integers(3), replace=False)
        response[faulty] += rng.choice([-6, 10, 30, -1e3, 1e8], len(faulty))
        yield response


def test_statistics_match_a_separate_implementation():
    for _, group in groupby(reference("robust_statistics.csv"), lambda row: row["case"]):
        rows = list(group)
        design = standard_design(len(rows))
        response, faulty, expected = (
            np.array([float(row[name]) for row in rows]) for name in ("y", "faulty", "expected")
        )
        data = data_of(response, design.contrasts)
        ours = {
            "RBM": RobustBoxMeyer().statistic(data),
            "RBMD": RobustDispersion().statistic(data),
            "RBM_third_run_lost": lost_run_posterior(replace(data, contrasts=lost_first(design, 2).contrasts)).active,
        }
        for name, (values,) in ours.items():
            theirs = {row["effect"]: float(row[name]) for row in rows[1:]}
            assert dict(zip(design.effects, values, strict=True)) == pytest.approx(theirs, abs=ACCURACY)
        found, likely = robust_posterior(data), faulty > 0.01
        assert found.faulty[0] == pytest.approx(faulty, abs=ACCURACY)
        assert (response - found.errors[0])[likely] == pytest.approx(expected[likely], abs=0.01)


@pytest.mark.parametrize(
    ("contrasts", "regular", "count", "prior"),
    [
        (FRACTION.contrasts, True, 6, Prior()),
        (FRACTION.contrasts, True, 2, Prior(0.7)),
        (FRACTION.contrasts, True, 2, Prior(0.001)),
        (FRACTION.contrasts, True, 3, CROWDED),
        (FRACTION.contrasts, True, 1, Prior(inflation=1.1)),
        (FRACTION.contrasts, True, 1, Prior(inflation=100)),
        (named_design("2^4").contrasts, True, 2, Prior()),
        (named_design("PB12").contrasts, False, 2, Prior()),
        (with_stand_ins(), False, 2, Prior()),
    ],
    ids=["8", "8 crowded", "8 sparse", "8 RBMC", "8 narrow", "8 wide", "16", "PB12", "stand-ins"],
)
def test_troubled_data_match_the_plain_twin(contrasts, regular, count, prior):
    for response in troubled(contrasts, count):
        data = data_of(response, contrasts)
        ours, theirs = (
            robust_posterior(data, prior),
            plain.posterior(data.estimates[0], contrasts, 1e-3, regular, prior),
        )
        assert ours.location()[0] == pytest.approx(theirs.location, abs=ACCURACY)
        assert ours.dispersion[0] == pytest.approx(theirs.dispersion, abs=ACCURACY)
        assert ours.faulty[0] == pytest.approx(theirs.faulty, abs=ACCURACY)
        likely = theirs.faulty > 0.5
        assert ours.errors[0, likely] == pytest.approx(theirs.errors[likely], rel=ACCURACY)
        active, error = plain.lost(data.estimates[0], contrasts[0], 1e-3, prior)
        lost = lost_run_posterior(data, prior)
        assert lost.active[0] == pytest.approx(active, abs=ACCURACY)
        assert lost.error[0] == pytest.approx(error, abs=ACCURACY * np.ptp(response))


def test_rbmc_is_rbm_with_other_options_and_shares_no_posterior_with_it():
    contrasts = named_design("2^4").contrasts
    data = data_of(np.random.default_rng(0).normal(size=16) + contrasts[:, :6].sum(axis=1), contrasts)
    usual, crowded = RobustBoxMeyer().statistic(data), RobustCrowded().statistic(data)
    theirs = plain.posterior(data.estimates[0], contrasts, 1e-2, prior=CROWDED, trust=0.9)
    assert crowded[0] == pytest.approx(theirs.location, abs=ACCURACY)
    assert np.array_equal(crowded, RobustBoxMeyer(prior=0.3, inflation=5, trust=0.9).statistic(data))
    assert np.array_equal(usual, RobustBoxMeyer().statistic(replace(data, shared={})))
    lost, (active, _) = with_lost_run(RobustCrowded()), plain.lost(data.estimates[0], contrasts[0], 1e-2, CROWDED)
    assert lost.name == "RBMC"
    assert lost.statistic(data)[0] == pytest.approx(active, abs=ACCURACY)


def test_inflation_enters_a_key_only_where_it_is_not_the_released_value():
    class Own(RobustBoxMeyer):
        inflation: float = 10.0

    released = {"name": "RBM", "version": "1", "options": {"prior": 0.2, "trust": 0.6}}
    assert RobustBoxMeyer().identity() == RobustBoxMeyer(inflation=10).identity() == released
    assert RobustDispersion().identity()["options"] == {"prior": 0.2}
    assert with_lost_run(RobustBoxMeyer()).identity() == released | {"options": {"prior": 0.2}, "lost": 1}
    assert RobustDispersion(inflation=5).identity()["options"] == {"prior": 0.2, "inflation": 5}
    assert Own().identity()["options"]["inflation"] == 10


def test_the_pairs_match_every_model_from_full_covariance_matrices():
    contrasts = FRACTION.contrasts
    response = np.random.default_rng(3).normal(size=8) * 9 ** contrasts[:, 3] + 2 * contrasts[:, 1]
    data = data_of(response, contrasts)
    theirs = plain.posterior(data.estimates[0], contrasts, 1e-2, given_dispersion=plain.dispersed_by_enumeration)
    assert theirs.dispersion.max() > 0.2
    assert RobustDispersion().statistic(data)[0] == pytest.approx(theirs.dispersion, abs=ACCURACY)
    assert RobustBoxMeyer().statistic(data)[0] == pytest.approx(theirs.location, abs=ACCURACY)


@pytest.mark.parametrize("name", ["2^4", "PB24", "2^6", "2^7"])
@pytest.mark.parametrize(("effect", "error"), [(20, 1e8), (1e8, 100), (1e8, -1e8)])
def test_huge_errors_and_effects_are_told_apart(name, effect, error):
    contrasts = named_design(name).contrasts
    runs = len(contrasts)
    response = np.random.default_rng(runs).normal(size=runs) + contrasts[:, [1, 4]].sum(axis=1) * effect / runs**0.5
    response[5] += error
    found = robust_posterior(data_of(response, contrasts))
    assert found.faulty[0, 5] > 0.99
    assert abs(found.errors[0, 5] - error) < 5  # the run's own noise, and a little more
    assert (found.location()[0, [1, 4]] > 0.99).all()
    assert np.median(found.location()) < 0.1


@settings(max_examples=25)
@given(st.sampled_from(["2^3", "PB12", "2^4"]), st.integers(0, 10**6), st.sampled_from([-1e-200, 0.37, 1e200]))
def test_neither_the_order_of_the_runs_nor_the_units_matter(name, seed, unit):
    contrasts = named_design(name).contrasts
    (response,), order = troubled(contrasts, 1, seed), np.random.default_rng(seed).permutation(len(contrasts))
    first, second = (
        robust_posterior(data_of(response, contrasts)),
        robust_posterior(data_of(unit * response[order], contrasts[order])),
    )
    assert second.location() == pytest.approx(first.location(), abs=ACCURACY / 4)
    assert second.dispersion == pytest.approx(first.dispersion, abs=ACCURACY / 4)
    assert second.faulty == pytest.approx(first.faulty[:, order], abs=ACCURACY / 4)


@settings(max_examples=40)
@given(st.lists(st.integers(0, 2), min_size=16, max_size=16), st.sampled_from([0, 1 / 12]))
def test_ties_give_probabilities(values, rounding):
    data = data_of(np.array(values), named_design("2^4").contrasts, rounding_variance=rounding)
    found, sizes = robust_posterior(data), np.abs(data.estimates[0])
    assert all(np.isfinite(each).all() for each in (*found, *lost_run_posterior(data)))
    assert found.dispersion.sum() + found.faulty.sum() < 1 + 1e-5
    assert (np.diff(found.if_equal[0, np.argsort(sizes)]) > -1e-6).all()


@pytest.mark.parametrize("rounding", [0, 1 / 12])
def test_data_without_noise_show_their_effects_and_their_slip(rounding):
    contrasts = named_design("2^4").contrasts
    response = 30 + 5 * contrasts[:, 0] - 3 * contrasts[:, 2]
    response[7] *= 10
    found = robust_posterior(data_of(response, contrasts, rounding_variance=rounding))
    assert np.flatnonzero(found.location()[0] > 0.1).tolist() == [0, 2]
    assert found.faulty[0, 7] > 0.99
    assert response[7] - found.errors[0, 7] == pytest.approx(response[7] / 10, abs=0.1)


def test_one_step_of_rounding_is_no_faulty_run():
    contrasts = named_design("2^4").contrasts
    response = 30 + 5 * contrasts[:, 0] + (np.arange(16) == 3)
    assert robust_posterior(data_of(response, contrasts)).faulty[0, 3] > 0.99
    assert robust_posterior(data_of(response, contrasts, rounding_variance=1 / 12)).faulty[0, 3] < 0.28


def test_what_stands_in_a_lost_runs_place_does_not_matter():
    design = lost_first(named_design("PB12"), 7)
    response = np.random.default_rng(0).normal(size=12) + 2 * design.contrasts[:, 1]
    first = lost_run_posterior(data_of(response, design.contrasts))
    second = lost_run_posterior(data_of(response + 1e6 * (np.arange(12) == 0), design.contrasts))
    assert second.active == pytest.approx(first.active, abs=1e-5)
    assert second.error == pytest.approx(first.error + 1e6, abs=1e-4)


@pytest.mark.parametrize("name", ["2^3", "PB12", "2^5"])
def test_a_data_set_gets_the_same_bits_in_any_batch(name):
    contrasts = named_design(name).contrasts
    responses = np.array(list(troubled(contrasts, 40)))
    estimates = data_of(responses, contrasts).estimates
    whole = robust_posterior(DataSets(estimates, contrasts))
    for part in (slice(0, 1), slice(7, 8), slice(13, 40)):
        own = robust_posterior(DataSets(estimates[part], contrasts))
        assert np.array_equal(own.location(), whole.location()[part])
        assert np.array_equal(own.dispersion, whole.dispersion[part])


@pytest.mark.parametrize("inflation", [1.01, 5, 10, 100])
@pytest.mark.parametrize("active", [1e-4, 0.2, 0.9999])
def test_the_ceiling_is_never_under_the_density(active, inflation):
    prior, z = Prior(active, inflation), np.concatenate([np.linspace(0, 60, 6001), np.geomspace(60, 1e12, 500)])
    excess = ceiling(z.astype(np.float32), prior) - np.log2(np.add(*plain.densities(z, prior)))
    assert excess.min() > -1e-4
    if inflation == 10:  # a looser ceiling costs only time
        assert excess.max() < 3


@needs_numba
@pytest.mark.parametrize("prior", [Prior(), Prior(1e-4), Prior(0.9), CROWDED, Prior(inflation=100)], ids=str)
@pytest.mark.parametrize(
    "design", [FRACTION, *map(named_design, ("PB12", "2^(6-2)", "PB20", "2^5", "2^7"))], ids=lambda each: each.name
)
def test_the_paths_differ_by_far_less_than_the_margin_left_to_numpy(design, prior):
    from dispsim.methods.robust.compiled.posterior import posterior

    responses = np.array(list(troubled(design.contrasts, 10_000 // design.runs**2 + 2)))
    data = data_of(np.vstack([responses, np.round(responses[0])]), design.contrasts)
    ours, theirs = posterior(data, prior), robust_posterior(data, prior)
    for quick, plain_value in ((ours.location(), theirs.location()), (ours.faulty, theirs.faulty)):
        assert (np.abs(quick - plain_value) <= np.vectorize(path_margin)(plain_value, design.runs) / 4).all()
    assert ours.dispersion == pytest.approx(theirs.dispersion, rel=1e-4, abs=1e-20)


@needs_numba
@pytest.mark.parametrize(
    "method", [RobustBoxMeyer(), RobustCrowded(), RobustDispersion()], ids=lambda method: method.name
)
def test_a_decision_on_the_threshold_is_numpys(method):
    contrasts = named_design("2^4").contrasts
    data = data_of(np.random.default_rng(0).standard_t(4, (20, 16)), contrasts)
    statistic = method.statistic(data)
    compiled = replace(data, compiled=True, shared={})
    assert not np.array_equal(method.statistic_near(compiled, 2, 2), statistic)
    for threshold in statistic[:, 0]:
        assert np.array_equal(method.decide(compiled, threshold), statistic > threshold)
