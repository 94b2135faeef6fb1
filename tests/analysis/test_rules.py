"""Each rule behind a verdict, on data that fall just to either side of it."""

import numpy as np
import pytest

import dispsim
from dispsim.commands.analyze import AnalyzeOptions, execute
from dispsim.designs.catalogue import named_design
from tests.analysis.helpers import data_file, examined, said

DESIGN, SMALL = named_design("2^4"), named_design("2^3")
NOISE = np.array([0.3, -0.5, 0.8, -1.1, 0.2, 0.6, -0.9, 1.3, -0.4, 0.7, -0.1, 1.0, -0.65, 0.45, -0.75])


def with_estimates(**estimates):
    """A 2^4 whose coefficients are these, and otherwise NOISE."""
    own = [estimates.get(effect, noise) for effect, noise in zip(DESIGN.effects, NOISE, strict=True)]
    return data_file(DESIGN.levels, (500 + DESIGN.contrasts @ own).round(6))


def replicated(means, deviations):
    """A 2^3 made twice, whose two values lie this far above and below each mean."""
    values = np.concatenate([np.add(means, deviations), np.subtract(means, deviations)])
    return data_file(np.tile(SMALL.levels, (2, 1)), values.round(6))


def voter(name, declared):
    """A location method that declares the columns whose rank by size, from 0, is below `declared`."""

    class Voter(dispsim.Method):
        def statistic(self, data):
            sizes = np.sort(np.abs(data.estimates), axis=1)
            return np.abs(data.estimates) / sizes[:, [-declared - 1]]

    Voter.name = name
    return Voter


@pytest.mark.parametrize(
    ("declared", "active"),
    [((1, 2), "AB"), ((1, 1, 2), "A"), ((1, 2, 2), "AB"), ((1, 1, 2, 2), "AB"), ((1, 1, 1, 2), "A")],
)
def test_half_of_the_votes_make_an_effect_active(declared, active):
    plugins = [voter(f"V{place}", each) for place, each in enumerate(declared)]
    found = examined(with_estimates(A=400, B=20), [each.name for each in plugins], plugins=plugins)
    assert [DESIGN.effects[column] for column in found.active] == list(active)


def test_pure_error_outvotes_every_other_method():
    means = 50 + SMALL.contrasts @ [5, 5.1, 4.9, 5.2, 4.8, 5.3, 0]
    found = examined(replicated(means, np.abs(NOISE[:8])), ())
    assert sorted(found.active) == list(range(6))
    assert [each.name for each in found.findings if each.outcome.active.any()] == ["PURE"]


def test_the_other_methods_vote_where_pure_error_cannot_decide():
    found = examined(replicated(50 + SMALL.contrasts @ [20, *NOISE[:6]], 0), ())
    assert (found.active, [each.name for each in found.judges if not each.outcome]) == ([0], ["PURE"])


def test_a_dispersion_method_has_no_vote():
    assert examined(with_estimates(A=20), ["LEN89", "BH97", "JBMD"]).active == [0]
    assert examined(with_estimates(A=20), ["BH97"]).active == []


def test_a_shift_between_blocks_stands_out_but_is_not_active():
    y = 500 + DESIGN.contrasts @ [20, *NOISE[1:-1], 30]
    file = data_file(
        np.column_stack([DESIGN.levels, 1 + (DESIGN.contrasts[:, -1] > 0)]), y.round(6), [*"ABCD", "Block"]
    )
    assert (examined(file).standing_out, examined(file).active) == ([14, 0], [0])


@pytest.mark.parametrize(("large", "verdict"), [(8, "cannot be judged"), (0, "no dispersion effect found")])
def test_many_large_effects_leave_the_variances_unjudged(cli, large, verdict):
    names = ["A", "B", "C", "D", "AB", "AC", "AD", "BC"][:large]
    assert f"Variances of y: {verdict}" in said(cli, with_estimates(**{n: 20 + NOISE[i] for i, n in enumerate(names)}))


def test_among_replicates_a_faulty_row_and_a_noisy_half_can_both_fit(cli):
    deviations = np.where(SMALL.levels[:, 0] > 0, [1, 1, 1, 0.9, 1, 1.1, 1, 4], [0.2, 0, 0.1, 0, 0.15, 0, 0.12, 0])
    out = said(cli, replicated(50 + 9 * SMALL.levels[:, 1], deviations), "--method", "PURE")
    assert "unclear. A faulty run at row" in out and "a dispersion effect of A both fit" in out
    even = np.where(np.arange(8) == 7, 6, [1, 0.8, 1.2, 0.9, 0.7, 1.1, 1, 0])
    out = said(cli, replicated(50 + 9 * SMALL.levels[:, 1], even), "--method", "PURE")
    assert "Suspect run" in out and "no dispersion effect found" in out


@pytest.mark.parametrize(("rate", "tests"), [("ier", 1), ("eer", 7)])
def test_pure_error_holds_the_rate_that_is_asked_for(rate, tests):
    from scipy import stats

    critical = stats.t.isf(0.025 / tests, 8) * 2**0.5 / 4  # s = √2, in 16 rows
    file = replicated(50 + SMALL.contrasts[:, :2] @ [1.001 * critical, 0.999 * critical], 1)
    assert execute(AnalyzeOptions(data=file, methods=["PURE"], **{rate: 0.05})).examined["y"].active == [0]


@pytest.mark.parametrize(("share", "verdict"), [(1.01, "The response is curved"), (0.99, "no evidence of curvature")])
def test_curvature_is_clear_at_five_percent(cli, share, verdict):
    from scipy import stats

    bend = share * stats.t.isf(0.025, 2) * (1 / 8 + 1 / 3) ** 0.5  # the three centre points have s = 1
    y = np.append(50 + SMALL.contrasts @ [20, *NOISE[:6]], 50 + bend + np.array([-1, 0, 1]))
    assert verdict in said(cli, data_file(np.vstack([SMALL.levels, np.zeros((3, 3))]), y.round(6)))
