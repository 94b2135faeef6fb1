"""What could make a fitted equation, or a prediction from it, mislead."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from dispsim.analysis.remark import Remark
from dispsim.designs.least_squares import independent
from dispsim.designs.regular import Word
from dispsim.prediction.equation import products
from dispsim.prediction.fitting import Fit, block_columns
from dispsim.prediction.settings import Predicted

_MOST_RIVALS = 20_000
_WHOLLY, _PARTLY = 1 - 1e-9, 0.3  # correlations; a lost run leaves less than the second, and PB12 has a third
_EDGE = 1 + 1e-9


@dataclass(frozen=True, kw_only=True)
class NoTerms(Remark):
    code = "no_terms"


@dataclass(frozen=True, kw_only=True)
class NoDegreesOfFreedom(Remark):
    code = "no_degrees_of_freedom"


@dataclass(frozen=True, kw_only=True)
class ExactFit(Remark):
    code = "exact_fit"


@dataclass(frozen=True, kw_only=True)
class Curved(Remark):
    code = "curvature"


@dataclass(frozen=True, kw_only=True)
class AliasedTerms(Remark):
    code = "aliased_terms"
    aliases: dict[Word, list[tuple[int, Word]]]  # by term, each with its sign


@dataclass(frozen=True, kw_only=True)
class PartlyAliasedTerms(Remark):
    code = "partly_aliased_terms"


@dataclass(frozen=True, kw_only=True)
class ConfoundedTerms(Remark):
    """Some terms cannot be told from a shift between the groups."""

    code = "confounded_terms"
    terms: list[Word]


@dataclass(frozen=True, kw_only=True)
class Extrapolation(Remark):
    code = "extrapolation"
    factor: int
    settings: list[float]  # coded


@dataclass(frozen=True, kw_only=True)
class OutOfReach(Remark):
    code = "target_out_of_reach"


@dataclass(frozen=True, kw_only=True)
class NoSuchValue(Remark):
    """A prediction on the scale that was fitted cannot be turned back."""

    code = "no_such_value"


def of_fit(fit: Fit) -> Iterator[Remark]:
    name = fit.observed.label
    if not fit.terms:
        yield NoTerms(subject=name)
    if not fit.df:
        yield NoDegreesOfFreedom(subject=name)
    elif fit.squares <= 1e-24 * (fit.observed.values**2).sum():
        yield ExactFit(subject=name)
    if fit.curved:
        yield Curved(subject=name)
    if fit.terms:
        yield from _aliasing(fit)
        yield from _confounding(fit)


def of_predictions(fit: Fit, rows: Sequence[Predicted]) -> Iterator[Remark]:
    for place, factor in enumerate(fit.observed.table.factors):
        if beyond := [row.point[place] for row in rows if abs(row.point.get(place, 0)) > _EDGE]:
            yield Extrapolation(subject=factor.name, factor=place, settings=beyond)
    if not all(row.on_target for row in rows):
        yield OutOfReach(subject=fit.observed.source)
    if any(row.value is None for row in rows):
        yield NoSuchValue(subject=fit.observed.source)


def _aliasing(fit: Fit) -> Iterator[Remark]:
    """Only effects that are at least as plausible count: those no longer than the term, and all two-factor ones."""
    table, terms = fit.observed.table, fit.terms
    lengths = range(1, max(2, *map(len, terms)) + 1)
    words = (word for length in lengths for word in combinations(range(len(table.factors)), length))
    rivals = list(islice(words, _MOST_RIVALS))
    distinct = np.unique(table.settings[~table.is_centre], axis=0)
    own, others = (products(distinct, each) for each in (terms, rivals))
    overlaps = own.T @ others / np.outer(*(np.linalg.norm(each, axis=0) + 1e-300 for each in (own, others)))
    aliases, is_partly = {}, False
    for term, row in zip(terms, overlaps, strict=True):
        near = [(rivals[i], row[i]) for i in np.flatnonzero(np.abs(row) > _PARTLY)]
        near = [(word, overlap) for word, overlap in near if word not in terms and len(word) <= max(2, len(term))]
        if whole := [(round(overlap), word) for word, overlap in near if abs(overlap) > _WHOLLY]:
            aliases[term] = whole
        is_partly |= len(whole) < len(near)
    if aliases:
        yield AliasedTerms(subject=fit.observed.label, aliases=aliases)
    if is_partly:
        yield PartlyAliasedTerms(subject=fit.observed.label)


def _confounding(fit: Fit) -> Iterator[Remark]:
    table = fit.observed.table
    corners = table.settings[~table.is_centre]
    blocks = np.column_stack([np.ones(len(corners)), block_columns(table)[~table.is_centre]])
    if terms := [
        each for each in fit.terms if not independent(np.column_stack([blocks, products(corners, [each])]))[-1]
    ]:
        yield ConfoundedTerms(subject=fit.observed.label, terms=terms)
