"""The guards on the verdicts, with the tests behind them replaced by stated figures."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import dispsim
from dispsim.analysis.checks import halves, scale, variances
from dispsim.analysis.checks.faults import faulty_run
from dispsim.analysis.checks.faults.faulty_replicate import against_replicates
from dispsim.analysis.checks.faults.suspect import Suspect
from dispsim.analysis.checks.groups import UnadjustedBlocks
from dispsim.analysis.heredity import likelier_aliases
from dispsim.analysis.remark import first_of
from dispsim.calibration.fault_check import check_thresholds
from dispsim.designs.catalogue import named_design
from dispsim.methods.dispersion.bergman_hynen import BergmanHynen
from dispsim.methods.robust.methods import RobustDispersion
from tests.analysis.helpers import examined
from tests.analysis.test_rules import DESIGN, NOISE, SMALL, replicated, with_estimates
from tests.analysis.test_split_plots import by_effect, split_plot
from tests.analysis.test_thresholds import FACTORS, either_side
from tests.methods.plain import pse

LIMITS = check_thresholds(DESIGN)


@pytest.fixture
def stated(monkeypatch):
    """Call it to give RBMD's probability and BH97's p-value for the column D, and perhaps a suspect run."""

    def state(probability=0, p_value=1, fault=None):
        def only(value, rest):
            return lambda self, data: np.where(np.arange(data.estimates.shape[1]) == 3, value, rest)[None]

        monkeypatch.setattr(RobustDispersion, "statistic", only(probability, 0.0))
        monkeypatch.setattr(BergmanHynen, "statistic", only(p_value, 1.0))
        suspect = Suspect(subject="2", place=0, row=2, error=1, deviation=1, probability=fault or 1e-9)
        monkeypatch.setattr(variances, "likeliest_fault", lambda *each: suspect)
        monkeypatch.setattr(faulty_run, "_by_rbm", lambda *each: suspect if fault else None)

    return state


def with_large(count):
    return with_estimates(**{name: 40 + NOISE[place] for place, name in enumerate(DESIGN.effects[:count])})


@either_side
def test_rbmd_decides_at_its_experimentwise_threshold(stated, share):
    stated(share * LIMITS.dispersion["eer"])
    assert examined(with_large(1)).variances.found == ([3] if share > 1 else [])


@either_side
def test_beside_two_large_effects_bh97_must_confirm_it(stated, share):
    stated(0.99, share * 0.05 / 15)
    assert examined(with_large(2)).variances.found == ([3] if share < 1 else [])


@pytest.mark.parametrize(("large", "is_crowded"), [(5, False), (6, True)])
def test_the_variances_cannot_be_judged_beside_more_than_a_third_of_large_effects(stated, large, is_crowded):
    stated(0.99)
    assert examined(with_large(large)).variances.is_crowded == is_crowded


def test_a_far_likelier_dispersion_effect_is_not_reported_beside_a_suspect(stated):
    stated(0.99, fault=0.01)
    verdict = examined(with_large(1)).variances
    assert (verdict.found, verdict.rivalled) == ([], None)


@either_side
def test_a_dispersion_effect_rivals_a_suspect_only_from_its_individual_threshold(stated, share):
    stated(probability := share * LIMITS.dispersion["ier"], fault=probability)
    assert bool(examined(with_large(1)).variances.rivalled) == (share > 1)


@either_side
def test_within_plots_bh97_has_bonferronis_level(stated, share):
    found = examined(columns := split_plot(1, 3, 1), location="A")
    stated(p_value=share * 0.05 / BergmanHynen().testable(DESIGN, found.halves.model).sum())
    assert examined(columns, location="A").variances.found == ([3] if share < 1 else [])


def test_the_dispersion_tests_of_a_split_plot_see_only_the_noise_within_plots():
    columns = split_plot(2, 2, 1)
    calm, wild = (
        by_effect(dispsim.analyze(columns | {"y": y}, methods=["BH97", "JBMD"], location="A"), "BH97")
        for y in (columns["y"], columns["y"] + 99 * (columns["WholePlot"] == 2))
    )
    assert wild["C"]["statistic"] == pytest.approx(calm["C"]["statistic"])
    assert {row["active"] for row in by_effect(dispsim.analyze(columns, methods="JBMD"), "JBMD").values()} == {None}


def test_a_method_that_needs_every_run_declares_nothing_between_plots():
    (finding,) = examined(split_plot(1, 3, 1, D=90), ["RBM"]).findings
    assert finding.verdict(3) is None and not finding.outcome.active[3]


def test_a_contrast_that_one_method_can_judge_is_judged():
    assert examined(split_plot(1, 2, 3), ["PURE", "LEN89"]).unjudged == []


def test_a_pure_error_of_zero_leaves_the_word_to_the_others():
    found = examined(replicated(50 + SMALL.contrasts @ [20, *NOISE[:6]], 0), ["PURE", "LEN89", "BP91"])
    assert len(found.judges) == 3


def test_one_degree_of_freedom_does_not_make_runs_well_replicated():
    runs = dict(zip("AB", np.tile(SMALL.levels[:4, :2], (2, 1)).T, strict=True))
    columns = runs | {"Block": [1, 1, 2, 2, 3, 4, 3, 3], "y": 50 + NOISE[:8]}
    response = examined(columns, ["PURE"]).response
    assert (response.replication.df, response.is_well_replicated) == (1, False)


@pytest.mark.parametrize(("zeros", "is_decided"), [(7, True), (8, False)])
def test_rbmd_does_not_decide_where_most_estimates_are_zero(zeros, is_decided):
    found = examined(with_estimates(**dict.fromkeys(DESIGN.effects[:zeros], 0)))
    assert found.variances.is_decided == is_decided


@either_side
def test_rbm_names_a_run_at_its_experimentwise_threshold(monkeypatch, share):
    real = faulty_run.robust_posterior
    monkeypatch.setattr(
        faulty_run, "robust_posterior", lambda data: real(data)._replace(faulty=share * LIMITS.faulty * np.eye(16)[:1])
    )
    monkeypatch.setattr(faulty_run, "with_slip", lambda response, suspect: suspect)
    assert bool(examined(with_large(1)).suspect) == (share > 1)


def test_among_a_few_centre_points_only_a_slip_is_a_suspect():
    columns = {name: [*own, 0, 0, 0, 0] for name, own in FACTORS.items()}
    y = [*(50 + DESIGN.contrasts @ [9, *NOISE[1:]]), 50.1, 49.9, 50]
    assert examined(columns | {"y": [*y, 58]}).suspect is None
    assert examined(columns | {"y": [*y, 501]}).suspect.slip.meant == 50.1


def test_a_slip_stays_a_suspect_on_any_scale(monkeypatch):
    monkeypatch.setattr(scale, "_preferred_scale", lambda *each: "log")
    monkeypatch.setattr(scale, "find_suspect", lambda *each: None)
    y = 50 + DESIGN.contrasts @ NOISE / 4
    assert examined(FACTORS | {"y": [y[0] + 40, *y[1:]]}).suspect is None
    assert examined(FACTORS | {"y": [y[0] * 10, *y[1:]]}).suspect.row == 2


def test_a_scale_that_one_run_alone_prefers_is_not_hinted(monkeypatch):
    monkeypatch.setattr(scale, "better_scale", lambda by_run, *each: "log" if all(by_run) else None)
    assert examined(with_large(1)).better_scale is None


@pytest.mark.parametrize(("top", "is_hinted"), [(12, True), (13, False)])
def test_only_small_whole_numbers_may_be_counts(caplog, top, is_hinted):
    columns = FACTORS | {"A": np.where(FACTORS["A"] > 0, top, 2), "y": 50 + DESIGN.contrasts @ [9, *NOISE[1:]]}
    with caplog.at_level("INFO", "dispsim"):
        dispsim.predict(columns, terms="A", target=51.2345)
    assert ("--discrete A" in caplog.text) == is_hinted


def test_a_factor_that_stands_out_as_a_shift_between_blocks_is_fitted_alone():
    columns = {"Block": 1 + (FACTORS["D"] > 0)} | FACTORS | {"y": 50 + DESIGN.contrasts @ NOISE + 30 * FACTORS["D"]}
    assert dispsim.predict(columns, maximize=True, methods="LEN89")["D"].to_pylist() == [1]


@pytest.mark.parametrize(("active", "is_likelier"), [("A B E CD", True), ("A B C E CD", False)])
def test_a_longer_alias_is_likelier_only_if_both_of_the_shorter_ones_factors_are_idle(active, is_likelier):
    design = named_design("2^(5-1)")
    assert bool(likelier_aliases(design, [design.find(name)[0] for name in active.split()])) == is_likelier


@either_side
def test_an_effect_of_ten_pses_is_not_explained_away_as_noise(monkeypatch, share):
    among = []
    monkeypatch.setattr(halves, "_mimicry", lambda *each: among.append(each[-1]))
    monkeypatch.setattr(variances, "find_mimicries", partial(with_every_column_suspected, halves.find_mimicries))
    examined(with_estimates(A=share * 10 * pse([99, *np.abs(NOISE[1:])])))
    assert among[0][0] == (share < 1)


def with_every_column_suspected(find, examiner, response, model, reported, suspected):
    return find(examiner, response, model, np.zeros_like(reported), np.ones_like(suspected))


@either_side
def test_a_noisy_half_rivals_a_faulty_replicate_at_one_percent(share):
    noisy = (share * stats.f.isf(0.01, 3, 4)) ** 0.5
    deviations = np.where(SMALL.levels[:, 0] > 0, [noisy] * 7 + [15], 1)
    response = examined(replicated(50 + 9 * SMALL.levels[:, 1], deviations), ["PURE"]).response
    assert against_replicates(response).rival == (0 if share > 1 else None)


def test_a_contrast_that_some_blocks_wholly_confound_is_not_also_called_partly_confounded():
    groups = {"Block": 1 + (DESIGN.contrasts[:, 14] > 0), "Day": 1 + np.isin(np.arange(16), [0, 1, 2, 4, 5, 7, 8, 13])}
    found = examined(groups | FACTORS | {"y": 50 + DESIGN.contrasts @ NOISE}, factors="A,B,C,D")
    assert 14 in found.response.table.groupings[1].confounded
    assert 14 not in first_of(UnadjustedBlocks, found.remarks).columns
