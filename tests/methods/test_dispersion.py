"""The four two-step tests, and the joint method."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dispsim.designs.catalogue import named_design, standard_design
from dispsim.designs.regular import fraction
from dispsim.designs.walsh import find_walsh_form, hadamard, walsh_form
from dispsim.methods.base import DataSets
from dispsim.methods.dispersion.bergman_hynen import variance_ratios
from dispsim.methods.dispersion.log_f_sum import two_sided_p
from dispsim.methods.joint import methods as joint
from dispsim.methods.registry import find_method
from tests.helpers import reference
from tests.methods import plain_dispersion as plain
from tests.methods.test_methods import varied

PLAIN = {
    "BM86b": plain.box_meyer,
    "BH97": plain.bergman_hynen,
    "BN01": plain.modified_harvey,
    "ML01": plain.mcgrath_lin,
}
SIX = [*PLAIN, "JBM", "JBMD"]
DESIGNS = [named_design("2^3"), fraction(6, ["E=-ABC", "F=BCD"]), fraction(7, ["F=-ABCD", "G=-ABE"])]
PRIORS = [(0.2, 10, 0.5), (1e-4, 1e4, 0.9999), (0.9999, 1.01, 1e-4), (0.5, 100, 0.9), (0.05, 2, 0.9999)]


def statistic(name, responses, contrasts, models, **options):
    estimates = np.atleast_2d(responses) @ contrasts / len(contrasts)
    return find_method(name)().statistic(DataSets(estimates, contrasts, location=np.atleast_2d(models), **options))


def unequal(design, count, seed=0):
    """Responses with up to two dispersion effects, and location models of every size up to a third."""
    rng = np.random.default_rng(seed)
    columns = design.contrasts.T[rng.integers(design.runs - 1, size=(2, count))]
    responses = rng.normal(size=(count, design.runs)) * (rng.uniform(1, 3, (2, count, 1)) ** columns).prod(axis=0)
    return responses, rng.random((count, design.runs - 1)) < rng.uniform(0, 0.35, (count, 1)) ** 1.3


@pytest.mark.parametrize("name", SIX)
def test_statistics_match_a_separate_implementation(name):
    for _, group in groupby(reference("dispersion_statistics.csv"), lambda row: row["case"]):
        rows = list(group)
        contrasts = standard_design(len(rows) + 1).contrasts
        response = contrasts @ [float(row["coefficient"]) for row in rows]
        (ours,) = statistic(name, response, contrasts, [row["in_location_model"] == "true" for row in rows])
        assert ours == pytest.approx([float(row[name]) for row in rows], abs=1e-4 if name in PLAIN else 1e-3)


@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: design.name)
@pytest.mark.parametrize("name", PLAIN)
def test_the_tests_match_least_squares(name, design):
    responses, models = unequal(design, 12)
    expected = [PLAIN[name](y, design.contrasts, model) for y, model in zip(responses, models, strict=True)]
    np.testing.assert_allclose(statistic(name, responses, design.contrasts, models), expected, atol=1e-4)


def test_bm86b_needs_no_regular_design():
    design = named_design("PB12")
    responses, models = unequal(design, 10)
    expected = [plain.box_meyer(y, design.contrasts, model) for y, model in zip(responses, models, strict=True)]
    np.testing.assert_allclose(statistic("BM86b", responses, design.contrasts, models), expected, atol=1e-9)


def test_the_variance_ratio_is_high_over_low():
    design = DESIGNS[1]
    (response,), (model,) = unequal(design, 1, seed=3)
    ratios, df = variance_ratios(DataSets(response[None] @ design.contrasts, design.contrasts, location=model[None]))
    expected = [plain.variance_ratio(response, design.contrasts, model, column) for column in design.contrasts.T]
    np.testing.assert_allclose(np.column_stack([ratios[0], df[0]]), expected)


@pytest.mark.parametrize("threshold", [0, 0.003, 0.05, 0.9])
def test_bh97s_quick_decisions_are_those_of_its_p_values(threshold):
    responses, models = unequal(DESIGNS[1], 3000)
    data = DataSets(responses @ DESIGNS[1].contrasts, DESIGNS[1].contrasts, location=models)
    method = find_method("BH97")()
    assert (method.decide(data, threshold) == (method.statistic(data) <= threshold)).all()


@pytest.mark.parametrize("df", [1, 3, 7, 63])
def test_the_tail_of_a_sum_of_log_f(df):
    p_values = np.array([0.9, 0.05, 1e-4, 1e-8, 1e-12])
    assert two_sided_p(np.log(stats.f.ppf(p_values / 2, df, df)), 1, df) == pytest.approx(p_values, rel=2e-4, abs=0)
    for terms in (2, 8, 32):
        sums = np.array([0.3, 2, 3.5]) * 2 * (terms / df) ** 0.5
        assert two_sided_p(sums, terms, df) == pytest.approx(
            [plain.log_f_sum_p(each, terms, df) for each in sums], rel=1e-4
        )


@pytest.mark.parametrize("prior", PRIORS)
def test_the_joint_posterior_matches_an_enumeration_from_full_covariances(prior):
    design = fraction(5, ["D=-AB", "E=AC"])
    estimates = np.vstack([unequal(design, 6)[0] @ design.contrasts, varied(8, 6).estimates, [1, 1, 0, 0, 0, 0, 0]])
    options = dict(zip(("prior", "inflation", "dispersion_prior"), prior, strict=True))
    active, equal, dispersion = np.array(
        [plain.joint_by_enumeration(b, design.contrasts, *prior) for b in estimates]
    ).transpose(1, 0, 2)
    data = DataSets(estimates, design.contrasts)
    np.testing.assert_allclose(
        find_method("JBM")(hedge=0.3, **options).statistic(data), 0.7 * active + 0.3 * equal, atol=1e-3
    )
    np.testing.assert_allclose(find_method("JBMD")(**options).statistic(data), dispersion, atol=1e-3)


@pytest.mark.parametrize("runs", [16, 32, 64])
def test_the_joint_posterior_matches_a_fine_grid(runs):
    design = standard_design(runs)
    estimates = np.vstack([unequal(design, 128 // runs)[0] @ design.contrasts, varied(runs, 64 // runs).estimates])
    active, dispersion = np.array(
        [plain.joint_by_fine_grid(b, design.contrasts, *PRIORS[0]) for b in estimates]
    ).transpose(1, 0, 2)
    data = DataSets(estimates, design.contrasts)
    np.testing.assert_allclose(find_method("JBM")(hedge=0).statistic(data), active, atol=1e-3)
    np.testing.assert_allclose(find_method("JBMD")().statistic(data), dispersion, atol=1e-3)


def test_jbm_and_jbmd_share_one_posterior(monkeypatch):
    calls, posterior = [], joint.posterior
    monkeypatch.setattr(joint, "posterior", lambda *arguments: calls.append(1) or posterior(*arguments))
    data = varied(16, 5)
    for method in (
        find_method("JBM")(),
        find_method("JBMD")(),
        find_method("JBM")(hedge=0),
        find_method("JBM")(prior=0.1),
    ):
        method.decide(data, 0.3)
    assert len(calls) == 2


@pytest.mark.parametrize("name", SIX)
def test_a_data_set_gets_the_same_statistic_in_any_batch(name):
    responses, models = unequal(DESIGNS[1], 700)
    estimates, method = responses @ DESIGNS[1].contrasts, find_method(name)()
    whole, *parts = (
        method.statistic(DataSets(estimates[rows], DESIGNS[1].contrasts, location=models[rows]))
        for rows in (slice(None), slice(1), slice(1, 38), slice(38, None))
    )
    np.testing.assert_allclose(np.concatenate(parts), whole, rtol=1e-11, atol=1e-14)


@given(st.sampled_from(SIX), st.sampled_from(DESIGNS), st.integers(0, 2**32), st.floats(-90, 90), st.floats(-50, 50))
def test_scale_origin_run_order_and_high_levels_change_nothing(name, design, seed, exponent, origin):
    rng = np.random.default_rng(seed)
    (response,), (model,) = unequal(design, 1, seed)
    order, factor = rng.permutation(design.runs), design.factors[rng.integers(len(design.factors))]
    swapped = design.contrasts * [-1 if factor in effect else 1 for effect in design.effects]
    changed = rng.choice([-1, 1]) * 10**exponent * (response + origin)
    expected = statistic(name, response, design.contrasts, model)
    np.testing.assert_allclose(statistic(name, changed[order], swapped[order], model), expected, atol=1e-5)


@pytest.mark.parametrize("name", PLAIN)
def test_a_column_without_degrees_of_freedom_is_never_declared(name):
    design, method = named_design("2^3"), find_method(name)()
    for model in (np.ones(7, bool), np.arange(7) < 6, np.arange(7) < 5, np.arange(7) < 2):
        (values,) = statistic(name, unequal(design, 1)[0], design.contrasts, model)
        assert np.isfinite(values).all()
        assert (values[~method.testable(design, model)] == (1 if method.small_is_active else 0)).all()
    assert not method.testable(design, np.ones(7, bool)).any()
    assert method.testable(design, np.arange(7) < 1).all()


@pytest.mark.parametrize("name", PLAIN)
def test_a_zero_in_real_data_is_no_evidence(name):
    design = named_design("2^4")
    response = np.where(design.levels[:, 0] > 0, np.random.default_rng(0).normal(size=16), 0.1) + 1e3
    (values,) = statistic(name, response, design.contrasts, np.zeros(15, bool), resolution=1e-12)
    assert np.isnan(values).tolist() == [True] + [name == "BN01"] * 14


@pytest.mark.parametrize("design", [*DESIGNS, named_design("2^7")], ids=lambda design: design.name)
def test_the_walsh_form_is_the_design(design):
    form = walsh_form(design.contrasts)
    assert (form.signs * hadamard(design.runs)[form.rows][:, form.codes] == design.contrasts).all()
    products = design.contrasts[:, 1:] * design.contrasts[:, :1]
    assert (np.abs((products * design.contrasts[:, form.partners(0)[1:]]).sum(axis=0)) == design.runs).all()
    assert find_walsh_form(named_design("PB12").contrasts) is None
