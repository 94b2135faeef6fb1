"""Split plots, against the textbook's analysis of the plots' means and of the runs about those means."""

import numpy as np
import pytest
from scipy import stats

import dispsim
from dispsim.designs.regular import standard_order
from research.findings.false_alarms import Case, remark_rates, stratum_rates
from tests.analysis.helpers import examined, said
from tests.helpers import EXPERIMENTS, csv_rows, write, z_limit
from tests.methods.plain import pse

REPLICATED = EXPERIMENTS / "split_plot_replicated.csv"


def split_plot(hard, easy, copies, *, blocked=False, seed=0, **effects):
    """The columns of a full factorial whose last factors are hard to change. Plots have a deviation of 4σ."""
    rng, levels = np.random.default_rng(seed), np.tile(standard_order(hard + easy), (copies, 1))
    columns, plots = dict(zip("ABCDE", levels.T, strict=False)), np.arange(len(levels)) >> easy
    y = rng.normal(80, 4, plots.max() + 1)[plots] + rng.normal(size=len(levels))
    y += sum(size * columns[name] for name, size in effects.items())
    groups = {"WholePlot": plots + 1}
    if blocked:
        groups = {"Block": (plots >> hard) + 1, "WholePlot": plots % 2**hard + 1}
        y += 9 * groups["Block"]
    return groups | columns | {"y": y.round(4)}


def by_effect(table, method):
    return {row["effect"]: row for row in table.to_pylist() if row["method"] == method and row["response"] == "y"}


def textbook(columns, hard, easy, copies):
    """The two error mean squares and their degrees of freedom, from means alone."""
    y = columns["y"].reshape(copies, 2**hard, 2**easy)
    means = y.mean(axis=2)
    between, between_df = means - means.mean(axis=0), (copies - 1) * 2**hard
    if "Block" in columns:
        between, between_df = between - between.mean(axis=1, keepdims=True), between_df - (copies - 1)
    within = (y - means[..., None]) - (y - means[..., None]).mean(axis=0)
    within_df = (copies - 1) * 2**hard * (2**easy - 1)
    return (2**easy * (between**2).sum() / between_df, between_df), ((within**2).sum() / within_df, within_df)


@pytest.mark.parametrize("blocked", [False, True])
@pytest.mark.parametrize(("hard", "easy", "copies"), [(1, 1, 4), (1, 2, 2), (1, 3, 3), (2, 1, 2), (2, 2, 3), (3, 2, 2)])
def test_each_effect_has_the_textbook_f_test(hard, easy, copies, blocked):
    columns = split_plot(hard, easy, copies, blocked=blocked, A=2)
    between, within = textbook(columns, hard, easy, copies)
    rows = by_effect(dispsim.analyze(columns, methods="PURE"), "PURE")
    assert len(rows) == 2 ** (hard + easy) - 1
    for effect, row in rows.items():
        square, df = within if set(effect) & set("ABCDE"[:easy]) else between
        contrast = np.prod([columns[name] for name in effect], axis=0)
        f = (contrast @ columns["y"]) ** 2 / len(contrast) / square
        assert (row["statistic"] ** 2, row["df"], row["p_value"]) == pytest.approx((f, df, stats.f.sf(f, 1, df)))
        assert (row["threshold"], row["active"]) == (pytest.approx(stats.t.isf(0.025, df)), row["p_value"] < 0.05)


def test_an_inert_oven_is_not_active_and_the_real_effects_are(cli):
    out = said(cli, REPLICATED, "--method", "PURE")
    assert "within plots: s = 0.5324 on 12 df" in out and "OvenTemp_C has F(1, 4) = 2.236, p = 0.209" in out
    assert "no dispersion effect found" in out and "not balanced" not in out
    found = examined(REPLICATED, ["PURE"])
    assert [found.difference(each) for each in found.active] == pytest.approx([4.058, -2.992], abs=5e-4)
    assert dispsim.screen(REPLICATED)["probability"].to_pylist()[1:] == pytest.approx([1, 1], abs=0.01)


def test_without_replicates_each_stratum_has_its_own_scale():
    columns = split_plot(3, 2, 1, A=2, E=30)
    rows = by_effect(dispsim.analyze(columns, methods="LEN89"), "LEN89")
    for is_within in (False, True):
        own = [row for effect, row in rows.items() if bool(set(effect) & set("AB")) == is_within]
        sizes = np.abs([row["coefficient"] for row in own])
        assert [row["statistic"] for row in own] == pytest.approx(sizes / pse(sizes.tolist()))
    assert rows["A"]["active"] and rows["E"]["active"]
    assert rows["E"]["threshold"] == pytest.approx(2.297, abs=0.02)  # that of seven contrasts, from DoE.base


def test_two_strata_share_an_experimentwise_rate():
    rows = by_effect(dispsim.analyze(split_plot(3, 2, 1), methods="LEN89", eer=0.1), "LEN89")
    assert rows["E"]["threshold"] == pytest.approx(4.867, rel=0.02)  # seven contrasts at EER 0.05, from DoE.base


def test_a_small_stratum_is_not_judged_and_its_factors_stay_in_the_equation(cli):
    columns = split_plot(2, 2, 1, A=3)
    file = write("\n".join(",".join(map(str, row)) for row in [columns, *zip(*columns.values(), strict=True)]), "a.csv")
    ended = cli("analyze", file, "--method", "LEN89", "--method", "LN97", "--format", "csv")
    assert "C, D, CD cannot be judged for y: the 4 whole plots show too little" in ended.err
    assert {row["effect"] for row in csv_rows(ended.out) if not row["active"]} == {"C", "D", "CD"}
    (best,) = dispsim.predict(file, maximize=True, methods="LEN89").to_pylist()
    assert (best["A"], abs(best["C"]), abs(best["D"])) == (1, 1, 1)


