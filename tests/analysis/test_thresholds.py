"""The constants behind each remark, on figures just to either side of them."""

import doctest
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import dispsim
from dispsim.analysis.checks import halves, scale, variances
from dispsim.analysis.checks.drift import beats_the_alternatives
from dispsim.analysis.checks.faults import faulty_run
from dispsim.analysis.checks.faults.stray_value import stray_value
from dispsim.analysis.checks.faults.suspect import Suspect, likeliest_slip
from dispsim.analysis.checks.shift_odds import ShiftOdds
from dispsim.analysis.observed import observations
from dispsim.datafile.load import load_runs
from dispsim.datafile.options import ReadOptions
from dispsim.designs.catalogue import named_design
from tests.analysis.helpers import examined
from tests.analysis.test_rules import NOISE, replicated
from tests.analysis.test_split_plots import split_plot

DESIGN, SMALL = named_design("2^4"), named_design("2^3")
FACTORS = dict(zip("ABCD", DESIGN.levels.T, strict=True))
either_side = pytest.mark.parametrize("share", [0.98, 1.02])


def observed(y):
    (found,) = observations(load_runs(FACTORS | {"y": y}, ReadOptions(responses=["y"])), None, repeats=False)
    return found


@pytest.mark.parametrize("name", ["analyze", "predict", "screen"])
def test_the_examples_in_the_docstrings(name):
    test = doctest.DocTestParser().get_doctest(getattr(dispsim, name).__doc__, {"dispsim": dispsim}, name, None, 0)
    assert test.examples and not doctest.DocTestRunner().run(test).failed


@either_side
@pytest.mark.parametrize(("large", "gap"), [(4, 10), (5, 5)])
def test_large_effects_stand_clear_at_ten_times_the_rest_or_five_if_they_are_a_third(share, large, gap):
    estimates = np.array([share * gap] * large + [1.0] * (15 - large))
    assert variances._large(estimates).sum() == (large if share > 1 else 0)


@either_side
@pytest.mark.parametrize("odds", [5, 1 / 5])
def test_two_explanations_fit_within_a_factor_of_five(monkeypatch, share, odds):
    y = np.random.default_rng(0).normal(50 + 3 * FACTORS["B"], 0.3).round(2)
    y[FACTORS["A"] > 0] += [3, 0.9, -0.9, -1, 0.3, -0.8, 1, 0.5]
    (probability,) = [
        row["statistic"]
        for row in dispsim.analyze(FACTORS | {"y": y}, methods="RBMD").to_pylist()
        if row["effect"] == "A"
    ]
    found = faulty_run.likeliest_fault
    for module in (faulty_run, variances):
        monkeypatch.setattr(
            module, "likeliest_fault", lambda *each: replace(found(*each), probability=probability / (odds * share))
        )
    assert bool(examined(FACTORS | {"y": y}).variances.rivalled) == ((share < 1) == (odds > 1))


@either_side
def test_a_slip_must_fit_within_four_deviations_and_a_quarter_of_the_error(share):
    records = observed([500, *(50 + NOISE)])
    assert bool(likeliest_slip(records, 0, 450 + 4 * share, 1)) == (share < 1)
    assert bool(likeliest_slip(records, 0, 450 / (1 + share / 4), 23)) == (share < 1)


@either_side
def test_a_slip_must_fit_clearly_better_than_the_next(share):
    # 50 fits exactly, and 5 is 45 away.
    assert bool(likeliest_slip(observed([500, *(50 + NOISE)]), 0, 450, 22.5 * share)) == (share < 1)


@pytest.mark.parametrize(
    ("figures", "is_clear"),
    [
        ({"probability": 0.94}, False),
        ({"probability": 0.96}, True),
        ({"p_value": 0.0011}, False),
        ({"p_value": 0.0009}, True),
    ],
)
def test_a_suspect_is_a_warning_when_it_is_clear(figures, is_clear):
    assert Suspect(subject="2", place=0, row=2, error=1, deviation=1, **figures).is_clear == is_clear


@either_side
def test_a_replicate_is_suspect_at_bonferronis_five_percent(share):
    # The other seven pairs have s² = 2, and the difference of a pair has twice that variance.
    deviations = [*[1] * 7, share * stats.t.isf(0.025 / 8, 7)]
    assert bool(examined(replicated(50 + 9 * SMALL.levels[:, 0], deviations), ["PURE"]).suspect) == (share > 1)


@either_side
def test_a_value_is_stray_at_one_in_a_thousand(share):
    rest = NOISE - NOISE.mean()
    value = share * stats.t.isf(0.0005 / 16, 14) * rest.std(ddof=1) * (16 / 15) ** 0.5
    assert bool(stray_value(observed([value, *rest]))) == (share > 1)


