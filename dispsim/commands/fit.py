"""`fit`: one model of a whole experiment, from any table of runs to the best settings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from importlib.util import find_spec
from pathlib import Path

import pyarrow as pa

from dispsim.analysis.transforms import transform_named
from dispsim.commands.fit_goal import ByResponse, GoalOptions, bounds_of, check_reach
from dispsim.commands.options import as_names
from dispsim.commands.reading import DataOptions
from dispsim.datafile.formats.memory import Source
from dispsim.datafile.load import load_runs
from dispsim.display.fit.settings import all_warnings
from dispsim.display.fit.story import Story
from dispsim.display.fit.tables import effects_table, remarks_table, settings_table
from dispsim.display.fit.text import fit_text, reading_lines
from dispsim.fitting.result import FittedExperiment, Treatment, response_names
from dispsim.fitting.scales import SCALES
from dispsim.prediction.request import Settings
from dispsim.support.errors import InputError, at, require_extra
from dispsim.support.files import PathLike
from dispsim.support.notices import log


@dataclass(frozen=True, kw_only=True)
class FitOptions(DataOptions, GoalOptions):
    """As the user gave them; `execute` checks them."""

    covariates: Iterable[str] | None = ()
    bounds: ByResponse = None
    transform: str | None = None
    report: PathLike | None = None


class Fit:
    """A fitted experiment, as `dispsim.fit` returns it. Printing it gives the text of the command.

    Attributes
    ----------
    effects : pyarrow.Table
        Every main effect and two-factor interaction, and any longer one that is likely: its `difference` on the
        fitted `scale`, its 95% bounds `low` and `high`, and the `probability` of its sign.
    remarks : pyarrow.Table
        What looks wrong or needs care, each with a `code`, a `subject`, a `probability` and a `text`.
    settings : pyarrow.Table
        The answer to the aim, limits or `at` that `dispsim.fit` was given, in the form that `predict` returns.
    """

    def __init__(self, story: Story) -> None:
        self._story = story

    @cached_property
    def effects(self) -> pa.Table:
        return effects_table(self._story.experiment)

    @cached_property
    def remarks(self) -> pa.Table:
        return remarks_table(self._story.experiment)

    @cached_property
    def settings(self) -> pa.Table:
        return settings_table(self._story.experiment, self._story.answer)

    def predict(self, at: Settings | Iterable[Settings]) -> pa.Table:
        """Predict one new run at some settings.

        Parameters
        ----------
        at : mapping, or list of mappings
            A setting for each factor that is not free, in the file's units.

        Returns
        -------
        pyarrow.Table
            A row for each setting and response: the factors, `response`, `predicted`, and the 95% bounds `low` and
            `high`. The last column, `chance`, is null.

        Examples
        --------
        >>> dispsim.fit("coating.csv").predict({"Temp": 170, "Speed": 2})  # doctest: +SKIP
        """
        return self._asked(GoalOptions(at=[at] if isinstance(at, Mapping) else at))

    def best(
        self,
        *,
        maximize: str | None = None,
        minimize: str | None = None,
        target: ByResponse = None,
        at_least: ByResponse = None,
        at_most: ByResponse = None,
        discrete: Iterable[str] = (),
        at: Settings | Iterable[Settings] = (),
    ) -> pa.Table:
        """Find the best settings within the levels that were tried.

        Parameters
        ----------
        maximize, minimize : str, optional
            The response to make highest, or lowest.
        target : mapping, optional
            One response, and the value to aim for.
        at_least, at_most : mapping, optional
            Limits, by response. Without an aim, the settings are those with the best chance of meeting them all.
        discrete : list of str, optional
            Factors that take only whole numbers, or only their levels if those are not whole.
        at : mapping, or list of mappings, optional
            Factors to hold. Each mapping gets its own answer.

        Returns
        -------
        pyarrow.Table
            As from `predict`, with the `chance` that one new run meets every limit. If the limits or the target cannot
            be met, a warning goes to the logger `dispsim`.

        Examples
        --------
        >>> dispsim.fit("runs.csv").best(maximize="Strength", at_most={"Cost": 12})  # doctest: +SKIP
        """
        options = GoalOptions(**{name: value for name, value in locals().items() if name != "self"})
        if not (maximize or minimize or at_least or at_most or target is not None):
            raise InputError("say what is best: give maximize, minimize or target, or limits in at_least or at_most")
        return self._asked(options)

    def _asked(self, options: GoalOptions) -> pa.Table:
        experiment = self._story.experiment
        goal, points = options.checked([*experiment.responses, *experiment.skipped], experiment.table.factors)
        check_reach(goal, experiment)
        story = replace(self._story, answer=experiment.answer(goal, points))
        log_warnings(story)
        return settings_table(experiment, story.answer)

    def __str__(self) -> str:
        return fit_text(self._story).removesuffix("\n")

    __repr__ = __str__

    def _repr_html_(self) -> str:
        """The report in a frame of its own, so that its styles leave the notebook's alone."""
        if not (find_spec("matplotlib") and find_spec("jinja2")):
            return f"<pre>{escape(str(self))}</pre>"
        from dispsim.report.fit.page import page_text

        style = "width: 100%; height: 44rem; border: 0"
        return (
            f'<iframe sandbox title="dispsim fit" style="{style}" srcdoc="{escape(page_text(self._story))}"></iframe>'
        )


