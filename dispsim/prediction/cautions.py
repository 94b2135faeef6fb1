"""What could make a fitted equation mislead."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from dispsim.analysis.remark import Remark
from dispsim.designs.regular import Word
from dispsim.prediction.equation import products
from dispsim.prediction.fitting import Fit, is_confounded

_MOST_RIVALS = 20_000
_WHOLLY, _PARTLY = 1 - 1e-9, 0.3  # correlations; a lost run leaves less than the second, and PB12 has a third


@dataclass(frozen=True, kw_only=True)
class NoTerms(Remark):
    code = "no_terms"


@dataclass(frozen=True, kw_only=True)
class NoDegreesOfFreedom(Remark):
    code = "no_degrees_of_freedom"


@dataclass(frozen=True, kw_only=True)
class NoPlotError(Remark):
    """The terms account for every difference between the whole plots, so nothing shows how far a new one may lie."""

    code = "no_plot_error"


@dataclass(frozen=True, kw_only=True)
class ExactFit(Remark):
    code = "exact_fit"


@dataclass(frozen=True, kw_only=True)
class Curved(Remark):
    code = "curvature"
    centre: float  # the mean of the centre points, on the file's scale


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
    differences: dict[Word, float]
    groups: int


def of_fit(fit: Fit) -> Iterator[Remark]:
    name = fit.observed.label
    if not fit.terms:
        yield NoTerms(subject=name)
    if fit.plots and not fit.plots.between_df:
        yield NoPlotError(subject=name)
    elif not (fit.df or fit.plots):
        yield NoDegreesOfFreedom(subject=name)
    elif fit.df and fit.squares <= 1e-24 * (fit.observed.values**2).sum():
        yield ExactFit(subject=name)
    if fit.bend is not None:
        centre = fit.observed.values[fit.observed.table.is_centre].mean()
        yield Curved(subject=name, centre=fit.observed.undone(centre))
    if fit.terms:
        yield from _aliasing(fit)
        yield from _confounding(fit)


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
    """Where the plots' error is known it allows for the confounding, and nothing need be said."""
    table = fit.observed.table
    labels = table.blocks if table.plots and fit.plots and fit.plots.between_df else table.groups
    if labels and not (fit.plots and not table.plots):
        own = {term: 2 * fit.equation.coefficients[term] for term in fit.terms if is_confounded(table, term, labels)}
        if own:
            yield ConfoundedTerms(subject=fit.observed.label, differences=own, groups=len(set(labels)))
