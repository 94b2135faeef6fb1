"""All that the user is told of the reader's guesses. One that could change the answer is a warning, with its cure."""

from collections import Counter
from collections.abc import Collection
from difflib import get_close_matches
from fractions import Fraction
from itertools import compress

import numpy as np

from dispsim.datafile.messages import Messages, in_rows, in_stretches
from dispsim.datafile.options import ReadOptions, Spelling, typed
from dispsim.datafile.roles.assign import Roles
from dispsim.datafile.roles.centre_points import CentrePoints
from dispsim.datafile.roles.design_search import DesignColumns
from dispsim.datafile.roles.faulty_factors import splits_runs
from dispsim.datafile.roles.groupings import Grouping
from dispsim.datafile.roles.layout import Layout, is_measured
from dispsim.datafile.roles.named import NamedColumns
from dispsim.datafile.roles.products import is_plain_product
from dispsim.datafile.roles.response_search import GuessedResponse
from dispsim.datafile.roles.rivals import other_role, possible_factors, product_of, sorted_duplicates
from dispsim.datafile.roles.settings_search import LooseRoles
from dispsim.datafile.table.columns import Column
from dispsim.datafile.values.factors import Factor
from dispsim.datafile.values.high_levels import CodedFactor
from dispsim.datafile.values.profiles import Profile
from dispsim.datafile.vocabulary.column_names import Group, group_named, says_response
from dispsim.designs.design import Design, word_name
from dispsim.support.arrays import Floats, Integers
from dispsim.support.errors import listed, shown


def about_hidden_rows(rows: list[int], spelling: Spelling, messages: Messages) -> None:
    if rows:
        cure = (
            f"say which with {spelling.hidden} include or {spelling.hidden} skip"
            if spelling.hidden
            else "unhide or delete them"
        )
        messages.warn(
            f"used {in_stretches(rows)}, which the workbook hides or filters out; such rows may or may not belong "
            f"to the experiment, so {cure}"
        )


def names_plots(text: str | None, profiles: list[Profile], messages: Messages) -> bool:
    """Whether `analyze --plots` names a column of whole plots. If not, it names a folder to draw in."""
    by_name = {each.name: each for each in profiles}
    if column := by_name.get(text or ""):
        is_labels = len(column.levels) > 2 and (column.labelled or column.even) and not says_response(column.name)
        if len(column.levels) <= len(column.codes) / 2 and (is_labels or column.group):
            return True
    folded = {name.casefold(): name for name, each in by_name.items() if not is_measured(each)}
    for near in get_close_matches((text or "").casefold(), folded, n=1, cutoff=0.8):
        messages.warn(
            f"took --plots {typed(text or '')} for a folder to draw in; if the column {shown(folded[near])} marks "
            f"whole plots, say so with --whole-plots {typed(folded[near])}"
        )
    return False


def about_used_columns(columns: list[Column], named: NamedColumns, options: ReadOptions, messages: Messages) -> None:
    if merged := [each.name for each in columns if each.merged and each.name not in named.responses]:
        messages.readings.append(f"Merged cells count for each row that they cover, in {listed(merged)}")
    hidden = [shown(each.name) for each in columns if each.hidden and each.name not in named.names]
    if hidden and not options.hidden:
        flag = options.spelling.hidden
        cure = f"confirm that with {flag} include, or use {flag} skip" if flag else "unhide or delete it"
        messages.warn(f"used column {listed(hidden)}, which the workbook hides; {cure}")


def about_centre_points(centre: CentrePoints, spelling: Spelling, messages: Messages) -> None:
    if name := centre.lone_witness:
        messages.warn(
            f"took {in_rows(sorted(centre.rows))} for centre points, although only {shown(name)} is at a midpoint; "
            f"if it is not a factor, {spelling.regrouping(name)}"
        )


def about_columns(roles: Roles, options: ReadOptions, messages: Messages) -> None:
    spelling = options.spelling
    if roles.guessed_response:
        _about_response(roles.guessed_response, messages)
    if too_many := roles.too_many_groupings:
        messages.warn(
            f"ignored {listed(each.name for each in too_many)}, which are too many to be groupings of the runs; "
            f"if one is, {spelling.regrouping('COLUMN')}"
        )
    if not options.factors:
        _about_duplicates(roles.found, spelling, messages)
        _about_factors(roles.found, roles.layout, spelling, messages)
        _about_ignored(roles, spelling, messages)
    elif left_out := [each.name for each in roles.unexplained if each.two_level and splits_runs(each, roles.runs)]:
        messages.readings.append(f"Rows that differ only in {listed(left_out)} count as replicates")
    _about_high_levels(roles.factors, spelling, messages)


