"""What `fit` says, and the rules behind its words."""

import re

import numpy as np
import pytest

import dispsim
from dispsim.designs.catalogue import named_design
from dispsim.fitting.effects import Estimate, Grade
from dispsim.fitting.measured import measured
from dispsim.fitting.remarks import remarks_of
from dispsim.fitting.response import FittedResponse
from tests.fitting.helpers import by, fitted, flat, one, simulated
from tests.helpers import CONFIGS


def codes(result):
    return by(result.remarks, "code")


@pytest.mark.parametrize(
    ("probability", "grade"), [(0.899, Grade.UNSEEN), (0.9, Grade.LIKELY), (0.974, Grade.LIKELY), (0.975, Grade.CLEAR)]
)
def test_an_effect_is_graded_by_the_probability_of_its_sign(probability, grade):
    assert Estimate(1, 0, 2, probability).grade is grade
    assert Estimate(1, 0, 2, probability, is_shift=True).grade is min(grade, Grade.LIKELY)


@pytest.mark.parametrize(("chance", "doubts"), [(0.19, []), (0.2, [True]), (0.49, [True]), (0.5, [False])])
def test_a_remark_is_stated_from_a_half_and_doubted_from_a_fifth(chance, doubts, monkeypatch):
    (response,) = fitted("drift")._story.experiment.responses.values()
    monkeypatch.setattr(response.posterior, "disturbance_probabilities", np.append(np.zeros(16), chance))
    assert [each.is_doubtful for each in remarks_of(response)] == doubts


@pytest.mark.parametrize(("odds", "scale"), [(9, "none"), (11, "log")])
def test_another_scale_must_be_ten_times_as_likely(odds, scale, monkeypatch):
    """Shrinking a response by a factor multiplies its evidence by that factor to the power ν."""
    (response,) = fitted("screen_disagrees")._story.experiment.responses.values()
    centred, old = response.measured.values - response.measured.values.mean(), response.measured
    monkeypatch.setattr(
        type(response.scale), "comparable", lambda self, _: centred / (odds if self.name == "log" else 1) ** (1 / 15)
    )
    assert FittedResponse.of(measured(old.table, "y", old.values, (-np.inf, np.inf), None, False)).scale.name == scale


def test_a_faulty_run_is_given_with_its_settings_and_what_the_others_suggest():
    assert one(fitted("typo_reverses_settings").remarks)["text"] == (
        "Row 5 looks faulty (chance over 99%). At Temp_C=160, Time_min=40, Speed_m_min=2.5, Primer_g=5, Adhesion_N is "
        "353, where the other runs suggest 36.1. The fit allows for this."
    )


def test_a_fault_too_large_for_the_model_is_said_to_blur_the_results():
    columns = simulated()
    columns["y"][3] = -5000
    assert "still blurs the results; correct it, or add --drop 5" in codes(dispsim.fit(columns))["faulty_run"]["text"]


@pytest.mark.parametrize(("aim", "is_confirmed"), [("maximize", True), ("minimize", False)])
def test_confirmation_runs_are_not_asked_for_twice(aim, is_confirmed):
    text = flat(fitted("confirmation_runs_appended", **{aim: "Adhesion_N"}))
    assert ("The 3 runs that were repeated at these settings gave Adhesion_N from 48.5 to 49.1" in text) is is_confirmed
    assert ("Make two or three runs" in text) is not is_confirmed


def test_a_column_that_nothing_moves_may_be_a_covariate():
    assert "add --covariate Humidity" in flat(fitted("covariate", maximize="Bond_N"))


def test_a_drift_is_measured():
    assert "downwards as the runs went on (chance over 99%): by about -0.61 a run" in flat(fitted("drift"))  # −0.612


def test_a_standard_order_is_no_run_order():
    x = named_design("2^4").levels.T
    columns = {"RunOrder": np.arange(1, 17), **dict(zip("ABCD", x, strict=True)), "y": simulated()["y"]}
    assert "order in time" not in str(dispsim.fit(columns))
    assert "order in time" in str(dispsim.fit(columns, run_order="RunOrder"))


def test_a_wild_repeat_is_named_and_left_out():
    result = fitted("wild_repeat", repeats="Y1,Y2,Y3")
    assert "In row 8, Y2 is 0.547" in codes(result)["wild_repeat"]["text"]
    at = {"Current_A": 160, "Travel_mm_s": 8, "Gap_mm": 1, "Gas_L_min": 16}
    assert one(result.predict(at))["predicted"] == pytest.approx(5.52, abs=0.2)  # 3.86 with it


