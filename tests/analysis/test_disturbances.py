"""A drift, a wild repeat, and what is said once a suspect run has been allowed for."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import dispsim
from dispsim.analysis.checks.drift import Drift
from dispsim.analysis.checks.faults.wild_repeat import WildRepeat
from dispsim.analysis.checks.shift_odds import ShiftOdds
from dispsim.analysis.remark import first_of
from dispsim.designs.catalogue import named_design
from research.findings.false_alarms import Case, remark_rates, wild_repeat_rate
from tests.analysis.helpers import examined, least_squares, said
from tests.helpers import EXPERIMENTS, z_limit
from tests.report.test_report import Page

DESIGN = named_design("2^4")
FACTORS = dict(zip("ABCD", DESIGN.levels.T, strict=True))
ORDER = np.random.default_rng(0).permutation(16) + 1
Y = np.random.default_rng(1).normal(50 + 4 * FACTORS["A"] - 3 * FACTORS["C"]).round(3)
TYPO = EXPERIMENTS / "typo_reverses_settings.csv"


def drift_of(y, order=ORDER, **more):
    return first_of(Drift, examined({"RunOrder": order} | FACTORS | more | {"y": y}).remarks)


def wild_of(values, **options):
    columns = {f"y{place}": own.round(6) for place, own in enumerate(values)}
    return first_of(WildRepeat, examined(FACTORS | columns, repeats=list(columns), **options).remarks)


def test_a_drift_is_named_with_the_effects_that_it_hid(cli):
    ended = cli("analyze", EXPERIMENTS / "drift.csv")
    assert "by -0.612 a run" in ended.err and "Current_A 3.245, Bath_C 1.788, Stir_rpm -1.769" in ended.err
    assert "dispsim fit" in ended.err and "Suspect" not in ended.out
    assert "Drift" in cli("predict", EXPERIMENTS / "drift.csv", "--quiet").err


def test_the_odds_of_a_drift_match_plain_integration():
    times, y = ORDER - 8.5, Y + 0.2 * ORDER
    effects, moves = y @ DESIGN.contrasts / 4, times @ DESIGN.contrasts / 4
    deviations, sizes = np.geomspace(0.05, 50, 300)[:, None], np.linspace(-3, 3, 801)

    def density(size):
        left = (effects - size[..., None] * moves)[None]
        parts = [
            share * stats.norm.pdf(left, 0, k * deviations[..., None])
            for share, k in ((0.8, 1), (0.16, 10), (0.04, 100))
        ]
        return sum(parts).prod(axis=-1)

    prior = stats.cauchy.pdf(sizes, 0, 10 * deviations / np.linalg.norm(times))
    expected = integrate.trapezoid(density(sizes) * prior, sizes).sum() / density(np.zeros(1)).sum()
    found = ShiftOdds(examined(FACTORS | {"y": y.round(6)}).response).of_pattern(times)
    assert found.log_odds == pytest.approx(np.log(expected), abs=0.02)


@settings(max_examples=12)
@given(st.sampled_from([-3, 2, 400]), st.sampled_from([1e-4, 1, 1e3]), st.permutations(range(16)))
def test_a_drift_is_found_in_any_units_and_order_of_the_rows(slope, unit, rows):
    y, rows = (Y + slope * ORDER) * unit, list(rows)
    drift = drift_of(y[rows], ORDER[rows], **{name: own[rows] for name, own in FACTORS.items()})
    fitted, *_ = least_squares(np.column_stack([ORDER, np.ones(16), DESIGN.contrasts[:, drift.declared.columns]]), y)
    assert drift.slope == pytest.approx(fitted[0]) and {0, 2} <= set(drift.declared.columns)


def test_what_is_no_drift():
    assert drift_of(Y) is None
    assert drift_of(Y + 2 * np.arange(16), np.arange(16) + 1) is None  # the standard order says nothing of time
    assert drift_of(Y + 40 * (ORDER == 16)) is None
    assert drift_of(Y + 30 * (ORDER > 8), Block=1 + (ORDER > 8)) is None


def test_a_drift_and_a_faulty_run_are_not_taken_for_each_other():
    drifting, faulty = remark_rates(Case("", drift=10), count := 50), remark_rates(Case("", fault=10), count)
    assert max(drifting["Suspect run"], faulty["Drift"]) < 0.05 + z_limit(2) * (0.05 * 0.95 / count) ** 0.5
    assert drifting["Drift"] > 0.8


def test_a_wild_repeat_is_named_by_every_command(cli):
    for command in ("analyze", "predict", "screen"):
        err = cli(command, EXPERIMENTS / "wild_repeat.csv", "--repeats", "Y1,Y2,Y3", "--quiet").err
        assert "row 8: Y2 is 0.547" in err and "slipped decimal point, for 5.47" in err


@pytest.mark.parametrize("share", [0.99, 1.01])
def test_a_repeat_is_wild_at_bonferronis_five_percent(share):
    # Every other row has a sum of squares of 2, so a half that holds this row has s² = 14/15 on 15 df.
    values = np.array([[-1.0], [0], [1]]) + 5 * FACTORS["A"]
    values[:, 3] = 0
    values[1, 3] = share * stats.t.isf(0.025 / 48, 15) * (14 / 15 * 1.5) ** 0.5
    wild = wild_of(values)
    assert (wild and (wild.row, wild.column)) == ((5, "y1") if share > 1 else None)


def test_a_spread_that_grows_with_the_mean_is_no_wild_repeat():
    means = np.where(np.arange(16) == 15, 900, 10.0)
    assert wild_of(means * np.random.default_rng(0).normal(1, 0.02, (3, 16))) is None


def test_one_step_of_rounding_is_no_wild_repeat():
    values = np.tile(Y.round(), (3, 1)) - 50
    values[0, 4] += 1
    assert wild_of(values) is None


@pytest.mark.parametrize(("repeats", "delta"), [(2, 1), (3, 100)])
def test_wild_repeats_keep_their_rate_under_a_dispersion_effect(repeats, delta):
    assert wild_repeat_rate(repeats, delta=delta, count=200) < 0.05 + z_limit(2) * (0.05 * 0.95 / 200) ** 0.5


@pytest.mark.parametrize("method", ["RBM", "RBMC"])
def test_a_run_that_the_robust_method_finds_faulty_is_not_fitted(method):
    (row,) = dispsim.predict(TYPO, methods=method, maximize=True).to_pylist()
    assert [row[name] for name in ("Temp_C", "Speed_m_min", "Primer_g")] == [180, 1.5, 10]
    assert row["predicted"] == pytest.approx(54.09, abs=0.005)


def test_rbm_decides_where_it_was_asked_for(cli, undrawn):
    assert "RBM was asked for, so it decides" in said(cli, TYPO, "--robust", "--report", "page.html")
    text = Page("page.html").text
    assert "Changing Temp_C from 160 to 180 raises Adhesion_N by 7.96" in text and "It leaves out the suspect" in text
    assert "No effect on" not in text
    assert examined(TYPO, ()).active == [] and examined(TYPO, (), robust=True).active == [0, 2, 3]


def test_among_replicates_pure_error_says_what_is_found_without_the_suspect(cli):
    file = EXPERIMENTS / "suspect_replicate_no_effect.csv"
    assert "Without it, pure error (s = 0.3901 on 7 df) finds Temp_C" in (out := said(cli, file)) and "RBM" not in out
    assert list(examined(file).suspect.declared.differences.values()) == pytest.approx(
        [4.0125, 3.2875, -2.7125, 2.2125]
    )


@pytest.mark.parametrize("command", ["analyze", "predict", "screen"])
def test_a_dropped_row_is_shown(cli, command):
    out = " ".join(cli(command, TYPO, "--drop", 5).out.split())
    assert "row 5, which held Temp_C = 160, Time_min = 40, Speed_m_min = 2.5, Primer_g = 5, Adhesion_N = 353" in out


def test_the_verdict_on_variances_and_the_table_make_one_statement(cli):
    out = said(cli, EXPERIMENTS / "variances_contradict.csv", "--method", "LEN89")
    assert "at EER 0.05), but 16 runs can miss even a large one. A table marks Speed_rpm, by a test at IER 0.05" in out


def test_a_column_of_groups_is_listed_once(cli):
    out = cli("analyze", EXPERIMENTS / "day_listed_twice.csv", "--method", "LEN89").out
    assert "Groups:    Day" in out and "Ignored" not in out
