"""All that `fit` has to say, in the pieces that the terminal and the report each lay out in their own way."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dispsim.datafile.messages import in_stretches
from dispsim.datafile.options import IN_MEMORY, ReadOptions
from dispsim.display.fit.effects import EffectRow, change_heading, effect_rows, unseen
from dispsim.display.fit.numbers import joined
from dispsim.display.fit.remarks import all_is_well, remark_text, remark_texts
from dispsim.display.fit.settings import Advice, advice, free_factors
from dispsim.fitting.remarks import Remark
from dispsim.fitting.response import FittedResponse
from dispsim.fitting.result import Answer, FittedExperiment
from dispsim.support.notices import counted

_NEAR = 0.05  # coded: a run this near the chosen settings was made at them


@dataclass(frozen=True)
class Findings:
    """What the runs show of one response."""

    fitted: FittedResponse
    caution: str  # where nothing is clear
    heading: str  # of the column of changes
    rows: list[EffectRow]
    unseen: str
    remarks: list[str]
    all_is_well: str


@dataclass(frozen=True, eq=False)
class Story:
    experiment: FittedExperiment
    answer: Answer
    reading: ReadOptions

    @property
    def headline(self) -> str:
        table = self.experiment.table
        rows = {row for each in self.experiment.responses.values() for row in each.measured.table.rows}
        centre = len(rows.intersection(table.centre_rows))
        at_centre = f", {centre} of them at the centre" if centre else ""
        return f"{counted(len(table.factors), 'factor')} in {counted(len(rows), 'run')}{at_centre}"

    @property
    def facts(self) -> list[tuple[str, str]]:
        """How the file was read, as labels and texts."""
        experiment, table = self.experiment, self.experiment.table
        levels = {(factor.low, factor.high) for factor in table.factors}
        factors = ", ".join(f"{factor.name}\xa0({factor.low},\xa0{factor.high})" for factor in table.factors)
        if len(levels) == 1:
            factors = f"{', '.join(factor.name for factor in table.factors)}, each at {' and '.join(*levels)}"
        responses = joined(experiment.responses)
        if experiment.treatment.repeats:
            responses = f"the mean of {joined(table.responses)}"
        if experiment.treatment.transform not in (None, "none"):
            responses += f", fitted on the {experiment.treatment.transform} scale"
        order = table.order_column if experiment.has_order else None
        facts = [
            ("Factors", factors),
            ("Response" + "s" * (len(experiment.responses) > 1), responses),
            ("Allows for", ", ".join(self._allowances(order))),
            ("Left out", "; ".join(self._absences())),
            ("Ignored", ", ".join(name for name in table.ignored if name != order)),
            *(("Read", text) for text in table.readings),
        ]
        return [(label, text) for label, text in facts if text]

    def _allowances(self, order: str | None) -> Iterator[str]:
        table = self.experiment.table
        for names, labels, noun in (
            (table.block_columns, table.blocks, "block"),
            (table.plot_columns, table.plots, "whole plot"),
        ):
            if labels:
                yield f"{joined(names)} ({counted(len(set(labels)), noun)})"
        if order:
            yield f"{order} (the order in time)"
        yield from (f"{name} (a covariate)" for name in table.covariates)

    def _absences(self) -> Iterator[str]:
        responses = self.experiment.responses
        for name, each in responses.items():
            if lost := set(self.experiment.table.rows) - set(each.measured.table.rows):
                yield in_stretches(lost) + (f" of {name}" if len(responses) > 1 else "")
        yield from (f"{name}, which cannot be fitted" for name in self.experiment.skipped)

    @cached_property
    def findings(self) -> list[Findings]:
        found = []
        for name, fitted in self.experiment.responses.items():
            remarks = self.experiment.remarks[name]
            caution = "".join(remark_text(fitted, each) for each in remarks if each.code == "nothing_clear")
            if caution and len(self.experiment.responses) > 1 and name not in self.answer.goal.responses:
                caution += f" If it was a condition of the runs, and no result, add --covariate {shlex.quote(name)}."
            rows = effect_rows(fitted)
            said, is_well = remark_texts(fitted, remarks), all_is_well(fitted, remarks)
            found.append(Findings(fitted, caution, change_heading(fitted), rows, unseen(fitted), said, is_well))
        return found

    @cached_property
    def answers(self) -> list[Answer]:
        """What was asked for or, if nothing was, the two extremes of a lone response."""
        return [self.answer] if self.answer.choices else self.experiment.extremes

    @cached_property
    def advice(self) -> list[Advice]:
        return [advice(self.experiment, each.goal, choice) for each in self.answers for choice in each.choices]

    @cached_property
    def next_step(self) -> tuple[str, str]:
        """The one thing most worth doing now, and a command for it or an empty text."""
        asked = self.answer.goal.responses or list(self.experiment.responses)
        remarks = [(name, remark) for name in asked for remark in self.experiment.remarks[name]]
        for code in ("two_faulty_runs", "wild_repeat", "faulty_run", "lone_interaction", "nothing_clear", "aliased"):
            for name, remark in remarks:
                if remark.code == code and (step := self._step_for(name, remark, asked)):
                    return step
        if not self.answer.choices:
            return f"Run again, and {self._ask_for_an_aim()}", ""
        if not all(choice.meets_limits and choice.reaches_target for choice in self.answer.choices):
            return (
                "Ease what you ask for, or plan new runs with the levels moved in the direction of these settings.",
                "",
            )
        confirm = "Make two or three runs at these settings, add them to the file as new rows, and fit again."
        is_between = any((np.abs(choice.point) < 1).any() for choice in self.answer.choices)
        for name, remark in remarks:
            if remark.code == "curvature" and remark.figures["estimate"].is_shift:
                return "Run the centre and one corner in the same block, add them to the file, and fit again.", ""
            if remark.code == "curvature" and is_between and self.experiment.responses[name].bends.sum() > 1:
                return (
                    f"{confirm} To learn which factor bends, add runs that move one factor at a time from the centre.",
                    "",
                )
        confirmed = [self._confirmation(name) for name in asked]
        return confirmed[0] if all(confirmed) else confirm, ""

    def _step_for(self, name: str, remark: Remark, asked: list[str]) -> tuple[str, str] | None:
        match remark.code:
            case "two_faulty_runs":
                first, second = str(remark.subject).split(", ")
                return f"Check rows {first} and {second}. Correct them, or fit again with --drop {first},{second}.", ""
            case "faulty_run" | "wild_repeat" if not remark.is_doubtful:
                then = "confirm the settings with two or three runs." if self.answer.choices else self._ask_for_an_aim()
                return (
                    f"Check the record of row {remark.subject}, and correct it or make that run again. Then {then}",
                    "",
                )
            case "lone_interaction":
                return f"Test {remark.subject} by the classical methods before you rely on this fit:", self._command(
                    "analyze", name
                )
            case "nothing_clear" if not any(self.experiment.responses[each].has_anything_clear for each in asked):
                return "Add runs, or plan again with the levels further apart. To add some:", self._augment(name)
            case "aliased" if self.experiment.responses[name].doubts:
                return "Add the few runs that best tell the effects apart, and fit again:", self._augment(name)
        return None

    def _confirmation(self, name: str) -> str:
        """What the runs at the chosen settings gave, if they were repeated more often than the others."""
        (choice, *others), fitted = self.answer.choices, self.experiment.responses[name]
        settings = fitted.measured.layout.settings
        matters = np.setdiff1d(range(len(choice.point)), free_factors(self.experiment, choice))
        _, own, copies = np.unique(settings, axis=0, return_inverse=True, return_counts=True)
        is_there = (np.abs(settings - choice.point)[:, matters] < _NEAR).all(axis=1)
        values = fitted.measured.values[is_there & (copies[own.ravel()] > np.median(copies))]
        _, low, high = choice.predictions[name]
        if others or len(values) < 2 or not ((low <= values) & (values <= high)).all():
            return ""
        return (
            f"The {len(values)} runs that were repeated at these settings gave {name} from {values.min():.10g} to "
            f"{values.max():.10g}, within the bounds. No more runs are needed to confirm them."
        )

    def _ask_for_an_aim(self) -> str:
        first, *others = self.experiment.responses
        name = shlex.quote(first)
        if others:
            return f"say what you want, like --maximize {name} --at-most {shlex.quote(f'{others[0]}=')}VALUE."
        return f"say what you want: --maximize {name}, --minimize {name} or --target {shlex.quote(f'{first}=')}VALUE."

    def _augment(self, response: str) -> str:
        return f"{self._command('augment', response)} --runs 4 --write more.csv"

    def _command(self, name: str, response: str) -> str:
        """Another command for this response, which reads the file in the same way."""
        table, reading = self.experiment.table, self.reading
        if not reading.repeats and (len(table.responses) > 1 or table.measured or table.covariates):
            reading = replace(reading, responses=[response])
        scale = self.experiment.responses[response].scale.name
        path = table.path.with_name("YOUR_FILE.csv") if table.path == IN_MEMORY else table.path
        return reading.command(name, path, scale if scale not in ("none", "logit") else None)