def about_loose_columns(roles: LooseRoles, options: ReadOptions, messages: Messages) -> None:
    if roles.guessed_response:
        _about_response(roles.guessed_response, messages)
    if not options.factors:
        _about_duplicates(roles.found, options.spelling, messages)
        _about_factors(roles.found, roles.layout, options.spelling, messages)
        _about_misfits(roles.misfits, options.spelling, messages)
    _about_high_levels(roles.factors, options.spelling, messages)


def about_blocks(names: list[str], named: NamedColumns, spelling: Spelling, messages: Messages) -> None:
    """Where there are no contrasts for them to be confounded with."""
    for name in names:
        if name != named.blocks and group_named(name) not in (Group.BLOCK, Group.REPLICATE):
            messages.warn(f"took {shown(name)} for blocks; to settle its role, {spelling.regrouping(name)}")


def about_odd_settings(
    factors: list[Factor], settings: Floats, rows: list[int], messages: Messages, *, centre: bool
) -> None:
    """`settings` are those of `rows`, which are centre points or else runs that are not at a corner."""
    for factor, column in zip(factors, settings.T, strict=True):
        odd = ~np.isin(column, (-1, 0, 1) if centre else (-1, 1))
        if not odd.any():
            continue
        place = in_stretches(compress(rows, odd))
        fact = f"{factor.name} is {listed(dict.fromkeys(_setting_text(factor, each) for each in column[odd]))}"
        if centre:
            messages.warn(
                f"the centre points in {place} are off centre: {fact}, not {_setting_text(factor, 0)}; "
                "correct that if it is mistyped"
            )
        else:
            messages.warn(
                f"took {place} as set, although {fact} there, and usually {factor.low} or {factor.high}; "
                "correct that if it is mistyped"
            )


def _about_response(response: GuessedResponse, messages: Messages) -> None:
    took = f"took {shown(response.column.name)} for the response"
    if rivals := [shown(each.name) for each in response.rivals]:
        messages.warn(f"{took}, and not {listed(rivals)}; confirm or change that with --response")
    elif response.oddity:
        messages.warn(f"{took}, although it {response.oddity}; confirm that with --response")


def _about_duplicates(found: DesignColumns, spelling: Spelling, messages: Messages) -> None:
    cure = f"name the factors with {spelling.factors}"
    plain, odd = sorted_duplicates(found)
    if plain:
        messages.readings.append(f"Duplicates of factors, not used: {listed(plain)}")
    if odd:
        messages.warn(
            f"ignored a column that is a duplicate of a factor, and always changes together with it ({listed(odd)}). "
            f"If it is another variable, their effects cannot be told apart; to choose between them, {cure}"
        )
    if found.products:
        messages.readings.append(f"Products of factors, not used: {listed(each.name for each in found.products)}")
    negated = [
        column.name
        for column, parts in found.products.items()
        if all(each.integers == [-1, 1] for each in (column, *parts)) and not is_plain_product(column, parts)
    ]
    if negated:
        messages.warn(
            f"ignored {listed(negated)}, which is the product that it names but with the opposite sign; "
            f"if it is a factor, {cure}"
        )


def _about_high_levels(factors: list[CodedFactor], spelling: Spelling, messages: Messages) -> None:
    for own in factors:
        if own.contrary:
            messages.warn(
                f"{own.factor.name} is high ({own.factor.high}) where its duplicate {own.contrary.name} is low "
                f"({own.contrary.low}); to reverse the signs, use {_reversal(own.factor, spelling)}"
            )
    if guessed := [each.factor for each in factors if each.guessed]:
        choices = listed((f"{each.name} ({each.high} over {each.low})" for each in guessed), most=len(guessed))
        messages.warn(
            f"only the alphabet chose the high level of {choices}, and with it the signs of the effects; "
            f"confirm or reverse it with {spelling.high}, as in {_reversal(guessed[0], spelling)}"
        )


def about_replicates(
    runs: Integers,
    rows: list[int],
    responses: list[list[Fraction | None]],
    dropped: Collection[int],
    messages: Messages,
) -> None:
    copies = np.bincount(runs)
    usual = Counter(copies.tolist()).most_common(1)[0][0]
    if sorted(copies[copies != usual] - usual) == [-1, 1] and not dropped:
        many, few = ([rows[i] for i in np.flatnonzero(runs == run)] for run in (copies.argmax(), copies.argmin()))
        messages.warn(
            f"the run in {in_rows(many)} has one replicate more than the others, and that in {in_rows(few)} one "
            "fewer; check for a mistyped level"
        )
    if len(copies) < len(runs) and responses and len(set(zip(runs.tolist(), *responses, strict=True))) == len(copies):
        same = [rows[i] for i in np.flatnonzero(runs == copies.argmax())]
        messages.warn(
            f"{in_rows(same)} have the same settings and the same response, and no replicates differ; "
            "if rows were copied by mistake, remove them"
        )


