"""The settings that `predict` and `screen` advise can be followed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dispsim
from dispsim import InputError
from tests.helpers import EXPERIMENTS
from tests.prediction.test_predict import NOISE, A, B, C, D, figures, predicted, textbook

BLADES, CENTRE = EXPERIMENTS / "target_between_whole_numbers.csv", EXPERIMENTS / "best_is_the_centre.csv"


def test_a_count_draws_a_hint_and_then_keeps_to_whole_numbers(cli):
    assert "add --discrete Blades" in predicted(cli, BLADES, "--target", 46)[1]
    (row,), err = predicted(cli, BLADES, "--target", 46, "--discrete", "blades")
    assert (row["Blades"], float(row["Speed_rpm"]), row["predicted"]) == ("3", pytest.approx(226.4, abs=0.05), "46")
    assert "--discrete" not in err + predicted(cli, BLADES, "--maximize")[1]


@settings(max_examples=15)
@given(st.floats(30, 70), st.sampled_from([(2, 5), (9, 1), (0.5, 2.5)]), st.sampled_from([3, 3000]))
def test_discrete_settings_come_as_near_as_any_whole_numbers_do(target, levels, top):
    first, second = np.where(A > 0, levels[1], levels[0]), np.where(B > 0, top, 1)
    y = 50 + 6 * A + 4 * B + NOISE[:16] / 9
    columns = {"P": first, "Q": second, "C": C, "D": D, "y": y.round(6)}
    (row,) = dispsim.predict(columns, terms="P,Q", target=target, discrete=["P", "Q"]).to_pylist()
    allowed = levels if levels[0] % 1 else range(min(levels), max(levels) + 1)
    grid = np.array([(1, p, q) for p in allowed for q in range(1, top + 1)])
    values = grid @ np.linalg.lstsq(np.column_stack([np.ones(16), first, second]), columns["y"])[0]
    assert row["P"] in allowed and row["Q"] == pytest.approx(round(row["Q"]), abs=1e-6)
    # Among thousands of combinations only those beside the ideal one are tried, which may cost one step of P.
    slack = 1e-6 if top == 3 else 12 / max(len(allowed) - 1, 1) / 2
    assert abs(row["predicted"] - target) <= np.abs(values - target).min() + slack


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"discrete": "Blade"}, "--discrete: .*Blade"), ({"discrete": "Blades", "at": "Blades=2.5"}, "whole")],
)
def test_discrete_requests_that_cannot_be_met(options, cause):
    with pytest.raises(InputError, match=cause):
        dispsim.predict(BLADES, maximize=True, **options)


def test_a_percentage_stays_within_its_bounds_on_the_logit_scale(cli):
    file = EXPERIMENTS / "prediction_past_100_percent.csv"
    assert "is 102.39, outside the 0 to 100" in predicted(cli, file, "--maximize")[1]
    (row,), err = predicted(cli, file, "--maximize", "--transform", "logit")
    assert figures(row) == pytest.approx([98.67, 98.29, 98.96], abs=0.005) and "outside" not in err


def test_a_fraction_has_the_logit_of_its_percentage():
    y = 100 / (1 + np.exp(-A - B - NOISE[:16] / 5))
    one, other = (
        dispsim.predict({"A": A, "B": B, "C": C, "D": D, "y": y / unit}, terms="A,B", transform="logit", maximize=True)
        for unit in (1, 100)
    )
    assert one["high"][0].as_py() == pytest.approx(100 * other["high"][0].as_py())


def test_a_negative_prediction_of_a_positive_response_is_warned_of(caplog):
    dispsim.predict({"A": A, "B": B, "C": C, "D": D, "y": np.exp(A + B + NOISE[:16] / 9)}, terms="A,B", minimize=True)
    assert "although every run was above zero" in caplog.text


def test_the_centre_is_given_where_it_was_seen_to_be_best(cli):
    (row,), err = predicted(cli, CENTRE, "--maximize")
    assert "averaged 71.90 in Titre_g_L, above every corner," in err and "Free" not in err
    *levels, y = np.loadtxt(CENTRE, delimiter=",", skiprows=1, usecols=(1, 2, 5), unpack=True)
    temp, ph = (levels[0] - 70) / 10, levels[1] - 6
    assert (row["Temp_C"], row["pH"], row["Stir_rpm"]) == ("70", "6", "300")
    assert figures(row) == pytest.approx(textbook([temp, ph, temp == 0], y, [0, 0, 1]))
    for words in (["--minimize"], ["--maximize", "--at", "pH=7"]):
        (row,), err = predicted(cli, CENTRE, *words)
        assert row["Temp_C"] != "70" and "so the centre is given" not in err


def test_centre_points_in_a_block_of_their_own_are_quoted(cli):
    file = EXPERIMENTS / "centre_block_hides_curvature.csv"
    (row,), err = predicted(cli, file, "--at", "Temp_C=70,Time_min=60,Catalyst_g=2")
    assert float(row["predicted"]) == pytest.approx(54.97, abs=0.005)
    assert "4 runs at the centre, in a block of their own, averaged 63.65" in err
    assert "at the centre" not in predicted(cli, file)[1]


@pytest.mark.parametrize("responses", ["Strength", "Strength,Cost"])
def test_a_factor_that_drives_another_response_is_not_free(cli, responses):
    _, err = predicted(cli, EXPERIMENTS / "two_responses.csv", "--response", responses, "--maximize")
    assert "Additive_g is free for Strength alone: it drives Cost" in err
    assert "Free: Filler_pct (not" in err


@pytest.mark.parametrize(
    ("file", "rows"), [("confirmation_runs_appended.csv", "rows 18 to 20"), ("augmented_runs.csv", "rows 10 to 13")]
)
@pytest.mark.parametrize("command", ["analyze", "predict"])
def test_added_runs_are_named_as_such(cli, command, file, rows):
    err = cli(command, EXPERIMENTS / file, code=2).err
    assert f"{rows} were added to a whole design" in err and "mistyped" not in err
    assert err.endswith(f"run: dispsim fit {EXPERIMENTS / file}\n")


def test_added_runs_are_found_in_a_sorted_file_and_between_the_levels():
    columns = {
        "RunOrder": [17, *range(1, 17)],
        "A": [0.5, *A],
        "B": [1, *B],
        "C": [1, *C],
        "D": [1, *D],
        "y": NOISE[:17],
    }
    with pytest.raises(InputError, match="row 2 was added to a whole design"):
        dispsim.analyze(columns)


def test_a_slip_in_the_second_half_of_a_fold_over_is_no_added_run():
    columns = dict(zip("ABCD", np.array([A, B, C, D])[:, np.argsort(A * B * C * D, kind="stable")], strict=True))
    columns["B"][-1] *= -1
    with pytest.raises(InputError, match=r"mistyped|a run is missing"):
        dispsim.analyze(columns | {"y": NOISE[:16]})


def test_screen_offers_a_factor_that_its_prior_misses(cli):
    out = cli("screen", EXPERIMENTS / "screen_disagrees.csv").out
    assert "its main effect has p = 0.002" in " ".join(out.split()) and "Primer_g is not" not in out
    assert "--terms Temp_C,Time_min,Speed_rpm,Temp_C:Time_min" in out
