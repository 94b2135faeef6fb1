"""Columns that sort the rows into blocks, days, batches or whole plots, and the contrasts that they confound."""

from collections import defaultdict

import numpy as np

from dispsim.datafile.experiment import Grouping
from dispsim.datafile.headings import Group, says_response
from dispsim.datafile.levels import VERDICTS
from dispsim.datafile.notes import Notes
from dispsim.datafile.options import Spelling
from dispsim.datafile.profiles import Profile
from dispsim.designs.design import Design
from dispsim.support.arrays import Floats, Integers
from dispsim.support.errors import listed, shown

_MOST_GUESSED = 8  # more are the answers to a survey, or the like
_TINY = 1e-9


def is_named_grouping(column: Profile) -> bool:
    if column.group is None or len(column.levels) < 2:
        return False
    if column.group is Group.BLOCK:
        return True
    most = len(column.codes) * (1 if column.group is Group.REPLICATE else 0.5)
    mostly_filled = sum(column.counts) >= len(column.codes) / 2
    return (
        mostly_filled and len(column.levels) <= most and column.counts[0] > 1 and (column.even or _holds_labels(column))
    )


def is_grouping_by_structure(column: Profile, design: Design, runs: Integers, *, among_factors: bool) -> bool:
    """Labels that split the design as a plan would, or come in stretches or equally often, or stand among factors."""
    count = len(column.levels)
    if not (column.complete and 2 <= count <= len(runs) / 2 and _holds_labels(column)):
        return False
    if says_response(column.name) or (column.coding in VERDICTS and count == 2) or labels_runs(column, design, runs):
        return False
    if column.even and count > 2 and is_planned(column, design, runs):
        return column.labelled or among_factors
    in_stretches = np.count_nonzero(np.diff(column.codes)) == count - 1
    if column.numeric:
        return among_factors and column.consecutive and (column.even or in_stretches)
    return among_factors or (column.even and count > 2) or (in_stretches and column.counts[-1] > 1)


def labels_among(candidates: list[Profile], design: Design, runs: Integers) -> list[Profile]:
    """Of several possible responses, those that split the design as only a plan would, as lot numbers do."""
    numbered = [each for each in candidates if each.even and each.integers and not says_response(each.name)]
    planned = [each for each in numbered if is_planned(each, design, runs)]
    return planned if len(planned) < len(candidates) else []


def believable(columns: list[Profile], chosen: str | None, spelling: Spelling, notes: Notes) -> list[Profile]:
    guessed = [each for each in columns if not each.group and each.name != chosen]
    if len(guessed) <= _MOST_GUESSED:
        return columns
    notes.warn(
        f"ignored {listed(each.name for each in guessed)}, which are too many to be groupings of the runs; "
        f"if one is, {spelling.regrouping('COLUMN')}"
    )
    return [each for each in columns if each not in guessed]


def labels_runs(column: Profile, design: Design, runs: Integers) -> bool:
    """Whether it has one label for each run of a replicated design, as a standard order does."""
    pairs = set(zip(runs.tolist(), column.codes.tolist(), strict=True))
    return column.labelled and len(pairs) == len(column.levels) == design.runs


def numbers_replicates(column: Profile, runs: Integers) -> bool:
    """Whether it goes 1, 2, … through the copies of every run."""
    once_each = len(set(zip(runs.tolist(), column.codes.tolist(), strict=True))) == len(runs)
    return (
        column.consecutive and column.complete and once_each and set(np.bincount(runs)) == {len(column.levels)} != {1}
    )


def is_planned(column: Profile, design: Design, runs: Integers) -> bool:
    """Whether each contrast is either wholly confounded with it or not at all."""
    return all(confounding(column, design, runs).values())


def confounding(column: Profile, design: Design, runs: Integers) -> dict[int, bool]:
    contrasts = design.contrasts[runs]
    # An estimate weighs each row by its share of its run.
    touched = _explained(column, contrasts / np.bincount(runs)[runs, None]) > _TINY
    wholly = _explained(column, contrasts) > 1 - _TINY
    return {int(contrast): bool(wholly[contrast]) for contrast in np.flatnonzero(touched)}


def describe_groupings(
    columns: list[Profile], chosen: str | None, design: Design, runs: Integers, spelling: Spelling, notes: Notes
) -> tuple[list[Grouping], dict[int, list[str]]]:
    """The groupings, and the marks that they put on contrasts. `chosen` is the one that the user calls blocks."""
    groupings, marks = [], defaultdict[int, list[str]](list)
    for column in columns:
        confounded = confounding(column, design, runs)
        blocks = column.name == chosen or column.group is Group.BLOCK
        held = [name for name, own in zip(design.factors, design.levels.T, strict=True) if _holds(column, own[runs])]
        by_structure = bool(held) and len(column.levels) > 2 and not blocks
        whole_plot = by_structure or (column.group is Group.WHOLE_PLOT and column.name != chosen)
        groupings.append(Grouping(column.name, confounded, whole_plot))
        label = "whole plot" if whole_plot else "Blocks" if blocks else column.name
        for contrast, wholly in confounded.items():
            if (mark := label if wholly else f"{label} (partly)") not in marks[contrast]:
                marks[contrast].append(mark)
        _tell(column, groupings[-1], held, blocks, design, spelling, notes)
    return groupings, dict(marks)


def _tell(
    column: Profile, grouping: Grouping, held: list[str], blocks: bool, design: Design, spelling: Spelling, notes: Notes
) -> None:
    name = shown(column.name)
    wholly, partly = (
        listed(design.effects[contrast] for contrast, own in grouping.confounded.items() if own == whole)
        for whole in (True, False)
    )
    parts = [f"confounded with {wholly}"] * bool(wholly) + [f"partly confounded with {partly}"] * bool(partly)
    fact = ", and ".join(parts) or "confounded with no effect"
    if grouping.whole_plot:
        notes.warn(
            f"{name} marks whole plots, and is {fact}. Whole-plot contrasts have their own error, usually a larger "
            "one, so judged with the rest they can look active when they are not. If these are not whole plots, "
            f"{spelling.regrouping(column.name)}"
        )
    elif blocks and held:
        notes.warn(
            f"{name} is {fact}. No block has both levels of {listed(held)}, as in the whole plots of a split-plot "
            "design, so those contrasts have their own error and can look active when they are not"
        )
    elif blocks or (column.group is Group.REPLICATE and not wholly):
        notes.readings.append(f"{column.name} holds {len(column.levels)} blocks, {fact}")
    else:
        risk = ", so differences between its groups can pass for effects"
        risk = risk if parts else ", but if it is a factor, its interactions are counted as error"
        notes.warn(
            f"took {name} for a grouping of the runs, not a factor or a response. It is {fact}{risk}; "
            f"to settle its role, {spelling.regrouping(column.name)}"
        )


def _holds_labels(column: Profile) -> bool:
    return not column.numeric or column.integers is not None


def _holds(column: Profile, levels: Floats) -> bool:
    """Whether a factor stays at one level within each group."""
    return bool(_explained(column, levels[:, None])[0] > 1 - _TINY)


def _explained(column: Profile, vectors: Floats) -> Floats:
    """The share of each vector's sum of squares that lies between the groups."""
    members = column.codes == np.unique(column.codes)[:, None]
    between = ((members @ vectors) ** 2 / members.sum(axis=1, keepdims=True)).sum(axis=0)
    return np.asarray(between / (vectors**2).sum(axis=0))