def fit(
    data: Source,
    *,
    covariates: Iterable[str] = (),
    bounds: ByResponse = None,
    transform: str | None = None,
    maximize: str | None = None,
    minimize: str | None = None,
    target: ByResponse = None,
    at_least: ByResponse = None,
    at_most: ByResponse = None,
    discrete: Iterable[str] = (),
    at: Settings | Iterable[Settings] = (),
    report: PathLike | None = None,
    responses: Iterable[str] = (),
    factors: Iterable[str] | None = None,
    high: Mapping[str, object] | Iterable[str] | None = None,
    blocks: str | None = None,
    plots: str | None = None,
    run_order: str | None = None,
    repeats: Iterable[str] | None = None,
    drop: Iterable[int] = (),
    sheet: str | None = None,
    hidden: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Fit:
    """Fit one model to any table of two-level runs, allowing for a faulty run, a drift, groups and uneven noise.

    Parameters
    ----------
    data : path, DataFrame, pyarrow.Table or dict of columns
        One row for each run. Rows are numbered as in a file, so the first run is row 2.
    covariates : list of str, optional
        Columns that were measured but not set, such as the humidity, to allow for.
    bounds : mapping, optional
        The least and the most that a response can be, like ``{"Yield": (0, 100)}``.
    transform : {"none", "log", "logit", "sqrt", "inverse"}, optional
        The scale to fit on. By default the data choose among the first three.
    maximize, minimize, target, at_least, at_most, discrete, at : optional
        As for `Fit.best`. The answer is then in the result's `settings`, its text and the report.
    report : path, optional
        A web page to write.
    responses, factors, high, blocks, plots, run_order, repeats, drop, sheet, hidden, encoding, decimal : optional
        How to read the data, as the command's options of those names. Every response is fitted unless some are named.

    Returns
    -------
    Fit
        With the tables `effects` and `remarks`, and the methods `predict` and `best`.

    Examples
    --------
    >>> result = dispsim.fit("runs.csv", covariates=["Humidity"])  # doctest: +SKIP
    >>> result.best(maximize="Strength", at_most={"Cost": 12})  # doctest: +SKIP
    """
    story = execute(FitOptions(**locals()))
    log_warnings(story)
    return Fit(story)


def execute(options: FitOptions) -> Story:
    reading = replace(options.reading(), covariates=as_names(options.covariates or ()), every_response=True)
    transform = transform_named(options.transform, SCALES)
    if options.report is not None:
        require_extra("plot", "--report", "matplotlib", "jinja2")
        from dispsim.report.experiment.page import check_page_path

        check_page_path(Path(options.report))
    table = load_runs(options.data, reading)
    names = response_names(table, bool(reading.repeats))
    goal, points = options.checked(names, table.factors)
    treatment = Treatment(
        transform=transform,
        bounds=bounds_of(options.bounds, names),
        repeats=bool(reading.repeats),
        trusts_order=reading.run_order is not None,
    )
    with at(table.path):
        experiment = FittedExperiment(table, treatment)
    check_reach(goal, experiment)
    for reason in experiment.skipped.values():
        log.warning(f"{table.path}: not fitted: {reason}")
    story = Story(experiment, experiment.answer(goal, points), reading)
    if options.report is not None:
        from dispsim.report.fit.page import write_page

        write_page(story, Path(options.report))
        log.info(f"Wrote {options.report}.")
    return story


def log_warnings(story: Story) -> None:
    """Tell what a bare table of settings would hide. The command's text holds these itself."""
    experiment, goal = story.experiment, story.answer.goal
    doubts = [name for name in goal.responses if not experiment.responses[name].has_anything_clear]
    guesses = [f"No effect on {name} is clear, so these settings are a guess." for name in doubts]
    for text in (*guesses, *all_warnings(experiment, story.answer)):
        log.warning(f"{experiment.table.path}: {text}")


def log_notes(story: Story) -> None:
    """Tell how the file was read, and the remarks, beside a table in CSV or JSON."""
    log.info("\n".join(reading_lines(story)))
    for findings in story.findings:
        for text in filter(None, [findings.caution, *findings.remarks]):
            log.info(text)
    log_warnings(story)