def test_with_nothing_clear_that_is_said_first(caplog):
    result = dispsim.fit(simulated(mean=lambda x: 0), maximize="y")
    assert str(result).split("\n\n")[1].startswith("No effect on y is clear. Noise alone could give these results")
    assert "Free:" not in str(result)
    assert "these settings are a guess" in caplog.text


@pytest.mark.parametrize(("factors", "is_crowded"), [(5, False), (6, True)])
def test_nearly_as_many_factors_as_runs_draw_a_caution(factors, is_crowded):
    result = dispsim.fit(simulated(named_design("2^(7-4)").levels[:, :factors]), factors=list("ABCDEF"[:factors]))
    assert ("crowded" in codes(result)) is is_crowded


def test_aliases_are_summed_until_added_runs_tell_them_apart():
    before, after = (dispsim.fit(CONFIGS / name) for name in ("sealing.csv", "sealing_more.csv"))
    effects = by(before.effects, "effect")
    assert max(effects[name]["probability"] for name in ("Speed", "Temp:Pressure")) < 0.975
    assert by(before.remarks, "subject")["Speed + Temp:Pressure"]["probability"] > 0.975
    assert "clear Speed from 20 to 40, or else +4.5 +2.9 to +5.7 Temp with Pressure" in flat(before)
    assert "dispsim augment" in str(before)
    assert "or else" not in str(after)
    assert by(after.effects, "effect")["Temp:Pressure"]["probability"] > 0.975


def test_an_alias_with_the_opposite_sign_is_subtracted():
    x = [[-1, -1, -1], [1, -1, 1], [-1, 1, 1], [1, 1, -1]]
    result = dispsim.fit(simulated(np.tile(x, (3, 1)), lambda x: 3 * x[0] + 3 * x[1] + 3 * x[2]), factors="A,B,C")
    assert "C - AB" in by(result.remarks, "subject")


def test_two_blocks_cannot_make_a_factor_clear_but_six_plots_could():
    result = fitted("hard_factor_in_blocks")
    assert by(result.effects, "effect")["OvenTemp_C"]["probability"] > 0.975
    assert "likely OvenTemp_C from 160 to 200" in flat(result)
    assert "cannot be told from a shift" in flat(result)
    assert "cannot be told from a shift" not in flat(fitted("split_plot_replicated"))
    assert "cannot be told from a shift" in codes(fitted("centre_block_hides_curvature"))["curvature"]["text"]


def test_a_free_factor_with_wide_bounds_is_not_waved_through():
    assert "say little about OvenTemp_C" in flat(fitted("split_plot_replicated", maximize="Peel_N"))


def test_two_faulty_runs_draw_a_warning():
    columns = simulated("2^5")
    assert "two_faulty_runs" not in codes(dispsim.fit(columns))
    columns["y"][[3, 20]] += [15, -12]
    result = dispsim.fit(columns)
    assert codes(result)["two_faulty_runs"]["subject"] == "5, 22"
    assert "--drop 5,22" in flat(result)


def test_a_lone_interaction_draws_a_warning():
    result = dispsim.fit(simulated("2^5", lambda x: 3 * x[0] + x[1] * x[2] * x[3] * x[4]))
    assert codes(result)["lone_interaction"]["subject"] == "BCDE"
    difference = float(re.search(r"by about (\S+)", flat(result))[1])
    assert difference == pytest.approx(2, abs=0.55)  # three standard errors


def test_a_longer_interaction_is_listed_only_if_likely():
    columns = simulated("2^5", lambda x: 3 * (1 + x[0]) * (1 + x[1]) * (1 + x[2]))
    effects = by(dispsim.fit(columns, transform="none").effects, "effect")
    assert list(effects)[:6] == ["A", "B", "C", "D", "E", "AB"]
    assert [len(name) for name in effects].count(2) == 10
    assert effects["ABC"]["difference"] == pytest.approx(6, abs=0.55)  # three standard errors
    assert all(row["probability"] >= 0.9 for name, row in effects.items() if len(name) > 2)


def test_effects_on_the_log_scale_are_multiples():
    columns = simulated(mean=lambda x: 0, noise=0.2)
    result = dispsim.fit(columns | {"y": columns["y"] * 3 ** (columns["A"] / 2) * 0.5 ** (columns["B"] / 2)})
    assert float(re.search(r"clear A from -1 to 1 ×(\S+)", flat(result))[1]) == pytest.approx(3, abs=0.02)
    assert by(result.effects, "effect")["B"]["difference"] == pytest.approx(np.log(0.5), abs=0.01)
    assert codes(result)["scale"]["subject"] == "log"


def test_predictions_are_cut_to_the_bounds():
    columns = simulated(mean=lambda x: 3 * x[0], noise=1)
    top = columns["y"].max()
    assert one(dispsim.fit(columns, bounds={"y": (None, top)}).best(maximize="y"))["high"] == top
