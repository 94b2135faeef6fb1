"""Columns that sort the rows into blocks, days, batches or whole plots, and the contrasts that they confound."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from dispsim.datafile.roles.named import NamedColumns
from dispsim.datafile.table.columns import Column
from dispsim.datafile.values.levels import VERDICTS
from dispsim.datafile.values.notation import Notation
from dispsim.datafile.values.profiles import Profile
from dispsim.datafile.vocabulary.column_names import Group, says_response
from dispsim.designs.design import Design
from dispsim.support.arrays import Floats, Integers
from dispsim.support.errors import InputError, shown

WHOLE_PLOT = "whole plot"  # the alias of a contrast between plots
_MOST_GUESSED = 8  # more are the answers to a survey, or the like
_TINY = 1e-9


@dataclass(frozen=True)
class Grouping:
    """A column that sorts the rows into blocks, days, whole plots or the like."""

    name: str
    count: int  # of its groups
    confounded: dict[int, bool]  # the contrasts that it is confounded with, and whether wholly
    held: list[str]  # the factors that are constant within each group
    whole_plot: bool
    called_blocks: bool  # by its name, or by the user
    called_plots: bool
    within: str | None = None  # the column of replicates, in each of which its labels start again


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


def check_labels(blocks: Profile) -> None:
    if not blocks.complete:
        row = blocks.column.rows[int(blocks.codes.argmin())]
        raise InputError(f"row {row}: column {shown(blocks.name)} names no block; fill it in")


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


def unbelievable(columns: list[Profile], chosen: set[str]) -> list[Profile]:
    """Those that were guessed to be groupings, if they are too many."""
    guessed = [each for each in columns if not each.group and each.name not in chosen]
    return guessed if len(guessed) > _MOST_GUESSED else []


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


def sets_centre_apart(column: Profile, centre: set[int]) -> bool:
    """Whether it is a block or a day that holds all the factorial runs, but not all the centre points."""
    if column.group in (None, Group.REPLICATE, Group.WHOLE_PLOT) or not column.complete or len(column.levels) < 2:
        return False
    return len({code for row, code in zip(column.column.rows, column.codes, strict=True) if row not in centre}) == 1


def groupings_of(
    columns: list[Profile], named: NamedColumns, design: Design, runs: Integers, notation: Notation
) -> list[Grouping]:
    """What the user has called a column overrules its name and its structure."""
    others = [each for each in columns if each.name != named.plots]
    called_so = [each for each in others if each.group is Group.REPLICATE and len(each.levels) > 1]
    outer = next(iter(called_so or [each for each in others if _holds_replicates(each, runs)]), None)
    groupings = []
    for column in columns:
        is_named_plots = column.name == named.plots
        blocks = column.name == named.blocks or (column.group is Group.BLOCK and not is_named_plots)
        groups, within = column, None
        if outer and column is not outer and len(column.levels) > 1:
            labels = block_labels([outer.column, column.column], notation) or []
            nested = replace(column, levels=[*dict.fromkeys(labels)], codes=np.unique(labels, return_inverse=True)[1])
            restarts = len(nested.levels) > max(len(column.levels), len(outer.levels))
            # An operator or a machine is more likely the same one in each replicate.
            is_occasion = blocks or is_named_plots or column.group not in (None, Group.RESOURCE)
            if restarts and (is_occasion or is_planned(nested, design, runs)):
                groups, within = nested, outer.name
        held = [name for name, own in zip(design.factors, design.levels.T, strict=True) if _holds(groups, own[runs])]
        by_structure = bool(held) and len(column.levels) > 2 and not blocks
        plots = is_named_plots or (column.group is Group.WHOLE_PLOT and not blocks)
        confounded = confounding(groups, design, runs)
        groupings.append(
            Grouping(column.name, len(groups.levels), confounded, held, by_structure or plots, blocks, plots, within)
        )
    return groupings


def block_names(groupings: list[Grouping]) -> list[str]:
    return [each.name for each in groupings if not each.whole_plot]


def plot_names(groupings: list[Grouping]) -> list[str]:
    return [each.name for each in groupings if each.whole_plot]


def marks_of(groupings: list[Grouping]) -> dict[int, list[str]]:
    """What the groupings add to each contrast's aliases."""
    marks = defaultdict[int, list[str]](list)
    for grouping in groupings:
        label = WHOLE_PLOT if grouping.whole_plot else "Blocks" if grouping.called_blocks else grouping.name
        for contrast, wholly in grouping.confounded.items():
            if (mark := label if wholly else f"{label} (partly)") not in marks[contrast]:
                marks[contrast].append(mark)
    return dict(marks)


def block_labels(columns: list[Column], notation: Notation) -> list[str] | None:
    """Each row's block, where these columns are crossed."""
    labels = []
    for column in columns:
        profile = Profile.of(column, notation)
        labels.append([profile.spelled(code) for code in profile.codes])  # Mon and mon are one block
    return [" / ".join(row) for row in zip(*labels, strict=True)] or None


def _holds_replicates(column: Profile, runs: Integers) -> bool:
    """Whether each of its groups has every run."""
    pairs = set(zip(runs.tolist(), column.codes.tolist(), strict=True))
    return len(column.levels) > 1 and len(pairs) == len(column.levels) * (int(runs.max()) + 1)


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
