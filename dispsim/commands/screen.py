"""`screen`: each factor's probability of being active, in any table of two-level settings."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import pyarrow as pa

from dispsim.analysis.transforms import transform_named
from dispsim.commands.options import Parsed, option
from dispsim.commands.reading import DataOptions
from dispsim.datafile.formats.memory import Source
from dispsim.datafile.load import load_runs
from dispsim.datafile.run_table import RunTable
from dispsim.display.experiment.screening import screening_notes, screening_warnings
from dispsim.screening.posterior import Prior
from dispsim.screening.result import Screening, screened
from dispsim.support import limits
from dispsim.support.errors import InputError, at, shown
from dispsim.support.notices import log
from dispsim.support.numerals import parse_count, parse_number

_MOST_ORDER, _MOST_VALUES = 6, 10


@dataclass(frozen=True, kw_only=True)
class ScreenOptions(DataOptions):
    """As the user gave them; `screening` checks them."""

    gamma: float | str | Iterable[float | str] | None = ()
    order: int | str | Iterable[int | str] | None = ()
    most: int | str | None = None
    prior: float | str | None = None
    transform: str | None = None
    logs_notes: bool = True  # the printed table holds them itself

    def screening(self, table: RunTable) -> Screening:
        given = {
            "gammas": _several("--gamma", self.gamma, lambda text: _between(text, 0.01, 100)),
            "orders": _several("--order", self.order, lambda text: parse_count(text, 1, _MOST_ORDER)),
            "most": option("--most", self.most, lambda text: parse_count(text, 1, limits.MAX_RUNS)),
            "active": option("--prior", self.prior, lambda text: _between(text, 0.001, 0.999)),
        }
        prior = replace(Prior(), **{name: value for name, value in given.items() if value})  # type: ignore[arg-type]
        transform, repeats = transform_named(self.transform), bool(self.repeats)
        screening = screened(table, prior, stated_most=self.most is not None, transform=transform, repeats=repeats)
        for warning in screening_warnings(screening):
            log.warning(warning)
        return screening


def screen(
    data: Source,
    *,
    gamma: float | Iterable[float] = (),
    order: int | Iterable[int] = (),
    most: int | None = None,
    prior: float | None = None,
    transform: str | None = None,
    responses: Iterable[str] = (),
    factors: Iterable[str] | None = None,
    high: Mapping[str, object] | Iterable[str] | None = None,
    blocks: str | None = None,
    repeats: Iterable[str] | None = None,
    drop: Iterable[int] = (),
    sheet: str | None = None,
    hidden: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    plots: str | None = None,
    run_order: str | None = None,
) -> pa.Table:
    """Give each factor's probability of being active, alone or in an interaction, by Box and Meyer's method.

    The likeliest models, and any warnings, go to the logger ``dispsim``.

    Parameters
    ----------
    data : path, DataFrame, pyarrow.Table or dict of columns
        One row for each run. The runs need not be orthogonal.
    gamma : float or list of float, optional
        The size of an active term, over σ. The default averages over 0.5, 1, 2 and 4.
    order : int or list of int, optional
        The most factors in one term. The default averages over 1 and 2.
    most : int, optional
        The most factors that may be active; 6 by default.
    prior : float, optional
        Each factor's chance of being active beforehand; 0.25 by default.
    plots : str, optional
        The column of whole plots, which are fitted as blocks are.
    transform, responses, factors, high, blocks, run_order, repeats, drop, sheet, hidden, encoding, decimal : optional
        As for `analyze`.

    Returns
    -------
    pyarrow.Table
        One row for each response and factor, with its probability.

    Examples
    --------
    >>> runs = {"A": [-1, 1] * 4, "B": [-1, -1, 1, 1] * 2, "C": [-1] * 4 + [1] * 4}
    >>> runs["y"] = [60.2, 72.1, 59.4, 71.3, 60.9, 71.8, 59.1, 72.6]
    >>> [row["factor"] for row in dispsim.screen(runs).to_pylist() if row["probability"] > 0.5]
    ['A']
    """
    return execute(ScreenOptions(**locals())).table()


def execute(options: ScreenOptions) -> Screening:
    screening = options.screening(load_runs(options.data, options.reading()))
    if options.logs_notes:
        for note in screening_notes(screening, options.reading()):
            log.info(note)
    return screening


def _several(flag: str, given: object, parse: Callable[[str], Parsed]) -> tuple[Parsed, ...]:
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [] if given is None else [given]
    with at(flag):
        if len(found := tuple(dict.fromkeys(parse(str(each)) for each in values))) > _MOST_VALUES:
            raise InputError(f"{len(found)} values are more than the limit of {_MOST_VALUES}; give fewer")
    return found


def _between(text: str, least: float, most: float) -> float:
    if not least <= (number := parse_number(text)) <= most:
        raise InputError(f"must lie between {least:g} and {most:g}, not {shown(text)}")
    return number
