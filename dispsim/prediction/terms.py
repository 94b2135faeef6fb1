"""Which terms an equation gets."""

from collections.abc import Sequence

import numpy as np

from dispsim.analysis.checks.replication import Bend
from dispsim.analysis.observed import Observed
from dispsim.analysis.remark import first_of
from dispsim.analysis.result import Examined
from dispsim.designs.least_squares import TINY, LinearModel, independent
from dispsim.designs.regular import Word
from dispsim.prediction.equation import parts, products, shortest_first
from dispsim.prediction.fitting import CONFIDENCE, Fit, block_columns, fit
from dispsim.support.errors import InputError, listed


def fit_active(examined: Examined) -> Fit:
    """The fit of the effects that `analyze` calls active, under their likeliest names, and of their parents.

    A factor is never left out because it is confounded with groups: one that stands out as a shift between blocks, or
    that a split plot cannot judge, may well be real.
    """
    response, aside = examined.response, examined.set_aside
    observed = response.without(aside.row) if aside else response
    active = [word for column in examined.active if (word := examined.word(column))]
    shifts = [column for column in examined.standing_out if column in response.table.block_contrasts]
    kept = [word for column in (*shifts, *examined.unjudged) if len(word := examined.word(column)) == 1]
    terms = with_parents(observed, list(dict.fromkeys([*active, *kept])))
    return fit(observed, terms, curved=_is_curved(observed, terms, None if aside else examined))


def fit_stated(observed: Observed, terms: Sequence[Word], examined: Examined | None) -> Fit:
    """The fit of the user's terms, which must not be aliased with each other."""
    words = [(), *terms]
    columns = products(observed.table.settings[~observed.table.is_centre], words)
    if (kept := independent(columns)).all():
        return fit(observed, terms, curved=_is_curved(observed, terms, examined))
    place = int(kept.argmin())
    weights = LinearModel(columns[:, :place]).fit(columns[:, place]).coefficients
    others = [observed.named(words[i]) or "the mean" for i in np.flatnonzero(np.abs(weights) > 1e-6)]
    raise InputError(
        f"--terms: {observed.named(words[place])} is aliased with {listed(others)} in these runs, so they cannot be "
        "fitted together; leave it out"
    )


def with_parents(observed: Observed, active: Sequence[Word]) -> list[Word]:
    """The active terms and their parents, but for any that other terms, or for an interaction the blocks, measure."""
    table = observed.table
    parents = shortest_first(list({part for word in active for part in parts(word)} - {(), *active}))
    first = [(), *active, *(word for word in parents if len(word) == 1)]
    corners, blocks = table.settings[~table.is_centre], block_columns(table)[~table.is_centre]
    words = [*first, *(word for word in parents if len(word) > 1)]
    kept = independent(np.insert(products(corners, words), [len(first)], blocks, axis=1))
    kept = np.delete(kept, len(first) + np.arange(blocks.shape[1]))
    return [word for word, is_kept in zip(words, kept, strict=True) if word and is_kept]


def _is_curved(observed: Observed, terms: Sequence[Word], examined: Examined | None) -> bool:
    """Whether `analyze` finds curvature or, where it has no test, the centre points lie far from this equation."""
    from scipy.special import fdtrc

    bend = first_of(Bend, examined.remarks) if examined else None
    if bend and bend.curvature and bend.curvature.p_value is not None:
        return bend.curvature.is_clear and not bend.rests_on_suspect
    if not observed.table.centre_rows:
        return False
    flat, bent = fit(observed, terms), fit(observed, terms, curved=True)
    if not 0 < bent.df < flat.df or flat.squares <= TINY**2 * observed.values.var():
        return False
    return bool(not bent.squares or fdtrc(1, bent.df, bent.df * (flat.squares / bent.squares - 1)) <= 1 - CONFIDENCE)
