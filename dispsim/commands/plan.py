"""`plan`: choose a design by its power, and write its run sheet."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa

from dispsim.commands.options import as_names, comma_separated, option, seed_of, target_of
from dispsim.commands.run_sheet import SheetOptions
from dispsim.datafile.options import ReadOptions
from dispsim.designs.design import compact, default_factors
from dispsim.display.experiment.plan import advice
from dispsim.methods.base import Method
from dispsim.methods.labelled import named_methods
from dispsim.methods.plugins import MethodCatalogue, Plugin
from dispsim.planning.candidates import LEAST_FACTORS, MOST_FACTORS, Candidate, candidates
from dispsim.planning.comparison import Comparison, Goal, compare
from dispsim.planning.levels import cell_text
from dispsim.planning.run_sheet import OWN_COLUMNS, RESPONSE, run_sheet
from dispsim.planning.sheet_files import write_sheet
from dispsim.simulation.paths import forced_path
from dispsim.study.values import parse_delta
from dispsim.support import limits
from dispsim.support.errors import InputError, at, listed, require_extra, shown
from dispsim.support.files import PathLike
from dispsim.support.notices import log
from dispsim.support.numerals import parse_count, parse_number

_IMAGE_SUFFIXES = (".png", ".pdf", ".svg")


@dataclass(frozen=True, kw_only=True)
class PlanOptions(SheetOptions):
    """As the user gave them; `execute` checks them."""

    factors: int | str | Iterable[str]
    sigma: float | str | None = None
    difference: float | str | None = None
    active: int | str | None = None
    power: float | str | None = None
    delta: float | str | None = None
    methods: Iterable[str] = ()
    ier: float | str | None = None
    eer: float | str | None = None
    runs: int | str | None = None
    seed: int | str | None = None
    plot: PathLike | None = None
    plugins: Iterable[Plugin] = ()
    logs_advice: bool = True  # the printed table holds it itself


def plan(
    factors: int | str | Iterable[str],
    *,
    sigma: float = 1,
    difference: float | None = None,
    active: int | None = None,
    power: float = 0.8,
    delta: float | None = None,
    methods: Iterable[str] = (),
    ier: float | None = None,
    eer: float | None = None,
    runs: int | None = None,
    write: PathLike | None = None,
    seed: int | None = None,
    plot: PathLike | None = None,
    plugins: Iterable[Plugin] = (),
    levels: Mapping[str, Iterable[object]] | Iterable[str] = (),
    blocks: int | None = None,
    centre: int | None = None,
    replicates: int | None = None,
    hard: Iterable[str] = (),
    plots: int | None = None,
) -> pa.Table:
    """Return the simulated power of each sensible design for these factors, and write a run sheet if asked.

    Parameters
    ----------
    factors : int, str or list of str
        How many factors there are, or their names.
    sigma : float
        The standard deviation of one run's response.
    difference : float, optional
        The change between a factor's two levels that matters. Without it, the table has no power.
    active : int, optional
        How many factors have that difference; three by default.
    power : float
        The chance of finding each of them to aim for.
    delta : float, optional
        How many times the first factor multiplies the variance.
    methods, plugins : list, optional
        The methods to plan for, LEN89 by default, and the files or classes that define your own.
    ier, eer : float, optional
        The error rate to hold; an individual one of 0.05 by default.
    runs : int, optional
        Take only the design with this many runs.
    write : path, optional
        A new CSV or xlsx file for that design's run sheet.
    seed : int, optional
        For the run order and the simulation.
    plot : path, optional
        A file for a figure of power against the difference.
    levels : dict, optional
        The low and high settings of each factor on the sheet.
    blocks, centre, replicates : int, optional
        The sheet's numbers of blocks, of centre points in all, and of copies of each run.
    hard : str or list of str, optional
        The factors that are hard to change. They stay fixed within each whole plot of the sheet.
    plots : int, optional
        How many whole plots the sheet has in all.

    Returns
    -------
    pyarrow.Table
        A row for each design and method, with its power and the least difference that it detects. For a split plot,
        one row with only `design`, `runs` and `resolution`, since the simulation assumes full randomisation.

    Examples
    --------
    >>> dispsim.plan(5, sigma=1.2, difference=3)["design"].to_pylist()
    ['2^(5-2)', 'PB12', '2^(5-1)', 'PB20', 'PB24', '2^5']
    >>> table = dispsim.plan(["Oven", "Speed", "Primer"], runs=8, replicates=3, hard="Oven", plots=6, write="runs.csv")
    """
    return execute(PlanOptions(**locals())).table()


def execute(options: PlanOptions) -> Comparison:
    forced_path()
    goal, methods = _goal(options), _methods(options)
    designs = _designs(options, len(goal.factors))
    arrangement = options.arrangement(designs[0], goal.factors)
    path = Path(options.write or "")
    sheet, reading = run_sheet(arrangement, goal.seed, path) if arrangement else (None, ReadOptions())
    is_split = bool(arrangement and arrangement.plots)
    if options.plot is not None:
        if is_split:
            raise InputError("--plot draws a power that assumes full randomisation, so leave it out with --hard")
        require_extra("plot", "--plot", "matplotlib")
        if Path(options.plot).suffix not in _IMAGE_SUFFIXES or Path(options.plot) == path:
            raise InputError(f"--plot {options.plot}: name a file of its own that ends in {listed(_IMAGE_SUFFIXES)}")

    comparison = replace(Comparison(goal, []) if is_split else compare(goal, designs, methods), arrangement=arrangement)
    if options.plot is not None:
        from dispsim.report.power_plot import power_figure
        from dispsim.report.style import journal_style, save

        with journal_style():
            save(power_figure(comparison), Path(options.plot))
        log.info(f"Drew {options.plot}.")
    if arrangement and sheet:
        write_sheet(path, sheet)
        within = " within each block" if arrangement.blocking.count > 1 else ""
        if is_split:
            within = f" of the plots{within}, and of the runs within each plot"
        log.info(
            f"Wrote {options.write}, in a random order{within} (--seed gives another). Fill in {RESPONSE}, and then: "
            f"{reading.command('fit', path)}"
        )
    if options.logs_advice:
        for line in advice(comparison):
            log.info(line)
    return comparison


def _goal(options: PlanOptions) -> Goal:
    with at("--factors"):
        factors = _factors(options.factors)
    target, power = target_of(options.ier, options.eer), option("--power", options.power, _positive) or 0.8
    if not target.level < power < 1:
        raise InputError(
            f"--power: must lie between the error rate, {target.level:g}, and 1, not {power:g}; 80% is 0.8"
        )
    sigma, difference = (
        option("--sigma", options.sigma, _positive) or 1,
        option("--difference", options.difference, _positive),
    )
    if difference and difference / sigma > limits.MAX_BETA:
        raise InputError("--difference: is more than the limit of 1e8 times --sigma; check their units")
    active = option("--active", options.active, lambda text: parse_count(text, 1, limits.MAX_RUNS))
    if active and active > len(factors):
        raise InputError(f"--active: {active} factors cannot be active among {len(factors)}; name fewer")
    return Goal(
        factors=factors,
        sigma=sigma,
        difference=difference,
        active=active or min(3, len(factors)),
        power=power,
        delta=option("--delta", options.delta, parse_delta) or 1,
        rate=target.rate,
        level=target.level,
        seed=seed_of(options.seed),
    )


def _factors(given: int | str | Iterable[str]) -> tuple[str, ...]:
    names = comma_separated(given if isinstance(given, Iterable) else str(given))
    counted = len(names) == 1 and re.fullmatch(r"[-+\d.e ]+", names[0])
    count = parse_count(names[0], 0, 10**9) if counted else len(names)
    if not LEAST_FACTORS <= count <= MOST_FACTORS:
        few = "Fewer need replicates, and so a t test" if count < LEAST_FACTORS else "Screen more in two groups"
        raise InputError(
            f"plans are for {LEAST_FACTORS} to {MOST_FACTORS} factors, not {count}; give their number, or their names "
            f"with commas between. {few}."
        )
    if counted:
        return default_factors(count)
    factors, seen = tuple(cell_text(name) for name in names), {name.casefold() for name in OWN_COLUMNS}
    for name in factors:
        if compact(name).casefold() in seen:
            raise InputError(f"{shown(name)} is also the name of another factor, or of a run sheet's column; rename it")
        seen.add(compact(name).casefold())
    return factors


def _positive(text: str) -> float:
    if not 1e-100 <= (number := parse_number(text)) <= 1e100:
        raise InputError(f"must be a positive number, from 1e-100 to 1e100, not {shown(text)}")
    return number


def _methods(options: PlanOptions) -> list[Method]:
    with at("--method"):
        chosen = named_methods(as_names(options.methods) or ["LEN89"], MethodCatalogue(options.plugins))
        for each in chosen:
            if each.method.finds != "location":
                raise InputError(
                    f"{each.label} finds dispersion effects, and a plan's power is for effects on the mean; "
                    "choose a location method, or simulate this one with `dispsim run`"
                )
    return [each.method for each in chosen]


def _designs(options: PlanOptions, factors: int) -> list[Candidate]:
    designs = candidates(factors)
    sizes = listed(each.design.runs for each in designs)
    runs = option("--runs", options.runs, lambda text: parse_count(text, 1, 10**9))
    if runs is None and options.write is not None:
        raise InputError(f"--write needs --runs, to say which design; choose from {sizes}")
    if not (chosen := [each for each in designs if runs in (None, each.design.runs)]):
        raise InputError(f"--runs: there is no {runs}-run design here for {factors} factors; choose from {sizes}")
    return chosen