def test_the_default_methods_are_those_that_can_take_one_stratum():
    assert set(dispsim.analyze(REPLICATED)["method"].to_pylist()) == {"PURE", "LEN89", "BP91", "BM86"}


def test_plots_without_pure_error_of_their_own_are_judged_by_the_other_methods():
    columns = split_plot(3, 1, 1, D=40)
    columns = {name: np.tile(own, 2) for name, own in columns.items()}
    columns["y"] = columns["y"] + np.random.default_rng(1).normal(size=32).round(3)
    found = examined(columns, ["PURE", "LEN89"])
    assert found.findings[0].verdict(3) is None and 3 in found.active


@pytest.mark.parametrize("blocked", [False, True])
def test_bounds_are_for_a_run_in_a_new_plot(blocked):
    columns = split_plot(1, 1, 4, blocked=blocked, A=2, B=5)
    (between, between_df), (within, within_df) = textbook(columns, 1, 1, 4)
    (row,) = dispsim.predict(columns, terms="A,B,AB", at="A=1,B=1").to_pylist()
    # The mean of a cell has a quarter of the variance of one run, which is half of the sum of the mean squares.
    parts = 1.25 * np.array([between, within]) / 2
    df = parts.sum() ** 2 / (parts**2 / [between_df, within_df]).sum()
    mean = columns["y"][(columns["A"] > 0) & (columns["B"] > 0)].mean()
    assert (row["low"], row["high"]) == pytest.approx(stats.t.interval(0.95, df, mean, parts.sum() ** 0.5))


def test_a_lost_row_does_not_let_the_plots_leak_into_the_other_effects():
    columns = split_plot(1, 2, 3, A=2)
    columns["y"] += 1000.0 * (columns["WholePlot"] == 1)
    low, high = dispsim.predict(columns, terms="A,C", at=["A=-1,C=1", "A=1,C=1"], drop=[2])["predicted"].to_pylist()
    matrix = np.column_stack([columns["A"], np.eye(6)[columns["WholePlot"] - 1]])[1:]
    assert high - low == pytest.approx(2 * np.linalg.lstsq(matrix, columns["y"][1:])[0][0], abs=0.01)


def test_two_plots_give_no_interval(caplog):
    (row,) = dispsim.predict(split_plot(1, 3, 1, A=3), terms="A,D", maximize=True).to_pylist()
    assert (row["low"], row["high"]) == (None, None) and "leaves no whole plot to show" in caplog.text


def test_a_factor_that_is_confounded_with_blocks_stays_in_the_equation(cli):
    ended = cli("predict", EXPERIMENTS / "hard_factor_in_blocks.csv", "--maximize", "--format", "csv")
    (row,) = csv_rows(ended.out)
    assert (row["OvenTemp_C"], row["BakeTime_min"], float(row["predicted"])) == ("160", "30", pytest.approx(67.025))
    assert "its effect of -12.69 cannot be told from a shift between the 2 of them" in ended.err


def test_blocks_that_hold_a_factor_give_the_bounds_of_whole_plots():
    columns = split_plot(1, 2, 3, A=2, C=9)
    as_blocks = {"Block" if name == "WholePlot" else name: own for name, own in columns.items()}
    one, other = (dispsim.predict(each, terms="A,C", maximize=True).to_pylist()[0] for each in (columns, as_blocks))
    assert (one["low"], one["high"]) == pytest.approx((other["low"], other["high"]))


def test_a_faulty_run_is_found_within_its_plot_and_a_wild_plot_is_none():
    columns = split_plot(2, 2, 1, A=3)
    columns["y"] += 500.0 * (columns["WholePlot"] == 2)
    assert examined(columns).suspect is None and not examined(columns).variances.found
    columns["y"][9] += 25
    suspect = examined(columns).suspect
    assert (suspect.row, suspect.error, suspect.declared.columns[0]) == (11, pytest.approx(25, abs=5), 0)


def test_a_noisier_level_is_found_within_plots():
    columns = split_plot(1, 4, 1, A=3)
    columns["y"] = columns["y"] + (columns["E"] > 0) * np.random.default_rng(1).normal(0, 8, 32).round(3)
    found = examined(columns, location="A")
    assert (found.variances.found, found.suspect) == ([4], None)


def test_the_rates_hold_within_plots_and_in_an_unbalanced_design():
    rates = stratum_rates(Case("", (), design="2^3", copies=3, hard=1, absent=3), count := 100)
    remarks = remark_rates(Case("", hard=2), count)
    assert max(*rates.values(), *remarks.values()) < 0.05 + z_limit(8) * (0.05 * 0.95 / count) ** 0.5


def test_plots_names_a_column_if_there_is_one_and_else_a_folder(cli, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        "dispsim.report.experiment.effect_plots.save", lambda figure, path: drawn.append(path.parent.name)
    )
    file = write(REPLICATED.read_text().replace("WholePlot", "Load"), "a.csv")
    words = ["analyze", file, "--method", "PURE"]
    assert "Load marks 6 whole plots" in cli(*words, "--plots", "Load").out and not drawn
    assert "say so with --whole-plots Load" in cli(*words, "--plots", "load").err
    assert "warning" not in cli(*words, "--plots", "Peel_N", "--whole-plots", "Load").err
    assert set(drawn) == {"load", "Peel_N"}