def about_grouping(grouping: Grouping, design: Design, spelling: Spelling, messages: Messages) -> None:
    name = shown(grouping.name)
    wholly, partly = (
        listed(design.effects[contrast] for contrast, own in grouping.confounded.items() if own == whole)
        for whole in (True, False)
    )
    parts = [f"confounded with {wholly}"] * bool(wholly) + [f"partly confounded with {partly}"] * bool(partly)
    fact = ", and ".join(parts) or "confounded with no effect"
    restart = f" (its labels restart in each {grouping.within})" if grouping.within else ""
    if grouping.count == 1:
        messages.readings.append(f"{grouping.name} holds all the factorial runs in one block")
    elif grouping.called_plots:
        held = f", each at one level of {listed(grouping.held)}" if grouping.held else ""
        messages.readings.append(f"{grouping.name} marks {grouping.count} whole plots{restart}{held}")
    elif grouping.whole_plot:
        messages.warn(
            f"took {name} for the whole plots of a split-plot design, since none of its groups has both levels of "
            f"{listed(grouping.held)}. It is {fact}; to settle its role, {spelling.regrouping(grouping.name)}"
            + (f", or confirm it with {spelling.plots} {typed(grouping.name)}" if spelling.plots else "")
        )
    elif grouping.called_blocks and grouping.held:
        messages.warn(
            f"{name} is {fact}. No block has both levels of {listed(grouping.held)}, as in the whole plots of a "
            "split-plot design, so those contrasts have their own error and can look active when they are not"
            + (f"; to allow for that, add {spelling.plots} {typed(grouping.name)}" if spelling.plots else "")
        )
    elif grouping.called_blocks or (group_named(grouping.name) is Group.REPLICATE and not wholly):
        messages.readings.append(f"{grouping.name} holds {grouping.count} blocks{restart}, {fact}")
    else:
        risk = ", so differences between its groups can pass for effects"
        risk = risk if parts else ", but if it is a factor, its interactions are counted as error"
        messages.warn(
            f"took {name} for a grouping of the runs, not a factor or a response. It is {fact}{risk}; "
            f"to settle its role, {spelling.regrouping(grouping.name)}"
        )


def _about_factors(found: DesignColumns, layout: Layout, spelling: Spelling, messages: Messages) -> None:
    for factor in found.factors:
        others = [each for each in found.factors if each is not factor]
        if rival := other_role(factor, others, found, layout):
            word = product_of(others, factor)
            fact = f", confounded with {word_name(word, [each.name for each in others])}" if word else ""
            messages.warn(
                f"took {shown(factor.name)} for a factor, but it could be {rival}{fact}; "
                f"to settle its role, {spelling.regrouping(factor.name)}"
            )


def _about_ignored(roles: Roles, spelling: Spelling, messages: Messages) -> None:
    inner, replicated = set(roles.layout.inner), roles.design.runs < len(roles.runs)
    if replicated and (empty := [shown(each.name) for each in roles.unexplained if each.empty and each in inner]):
        messages.warn(f"took rows for replicates, but {listed(empty)} is empty; if it is a factor, fill it in")
    few_valued, splitting = possible_factors(roles.unexplained, roles.found.factors, roles.runs, roles.layout)
    _about_misfits(few_valued, spelling, messages)
    if splitting:
        messages.warn(
            f"took rows for replicates although they differ in {listed(shown(each.name) for each in splitting)}; "
            f"if that is a factor, give it two levels, and name the factors with {spelling.factors}"
        )


def _about_misfits(columns: list[Profile], spelling: Spelling, messages: Messages) -> None:
    if columns:
        messages.warn(
            f"ignored {listed(shown(each.name) for each in columns)}, which has few values but does not fit the "
            f"design; if it is a factor, check it for mistyped levels, and name the factors with {spelling.factors}"
        )


def _reversal(factor: Factor, spelling: Spelling) -> str:
    return spelling.high_setting.format(factor=typed(factor.name), level=typed(factor.low))


def _setting_text(factor: Factor, coded: float) -> str:
    return f"{factor.setting(coded):g} {factor.unit}".strip() if factor.values else f"{coded:g} in coded units"
