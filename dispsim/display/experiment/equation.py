"""A fitted equation as text, with as many digits as it needs to give back its own predictions."""

import math
from collections.abc import Sequence

from dispsim.prediction.equation import Equation
from dispsim.prediction.fitting import Fit
from dispsim.support.numerals import number_text


def equations(fit: Fit) -> list[tuple[str, str]]:
    """Labelled lines: the equation in coded units, how the factors are coded and, where that differs, in real units."""
    factors, used = fit.observed.table.factors, fit.equation.factors
    lines = [("Coded units", _text(fit, fit.equation, [1] * len(factors)))]
    if coded := [factors[place] for place in used if factors[place].values != (-1, 1)]:
        lines.append(("−1 and +1 are", "; ".join(f"{each.name} {each.low} and {each.high}" for each in coded)))
    if any(each.values for each in coded):
        sizes = [max(map(abs, each.values or [1])) for each in factors]
        units = [f"{each.name} in {each.unit}" for each in coded if each.values and each.unit]
        units += [f"{each.name} as −1 or +1" for each in coded if not each.values]
        lines.append(("Real units", _text(fit, fit.in_real_units, sizes) + f", with {', '.join(units)}" * bool(units)))
    return lines


def _text(fit: Fit, equation: Equation, sizes: Sequence[float]) -> str:
    """Rounding moves each term by less than the fourth digit of the largest effect."""
    coded = fit.equation.coefficients
    scale = max((abs(coded[word]) for word in fit.terms), default=0) or fit.deviation or abs(coded[()]) or 1
    pieces = []
    for word, value in equation.coefficients.items():
        size = sum(math.log10(sizes[factor]) for factor in word)
        rounded = round(value, 3 - math.floor(math.log10(scale)) + math.ceil(size))
        if rounded or word in coded:
            names = [fit.observed.table.factors[factor].name for factor in word]
            product = "·".join(name if name.isidentifier() else f"[{name}]" for name in names)
            pieces.append(f"{'−' if rounded < 0 else '+'} {number_text(abs(rounded))} {product}".rstrip())
    constant, *others = pieces
    return " ".join([fit.observed.label, "=", constant.removeprefix("+ ").replace(" ", ""), *others])
