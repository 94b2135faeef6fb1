"""The chosen settings against the truth of invented files, and against a search of a whole grid."""

from itertools import product

import numpy as np
import pytest

import dispsim
from tests.fitting.helpers import by, figures, fitted, flat, one, simulated
from tests.helpers import CONFIGS, EXPERIMENTS


@pytest.mark.parametrize(
    ("name", "best", "predicted", "remark"),
    [
        ("hard_factor_in_blocks", {"OvenTemp_C": 160, "BakeTime_min": 30}, 67.03, ("group_shift", "OvenTemp_C")),
        ("split_plot_replicated", {"Speed_m_min": 4, "Primer_g_m2": 10}, None, None),
        ("typo_reverses_settings", {"Temp_C": 180, "Speed_m_min": 1.5, "Primer_g": 10}, 54.09, ("faulty_run", "5")),
        ("suspect_replicate_no_effect", {"Temp_C": 170, "Pressure_bar": 4, "Dwell_s": 1}, 36, ("faulty_run", "11")),
        ("drift", {"Current_A": 14, "Bath_C": 55, "Stir_rpm": 100}, None, ("drift", "RunOrder")),
        ("prediction_past_100_percent", {"Temp_C": 80, "Time_min": 90, "Catalyst_g": 3}, 98.67, ("scale", "logit")),
        ("centre_block_hides_curvature", {"Temp_C": 80, "Time_min": 90}, None, ("curvature", None)),
        ("confirmation_runs_appended", {"Temp_C": 180, "Speed_m_min": 1.5, "Primer_g": 10}, 48.3, None),
        ("confirmation_runs_in_design", {"Temp_C": 180, "Speed_m_min": 1.5, "Primer_g": 10}, 48.3, None),
        ("augmented_runs", {"Temp_C": 180, "Time_min": 40}, None, None),
        ("screen_disagrees", {"Temp_C": 180, "Time_min": 40, "Speed_rpm": 200}, None, None),
        ("variances_contradict", {"Temp_C": 180, "Primer_g": 10}, None, ("dispersion", "Speed_rpm")),
        ("day_listed_twice", {"Temp_C": 180, "Speed_rpm": 100}, None, None),
    ],
)
def test_an_invented_file_gives_its_true_best_settings_and_its_remark(name, best, predicted, remark):
    result = fitted(name)
    row = one(result.best(maximize=result.effects["response"][0].as_py()))
    assert {factor: row[factor] for factor in best} == best
    assert predicted is None or row["predicted"] == pytest.approx(predicted, abs=0.25)  # that of least squares
    stated = [(each["code"], each["subject"]) for each in result.remarks.to_pylist() if each["probability"] >= 0.5]
    assert stated == ([remark] if remark else [])


def test_a_covariate_is_allowed_for():
    result = fitted("covariate", covariates="Humidity", maximize="Bond_N")
    assert figures(result.settings, "Clamp_kPa", "Glue_g_m2", "Open_min").tolist() == [[300, 140, 2]]
    assert "Each unit of Humidity changes Bond_N by -0.29" in one(result.remarks)["text"]


def test_the_centre_is_chosen_when_it_is_best():
    result = fitted("best_is_the_centre", maximize="Titre_g_L")
    row = one(result.settings)
    assert row["predicted"] > 71.5
    assert 65 < row["Temp_C"] < 75
    assert "centre averaged 71.9" in flat(result)
    assert "cannot say which factor bends" in flat(result)


def test_a_factor_that_drives_another_response_is_not_free():
    both = dispsim.fit(EXPERIMENTS / "two_responses.csv", maximize="Strength", at_most={"Cost": 11})
    assert figures(both.settings, "Temp_C", "Time_min", "Additive_g").tolist() == [[180, 40, 2]] * 2
    alone = fitted("two_responses", responses="Strength", maximize="Strength")
    assert "(matters only to Cost)" in flat(alone)
    assert all("Free: Filler_pct. " in flat(each) for each in (both, alone))
    with pytest.raises(dispsim.InputError, match="also set Additive_g, which has an effect"):
        alone.predict({"Temp_C": 170, "Time_min": 30})


def test_a_target_keeps_to_whole_numbers_where_asked():
    result = fitted("target_between_whole_numbers")
    free, whole = (
        one(result.best(target={"Flow_L_min": 50}, at={"Speed_rpm": 300}, discrete=each)) for each in ([], ["Blades"])
    )
    assert (free["predicted"], whole["Blades"]) == (pytest.approx(50), 3)
    assert not free["Blades"].is_integer()
    row = one(result.best(target={"Flow_L_min": 46}, discrete=["Blades"]))
    assert row["Speed_rpm"] == pytest.approx({2: 377.4, 3: 226.4}[row["Blades"]], abs=5)  # by least squares
    hinted = dispsim.fit(EXPERIMENTS / "target_between_whole_numbers.csv", target="50", at="Speed_rpm=300")
    assert "add --discrete Blades" in flat(hinted)


def test_words_and_broken_numbers_keep_to_their_levels(caplog):
    result = dispsim.fit(CONFIGS / "coating.csv", high={"Gas": "Argon"})
    row = one(result.best(target={"Adhesion": 45}, discrete=["Speed"], at={"Temp": 180}))
    assert row["Speed"] in (1.5, 2.5)
    assert row["Gas"] in ("Air", "Argon")
    assert "These come nearest" in caplog.text


