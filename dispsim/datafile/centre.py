"""Which rows are centre points."""

from collections import defaultdict
from itertools import compress

import numpy as np

from dispsim.datafile.experiment import Factor
from dispsim.datafile.headings import says_counter, says_point_type
from dispsim.datafile.layout import Layout
from dispsim.datafile.levels import VERDICTS, is_centre
from dispsim.datafile.notes import Notes, in_rows
from dispsim.datafile.numbers import MISSING, Notation
from dispsim.datafile.options import Spelling
from dispsim.datafile.profiles import Profile, levels_of
from dispsim.datafile.table import Column
from dispsim.designs.replicates import is_orthogonal, run_labels
from dispsim.support import limits
from dispsim.support.arrays import Flags
from dispsim.support.errors import InputError, shown


def centre_rows(profiles: list[Profile], layout: Layout, spelling: Spelling, notes: Notes) -> set[int]:
    """Those marked so, or else those in which every possible factor that has a midpoint is at it."""
    rows = profiles[0].column.rows
    marked = _marked(profiles)
    if marked.any() and marked.mean() <= 0.5:
        return set(compress(rows, marked))
    centre = _at_midpoints(layout, spelling, notes)
    if centre is None and marked.all():
        raise InputError("every row is marked as a centre point; mark the factorial runs with CenterPt = 1")
    return set(compress(rows, marked if centre is None else centre))


def centre_settings(factor: Factor, column: Column, centre: set[int], notation: Notation) -> list[str | None]:
    """For each row, the factor's level if the row is a centre point and the factor is not at its midpoint."""
    settings: list[str | None] = []
    for row, cell in zip(column.rows, column.cells, strict=True):
        setting = None
        if row in centre and cell:
            low, high, level = levels_of([factor.low, factor.high, cell], notation)
            if not is_centre(level, low, high):
                setting = {low: factor.low, high: factor.high}.get(level, None if level in MISSING else cell)
        settings.append(setting)
    return settings


def _marked(profiles: list[Profile]) -> Flags:
    for profile in profiles:
        if says_point_type(profile.name):
            codes = [code for code, level in enumerate(profile.levels) if level in (0, "center", "centre")]
            return np.isin(profile.codes, codes)
    return np.zeros(len(profiles[0].codes), bool)


def _at_midpoints(layout: Layout, spelling: Spelling, notes: Notes) -> Flags | None:
    agreeing = defaultdict(list)
    for profile in layout.columns:
        for code, level in enumerate(profile.levels if len(profile.levels) == 3 else ()):
            if is_centre(level, *(other for other in profile.levels if other != level)):
                agreeing[(profile.codes == code).tobytes()].append(profile)
    for pattern, witnesses in sorted(agreeing.items(), key=lambda item: -len(item[1]))[:8]:
        centre = np.frombuffer(pattern, bool)
        if any(_strays(profile, centre) for profile in layout.inner):
            continue  # such as the axial runs of a composite design
        distinct = {each.pattern for each in witnesses}  # a factor in two units is one witness
        if len(distinct) > 1 or _stands_alone(witnesses[0], centre, layout, spelling, notes):
            return centre
    return None


def _strays(profile: Profile, centre: Flags) -> bool:
    """Whether a factor has, in these rows, a level that is neither its midpoint nor one of its two."""
    usual = set(profile.codes[~centre].tolist())
    if len(usual) != 2 or -1 in usual or profile.group:
        return False
    ends = [profile.levels[code] for code in usual]
    unusual = [profile.levels[code] for code in set(profile.codes[centre].tolist()) - usual - {-1}]
    return not all(is_centre(level, *ends) or level in MISSING for level in unusual)


def _stands_alone(lone: Profile, centre: Flags, layout: Layout, spelling: Spelling, notes: Notes) -> bool:
    """One midpoint may be a slip or a third level. It is a centre point if the other rows make a whole design."""
    others = [each for each in layout.inner if each.two_level and not each.group]
    corners = lone.codes[~centre]
    if any(each.signs[~centre].sum() == 0 for each in others):
        others = [each for each in others if each.coding not in VERDICTS or each.signs[~centre].sum() == 0]
    if not others or not lone.complete or len(corners) < limits.MIN_RUNS:
        return False
    columns = np.column_stack([each.signs[~centre] for each in others])
    own = np.where(corners == corners[0], 1.0, -1.0)
    levels = np.column_stack([np.unique(columns * columns[0], axis=1), own])
    counts_to_three = lone.integers in ([0, 1, 2], [1, 2, 3])
    could_be_outcome = counts_to_three or lone not in layout.inner
    if not is_orthogonal(levels) and (could_be_outcome or run_labels(levels) is None):
        return False
    all_text = not any(each.numeric for each in others)
    numbers_replicates = counts_to_three and (says_counter(lone.name) or lone.name in ("n", "r"))
    if lone.even and (numbers_replicates or not all_text):
        return False
    if not all_text or (lone.even and counts_to_three):
        notes.warn(
            f"took {in_rows(list(compress(lone.column.rows, centre)))} for centre points, although only "
            f"{shown(lone.name)} is at a midpoint; if it is not a factor, {spelling.regrouping(lone.name)}"
        )
    return True
