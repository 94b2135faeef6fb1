import math

import numpy as np
import pytest
from scipy import stats

from dispsim.designs.catalogue import named_design
from dispsim.model import Errors, Model, Term, shift
from dispsim.simulation.blocks import Source
from dispsim.support.errors import InputError
from tests.helpers import z_limit

DESIGN = named_design("2^4")
A, B, C, AB, AC, BC, ABC = (DESIGN.effects.index(name) for name in ("A", "B", "C", "AB", "AC", "BC", "ABC"))


def draw(model, count):
    return np.concatenate([batch.estimates for batch in Source.of(model, 1).batches(0, count)])


def test_shifts_are_the_published_ones():
    assert [shift(p) for p in (0.2, 0.5, 0.9)] == pytest.approx([1.114571, 1.959853, 3.241515], abs=1e-6)


@pytest.mark.parametrize("epower", [0.05000001, 0.051, 0.3, 0.999, 1 - 1e-12])
def test_a_shift_gives_its_power(epower):
    z = stats.norm.ppf(0.975)
    missed = stats.norm.cdf(z - shift(epower)) - stats.norm.cdf(-z - shift(epower))
    assert missed == pytest.approx(1 - epower, rel=1e-6)


@pytest.mark.parametrize(("first", "second"), [(9, 1), (4, 25), (0.25, 400)])
def test_simulated_estimates_follow_the_papers_formulas(first, second):
    model = Model(DESIGN, (Term(A, 1, first), Term(B, 1, second)), (Term(C, -1, 0.9),))
    variance = (first**0.5 + first**-0.5) * (second**0.5 + second**-0.5) / 2**6
    rho_a, rho_b = ((delta - 1) / (delta + 1) for delta in (first, second))
    estimates = draw(model, count := 200_000)
    limit = z_limit(3 * 35) / math.sqrt(count)
    assert model.standard_error() ** 2 == pytest.approx(variance)
    assert estimates.var(axis=0) / variance == pytest.approx(1, abs=limit * math.sqrt(2))
    assert estimates.mean(axis=0) / variance**0.5 == pytest.approx(-3.241515 * (np.arange(15) == C), abs=limit)
    correlations = np.corrcoef(estimates.T)[C, [AC, BC, ABC, A, AB]]
    assert correlations == pytest.approx([rho_a, rho_b, rho_a * rho_b, 0, 0], abs=limit)


def test_two_dispersion_effects_induce_one_in_their_interaction():
    variances = Model(DESIGN, (Term(A, 1, 4), Term(B, 1, 25))).variances()
    high = DESIGN.contrasts[:, AB] > 0
    assert variances[high].mean() / variances[~high].mean() == pytest.approx((1 + 4 * 25) / (4 + 25))


def test_a_negative_dispersion_effect_inverts_delta():
    assert Model(DESIGN, (Term(A, -1, 4),)).variances() == pytest.approx(Model(DESIGN, (Term(A, 1, 0.25),)).variances())


def test_additive_variances():
    assert Model(DESIGN, (Term(A, 1, 9),), variance="additive").variances()[:2] == pytest.approx([0.2, 1.8])
    with pytest.raises(InputError, match="variance 0, which is not positive"):
        Model(DESIGN, (Term(A, 1, 3), Term(B, 1, 3)), variance="additive").variances()


@pytest.mark.parametrize(
    ("errors", "law"),
    [(Errors(), stats.norm()), (Errors("t", 5), stats.t(5, scale=0.6**0.5)), (Errors("exponential"), stats.expon(-1))],
)
def test_errors_have_their_shape_centred_and_with_unit_variance(errors, law):
    assert (law.mean(), law.var()) == pytest.approx((0, 1))
    assert stats.kstest(errors.draw(np.random.default_rng(1), (20_000, 4)).ravel(), law.cdf).pvalue > 0.001