def test_a_target_takes_the_quieter_level():
    assert one(fitted("variances_contradict").best(target={"Adhesion_N": 42}))["Speed_rpm"] == 100


def test_limits_that_cannot_be_met_are_said_to_be_so(caplog):
    result = fitted("two_responses")
    limits = {"at_least": {"Strength": 56}, "at_most": {"Cost": 9}}
    aimed, alone = result.best(minimize="Cost", **limits), result.best(**limits)
    assert caplog.text.count("No settings within the levels that were tried") == 2
    assert aimed == alone
    assert alone["chance"][0].as_py() < 0.1


def test_a_limit_beyond_a_responses_bounds_is_sure_or_hopeless():
    result = fitted("prediction_past_100_percent")
    assert one(result.best(maximize="Yield_pct", at_most={"Yield_pct": 100}))["chance"] == 1
    assert one(result.best(at_least={"Yield_pct": 101}))["chance"] == 0
    with pytest.raises(dispsim.InputError, match="stays between 0 and 100"):
        result.best(target={"Yield_pct": 100})


@pytest.fixture(scope="module")
def three_responses():
    columns = simulated("2^3", lambda x: 4 * x[0] + 3 * x[1] + 2 * x[2] + 2 * x[0] * x[1], noise=0.2)
    columns = {name: np.tile(values, 2) for name, values in columns.items()}
    a, b, c = (columns[name] for name in "ABC")
    noise = np.random.default_rng(1).normal(0, 0.3, (3, 16))
    columns |= {"y": columns["y"] + noise[0], "u": 3 * a + b + c + noise[1], "v": 3 * b - a + 2 * b * c + c + noise[2]}
    result = dispsim.fit(columns, factors="A,B,C")
    grid = np.array(list(product(np.linspace(-1, 1, 21), repeat=3)))
    responses = result._story.experiment.responses
    return result, grid, {name: each.scale.undo(each.surface.at(grid)) for name, each in responses.items()}


@pytest.mark.parametrize("limits", [{"u": 1}, {"u": 1, "v": 0}, {"u": -2, "v": -1}, {"u": 3.5, "v": 2}])
def test_no_point_of_a_grid_beats_the_best_under_limits(three_responses, limits):
    result, _, means = three_responses
    rows = by(result.best(maximize="y", at_most=limits), "response")
    is_allowed = np.all([means[name] <= most for name, most in limits.items()], axis=0)
    assert all(rows[name]["predicted"] <= most for name, most in limits.items())
    assert rows["y"]["predicted"] >= means["y"][is_allowed].max() - 0.02


def test_no_point_of_a_grid_has_a_better_chance(three_responses):
    result, grid, means = three_responses
    row = result.best(at_least={"y": 52, "u": 0}, at_most={"u": 2, "v": 3}).to_pylist()[0]
    near, responses = grid[(means["y"] > 51) & (np.abs(means["u"] - 1) < 0.5)][::3], result._story.experiment.responses
    ranges = {"y": (52, np.inf), "u": (0, 2), "v": (-np.inf, 3)}
    chances = np.prod([responses[name].within(near, *ends) for name, ends in ranges.items()], axis=0)
    assert row["chance"] >= chances.max() - 0.01


def test_no_point_on_a_target_has_narrower_bounds(three_responses):
    result, grid, means = three_responses
    row = by(result.best(target={"y": 51}), "response")["y"]
    rivals = result._story.experiment.responses["y"].predict(grid[np.abs(means["y"] - 51) < 0.02])
    assert row["predicted"] == pytest.approx(51)
    assert row["high"] - row["low"] <= 1.02 * np.ptp(rivals, axis=1).min()


def test_the_chance_is_that_which_the_bounds_imply(three_responses):
    result, at = three_responses[0], {"A": 1, "B": 0.5, "C": -1}
    rows = by(result.predict(at), "response")
    table = result.best(
        at=at, at_least={"y": rows["y"]["low"], "u": rows["u"]["low"]}, at_most={"u": rows["u"]["high"]}
    )
    assert table["chance"].to_pylist() == pytest.approx([0.975 * 0.95] * 3, abs=1e-3)


def test_the_search_climbs_where_there_are_too_many_corners_to_list():
    signs = np.array([1, -1, 1, 1, -1, -1, 1, -1, 1, 1, -1])
    columns = simulated("PB12", lambda x: signs * np.linspace(1, 3, 11) @ x, noise=0.1)
    names = list(columns)[:-1]
    result, corners = dispsim.fit(columns, factors=names), np.array(list(product([-1.0, 1.0], repeat=11)))
    lowest = corners[result._story.experiment.responses["y"].surface.at(corners).argmin()]
    assert figures(result.best(minimize="y"), *names)[0].tolist() == lowest.tolist()


def test_the_inverse_scale_turns_the_aim_and_the_bounds_round():
    columns = simulated(mean=lambda x: 20 * x[0])
    row = one(
        dispsim.fit(columns | {"y": 1 / columns["y"]}, transform="inverse").best(maximize="y", at_least={"y": 0.02})
    )
    assert row["A"] == -1
    assert row["low"] < 1 / 30 < row["high"]
    assert row["chance"] > 0.99