def test_a_value_that_is_not_stray_on_the_log_scale_is_passed():
    y = np.exp(np.linspace(0, 3, 16) ** 2)
    y[-1] *= 4
    assert stray_value(observed(y)) is None and stray_value(observed(y - 2)).row == 17


@either_side
def test_a_drift_needs_odds_of_three_against_the_alternatives(share):
    assert beats_the_alternatives(np.log(share * 3 * 0.9), -np.inf) == (share > 1)
    assert beats_the_alternatives(np.log(share * 3 * 0.1) + 50, 50) == (share > 1)


@either_side
def test_a_fault_within_plots_needs_odds_of_three(monkeypatch, share):
    monkeypatch.setattr(ShiftOdds, "log_odds_of_a_fault", lambda self, rows: np.log(3 * share))
    assert bool(faulty_run._within_plots(examined(split_plot(2, 2, 1)).response)) == (share > 1)


@pytest.mark.parametrize(("hard", "is_judged"), [(1, True), (2, False)])
def test_a_stratum_needs_six_contrasts(hard, is_judged):
    assert (0 not in examined(split_plot(hard, 3 - hard, 1)).unjudged) == is_judged


@either_side
def test_another_scale_must_gain_half_of_chi_squared_and_the_log_is_preferred(monkeypatch, share):
    def chosen(*gains):  # of the log, the square root and the inverse
        evidence = iter([0, *gains])
        monkeypatch.setattr(scale, "_log_evidence", lambda *each: next(evidence))
        return scale.better_scale([[1.0], [2.0]], SMALL.contrasts)

    assert chosen(share * stats.chi2.isf(0.01, 1) / 2, 0, 0) == ("log" if share > 1 else None)
    assert chosen(9 - share * stats.chi2.isf(0.05, 1) / 2, 9, 0) == ("sqrt" if share > 1 else "log")


@pytest.mark.parametrize(
    ("p_values", "ratio", "is_named"),
    [
        ((0.0099, 0.051), 9.9, True),
        ((0.0101, 0.051), 9.9, False),
        ((0.0099, 0.049), 9.9, False),
        ((0.0099, 0.051), 10.1, False),
    ],
)
def test_two_location_effects_mimic_a_dispersion_effect_that_they_remove(monkeypatch, p_values, ratio, is_named):
    class Fitted:
        design = DESIGN

        def data(self, response, location):
            return bool(location.any())

    monkeypatch.setattr(halves, "_ratios", lambda is_fitted: [ratio if is_fitted else 100])
    monkeypatch.setattr(halves.BergmanHynen, "statistic", lambda self, is_fitted: np.array([[p_values[is_fitted]]]))
    assert bool(halves._mimicry(Fitted(), None, np.zeros(15, bool), 0, None)) == is_named


def test_where_most_runs_are_replicated_pure_error_outranks_the_robust_method():
    y = 50 + SMALL.contrasts @ [20, *NOISE[:6]]
    assert [each.name for each in examined(replicated(y, NOISE[:8]), ["PURE", "RBM"]).judges] == ["PURE"]
    levels = dict(zip("ABC", SMALL.levels[[*range(8), 0, 0, 0]].T, strict=True))
    found = examined(levels | {"y": [*y, *(y[0] + NOISE[:3])]}, ["PURE", "RBM"])
    assert [each.name for each in found.judges] == ["RBM"]


@either_side
def test_screen_offers_an_omitted_factor_at_bonferronis_five_percent(cli, caplog, share):
    noise = DESIGN.contrasts[:, 4:] @ NOISE[:11]
    size = share * stats.t.isf(0.025 / 3, 13) * (noise @ noise / 13 / 16) ** 0.5
    with caplog.at_level("INFO", "dispsim"):
        dispsim.screen(FACTORS | {"y": 90 * FACTORS["A"] + size * FACTORS["B"] + noise}, order=1)
    assert ("B is not in the likeliest model" in caplog.text) == (share > 1)


@either_side
def test_a_factor_drives_another_column_at_one_percent(caplog, share):
    noise = DESIGN.contrasts[:, 10:] @ NOISE[:5] + DESIGN.contrasts[:, 4:10] @ NOISE[5:11] / 99
    cost = share * stats.t.isf(0.005, 11) * (noise @ noise / 11 / 16) ** 0.5 * FACTORS["B"] + noise
    with caplog.at_level("INFO", "dispsim"):
        dispsim.predict(FACTORS | {"y": 9 * FACTORS["A"] + noise, "Cost": cost.round(6)}, responses="y", terms="A")
    assert ("it drives Cost" in caplog.text) == (share > 1)
