import re
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dispsim.analysis.observed import Observed
from dispsim.datafile.load import load_runs
from dispsim.datafile.options import ReadOptions
from dispsim.designs.regular import standard_order
from dispsim.display.experiment.equation import equations
from dispsim.prediction.equation import Equation
from dispsim.prediction.fitting import fit
from dispsim.prediction.search import on_target
from research.coverage import coverage
from tests.helpers import z_limit

CORNERS = standard_order(4)
TERMS = st.lists(st.sampled_from([w for n in (1, 2, 3) for w in combinations(range(4), n)]), min_size=1, unique=True)
SEEDS = st.integers(0, 10**6)


def random_equation(terms, seed):
    return Equation(dict(zip([(), *terms], np.random.default_rng(seed).normal(size=15).tolist(), strict=False)))


def value(equation, point):
    return equation.at(np.array([[point.get(factor, 0) for factor in range(4)]]))[0]


@given(TERMS, SEEDS, st.sampled_from([-1, 1]))
def test_nothing_in_the_region_beats_the_best_corner(terms, seed, sign):
    equation, inside = random_equation(terms, seed), np.random.default_rng(seed).uniform(-1, 1, (99, 4))
    best = equation.best_corner(sign)
    assert sorted(best) == equation.factors
    assert sign * value(equation, best) == pytest.approx((sign * equation.at(np.vstack([CORNERS, inside]))).max())


@given(TERMS, SEEDS, st.floats(-6, 6), st.booleans())
def test_a_target_is_met_if_it_can_be_and_else_approached(terms, seed, target, first_in_words):
    equation = random_equation(terms, seed)
    point, reached = on_target(equation, target, {0: (-1.0, 1.0)} if first_in_words else {})
    parts = [CORNERS[CORNERS[:, 0] == level] for level in (-1, 1)] if first_in_words else [CORNERS]
    least = min(abs(target - np.clip(target, min(equation.at(each)), max(equation.at(each)))) for each in parts)
    assert abs(value(equation, point) - target) == pytest.approx(least, abs=1e-9)
    assert reached == (least < 1e-9)
    assert max(map(abs, point.values())) <= 1
    assert not first_in_words or abs(point.get(0, 1)) == 1


@given(TERMS, SEEDS, st.sampled_from([1e-9, 1, 1e7]), st.sampled_from([0, 1e6]))
def test_the_printed_equations_give_back_the_predictions(terms, seed, unit, offset):
    ranges = np.array([(1000, 1010), (-0.003, 0.001), (0, 5e5), (-1, 1)])
    real = np.where(CORNERS > 0, ranges[:, 1], ranges[:, 0])
    table = load_runs(dict(zip("ABCD", real.T, strict=True)) | {"y": np.arange(16) ** 1.5}, ReadOptions())
    values = unit * (offset + random_equation(terms, seed).at(CORNERS))
    observed = Observed(table=table, name="y", columns=["y"], transform=None, values=values)
    texts = dict(equations(fit(observed, terms)))
    for text, settings in [(texts["Coded units"], CORNERS), (texts.get("Real units", texts["Coded units"]), real)]:
        formula = re.sub(r"(?<=\d) (?=[A-D])|·", "*", text.removeprefix("y = ").replace("−", "-"))
        assert eval(formula, dict(zip("ABCD", settings.T, strict=True))) == pytest.approx(
            values, abs=np.ptp(values) / 200, rel=0
        )


def test_intervals_hold_their_level_with_the_true_terms_but_not_with_chosen_ones():
    held = coverage(4, 1, data_sets=400)
    means, errors = np.nanmean(held, axis=0), np.nanstd(held, axis=0) / 400**0.5
    assert means[0] == pytest.approx(0.95, abs=z_limit(2) * errors[0])
    assert means[2] < 0.95 - z_limit(2) * errors[2]
