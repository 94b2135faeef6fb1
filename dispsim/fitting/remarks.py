"""What a reader should know about a fit besides its effects. `display/fit/remarks.py` has the words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dispsim.designs.design import word_name
from dispsim.designs.regular import Word
from dispsim.fitting import model
from dispsim.fitting.effects import estimates
from dispsim.fitting.leftovers import Leftovers
from dispsim.fitting.response import FittedResponse

# With this many factors for each degree of freedom, the prior takes much of the noise for small effects.
_CROWDED = 0.75
_BEYOND_THE_PRIOR = 2.5 * max(model.FAULT_SIZES)  # a fault of more than so many σ spills into the noise


@dataclass(frozen=True)
class Remark:
    code: str
    subject: str | None
    probability: float | None
    figures: Mapping[str, Any] = field(default_factory=dict)
    is_doubtful: bool = False  # so that it is worded with "may"


def remarks_of(fitted: FittedResponse) -> list[Remark]:
    """In the order in which to tell them."""
    checks = (_noise, _leftovers, _faulty_runs, _drift, _dispersion, _curvature, _shifts, _aliases, _scale, _covariates)
    return [remark for check in checks for remark in check(fitted)]


def name_of(fitted: FittedResponse, word: Word) -> str:
    return word_name(word, [factor.name for factor in fitted.measured.table.factors])


def _weighed(code: str, subject: str | None, probability: float, **figures: object) -> Remark:
    return Remark(code, subject, float(probability), figures, probability < model.STATED)


def _noise(fitted: FittedResponse) -> Iterator[Remark]:
    if not fitted.has_anything_clear:
        yield Remark("nothing_clear", None, None)
    layout = fitted.measured.layout
    if layout.factors >= _CROWDED * layout.freedom:
        yield Remark("crowded", None, None)


def _faulty_runs(fitted: FittedResponse) -> Iterator[Remark]:
    posterior, rows = fitted.posterior, fitted.measured.table.rows
    chances = posterior.disturbance_probabilities[: len(rows)]
    for place in sorted(np.flatnonzero(chances >= model.POSSIBLE).tolist(), key=lambda place: -chances[place]):
        error = posterior.disturbance(place)
        suggested = float(fitted.scale.undo(posterior.response[place] - error))
        blurs = abs(error) > _BEYOND_THE_PRIOR * posterior.noise
        yield _weighed(
            "faulty_run", str(rows[place]), chances[place], places=[place], suggested=[suggested], blurs=blurs
        )


def _drift(fitted: FittedResponse) -> Iterator[Remark]:
    posterior, order = fitted.posterior, fitted.measured.layout.run_order
    if order is not None and (chance := posterior.disturbance_probabilities[-1]) >= model.POSSIBLE:
        per_run = posterior.disturbance(len(order)) / order.std()
        yield _weighed(
            "drift", fitted.measured.table.order_column, chance, per_run=per_run, whole=per_run * np.ptp(order)
        )


def _dispersion(fitted: FittedResponse) -> Iterator[Remark]:
    total = fitted.posterior.total
    cells = total.decomposer.cells
    for factor in np.flatnonzero(fitted.dispersion >= model.POSSIBLE).tolist():
        ratio = cells.variance_ratio[1:][
            (total.variance_probabilities[1:] * (cells.noisy_factor[1:] == factor)).argmax()
        ]
        name = fitted.measured.table.factors[factor].name
        yield _weighed("dispersion", name, fitted.dispersion[factor], factor=factor, ratio=float(ratio))


def _curvature(fitted: FittedResponse) -> Iterator[Remark]:
    """Curvature is an effect, so its probability is that of its sign: it is stated if clear, and "may be" if likely."""
    if (bend := fitted.curvature) and (bend.grade or bend.is_shift):
        is_doubtful = bend.is_shift or bend.probability < model.CLEAR
        yield Remark("curvature", None, bend.probability, {"estimate": bend}, is_doubtful)


def _shifts(fitted: FittedResponse) -> Iterator[Remark]:
    for word, effect in fitted.effects.items():
        if effect.is_shift and (len(word) == 1 or effect.grade):
            yield Remark("group_shift", name_of(fitted, word), effect.probability, {"word": word})


def _aliases(fitted: FittedResponse) -> Iterator[Remark]:
    for chain in fitted.chains:
        terms = "".join(f" {'+' if sign > 0 else '-'} {name_of(fitted, word)}" for sign, word in chain.parts)
        yield Remark("aliased", terms.removeprefix(" + "), chain.total.probability, {"chain": chain})


def _scale(fitted: FittedResponse) -> Iterator[Remark]:
    total = fitted.posterior.total
    if total.scale > 0:
        yield Remark("scale", fitted.scale.name, float(total.scale_probabilities[total.scale]))


def _covariates(fitted: FittedResponse) -> Iterator[Remark]:
    for place, (name, values) in enumerate(fitted.measured.table.covariates.items()):
        (slope,) = estimates(fitted.posterior.slope(place), fitted.measured.layout)
        yield Remark("covariate", name, slope.probability, {"estimate": slope, "values": values})


def _leftovers(fitted: FittedResponse) -> Iterator[Remark]:
    """These warn that the model may be wrong, so they are given only from even odds."""
    leftovers, posterior = Leftovers(fitted.posterior), fitted.posterior
    if (pair := leftovers.two_faults()) and pair.probability >= model.STATED:
        suggested = fitted.scale.undo(posterior.response[list(pair.members)] - pair.sizes).tolist()
        rows = ", ".join(str(fitted.measured.table.rows[place]) for place in pair.members)
        yield _weighed("two_faulty_runs", rows, pair.probability, places=pair.members, suggested=suggested)
    if (lone := leftovers.interaction(fitted.found)) and lone.probability >= model.STATED:
        name = name_of(fitted, lone.members)
        yield _weighed("lone_interaction", name, lone.probability, word=lone.members, difference=lone.sizes[0])
