"""What `plan` prints: the designs side by side, and the smallest that will do."""

import math
from itertools import combinations

from dispsim.analysis.strata import LEAST_CONTRASTS
from dispsim.designs.design import word_name
from dispsim.designs.regular import regular_design
from dispsim.display.layout import columns, page, wrapped
from dispsim.display.measures import MEASURE_NAMES
from dispsim.planning.candidates import Candidate
from dispsim.planning.comparison import Comparison, Goal, Prospect
from dispsim.planning.run_sheet import Arrangement
from dispsim.planning.whole_plots import WholePlots
from dispsim.support.arrays import Floats
from dispsim.support.errors import listed
from dispsim.support.notices import counted

_ROMAN = {3: "III", 4: "IV", 5: "V", 6: "VI", 7: "VII", 8: "VIII"}


def goal_text(goal: Goal) -> str:
    unequal = f", and a dispersion effect of {goal.factors[0]} with Δ = {goal.delta:g}" * (goal.delta != 1)
    return f"{counted(len(goal.factors), 'factor')}, {goal.active} of them active, with σ = {goal.sigma:g}{unequal}"


def plan_text(comparison: Comparison) -> str:
    goal, prospects = comparison.goal, comparison.prospects
    if not prospects:
        return "\n".join(page(wrapped(text, "  ")) for text in advice(comparison))
    titles = [*["power (se)"] * (goal.difference is not None), "detectable (se)"]
    rows = [["design", "runs", "resolution", "method", *titles]]
    for each in prospects:
        design, resolution = each.candidate.design, _ROMAN.get(each.candidate.resolution or 0, "full")
        rows.append([design.name, str(design.runs), resolution, each.curve.method.name, *_figures(each)])
    notes = [f"Detectable: the least difference between a factor's two levels that is found with power {goal.power:g}."]
    if goal.difference is not None:
        notes.insert(0, f"Power: the chance of finding each active factor, if its difference is {goal.difference:g}.")
    if goal.delta != 1:
        rows[0].append("at Δ = 1")
        for row, each in zip(rows[1:], comparison.with_equal_variances().prospects, strict=True):
            row.append(", ".join(figure.split()[0] for figure in _figures(each)))
        notes.append("At Δ = 1: the same figures if the variances are equal, at the same mean variance.")
    if any(each.detectable is None for each in prospects):
        notes.append("None: no difference is large enough, since these methods need most effects to be negligible.")
    title = f"{goal_text(goal)}; simulated at an {MEASURE_NAMES[goal.rate]} of {goal.level:g}"
    paragraphs = ([line for text in group for line in wrapped(text, "  ")] for group in (advice(comparison), notes))
    return page(
        [
            *wrapped(title, "  "),
            "",
            *columns(rows, left=(0, 2, 3)),
            *(line for group in paragraphs if group for line in ["", *group]),
        ]
    )


def advice(comparison: Comparison) -> list[str]:
    """For each method, the smallest design that reaches the power, and then what the sheet holds."""
    if comparison.arrangement and comparison.arrangement.plots:
        return _split_plot(comparison.arrangement, comparison.arrangement.plots)
    goal, by_method = comparison.goal, dict[str, list[Prospect]]()
    for each in comparison.prospects:
        by_method.setdefault(each.curve.method.name, []).append(each)
    lines = []
    for method, prospects in by_method.items():
        aim, last = f"power {goal.power:g} with {method}", prospects[-1]
        enough = next((each for each in prospects if each.power and each.power.value >= goal.power), None)
        if enough:
            design = enough.candidate.design
            which = "The smallest design that reaches" if len(prospects) > 1 else "This design reaches"
            lines.append(
                f"{which} {aim}: {design.name}, in {design.runs} runs. {confounding(enough.candidate, goal.factors)}"
            )
        elif last.power:
            lines.append(
                f"No design here reaches {aim}: {last.candidate.design.runs} runs give {last.power.value:.2f}. "
                f"{'Take more runs' if len(prospects) == 1 else 'Replicate the design'}, widen the levels, or reduce σ."
            )
    if not lines and len({each.candidate.design.runs for each in comparison.prospects}) == 1:
        only = comparison.prospects[0].candidate
        lines.append(f"The design is {only.design.name}. {confounding(only, goal.factors)}")
    return lines + (_arrangement(comparison.arrangement) if comparison.arrangement else [])


def _arrangement(arrangement: Arrangement) -> list[str]:
    lines, replicates, centre = [], arrangement.replicates, arrangement.centre
    if replicates > 1 or centre:
        parts = [
            f"{replicates} replicates" if replicates > 1 else "the design",
            *[counted(centre, "centre point")] * bool(centre),
        ]
        power = " The power is that of one replicate, so yours will be higher." * (replicates > 1)
        lines.append(f"The sheet has {len(arrangement.blocking.blocks) + centre} runs: {' and '.join(parts)}.{power}")
    if arrangement.blocking.count > 1:
        lines.append(f"The {arrangement.blocking.count} blocks {_cost_of_blocks(arrangement)}.")
    return lines


def _cost_of_blocks(arrangement: Arrangement) -> str:
    design, contrasts = arrangement.candidate.design, arrangement.blocking.contrasts
    if not contrasts.size:
        return "hold whole replicates, and confound no effect"
    if not design.regular:
        return "take an unused column. They confound no main effect, and two-factor interactions only in part"
    pairs, effects = _confounded(arrangement, contrasts)
    lost = listed(dict.fromkeys([*pairs, *effects]), most=31)
    if pairs:
        return f"confound {lost}, and no main effect. No split of this design costs fewer two-factor interactions"
    return f"confound {lost}, and no main effect or two-factor interaction"


def _confounded(arrangement: Arrangement, contrasts: Floats) -> tuple[list[str], list[str]]:
    """The two-factor interactions that these contrasts stand for, and the contrasts' own names."""
    levels, factors = arrangement.candidate.design.levels, tuple(arrangement.levels)
    pairs = (pair for pair in combinations(range(len(factors)), 2) if (levels[:, pair].prod(axis=1) @ contrasts).any())
    named = regular_design(levels, factors)
    effects = [name for name, each in zip(named.effects, named.contrasts.T @ contrasts, strict=True) if each.any()]
    return [word_name(pair, factors) for pair in pairs], effects


def _split_plot(arrangement: Arrangement, plots: WholePlots) -> list[str]:
    candidate, factors, blocks = arrangement.candidate, tuple(arrangement.levels), arrangement.blocking.count
    hard, runs = [factors[place] for place in plots.hard], len(plots.plots)
    names, (pairs, effects) = _joined(hard), _confounded(arrangement, plots.contrasts)
    repeated = f", in {arrangement.replicates} replicates" if arrangement.replicates > 1 else ""
    in_blocks = f" The {blocks} blocks {_cost_of_blocks(arrangement)}." if blocks > 1 else ""
    aliases = confounding(candidate, factors) if candidate.resolution else "It confounds no effect with another."
    within, few = runs - plots.count, ""
    if within < LEAST_CONTRASTS:
        few = f" They leave only {within} contrasts there, too few to tell the effects from the noise."
    whose = f"The effect of {names} rests" if len(hard) == 1 else f"The effects of {names} rest"
    return [
        f"The design is {candidate.design.name}{repeated}. {aliases}",
        f"The sheet has {runs} runs, in {plots.count} whole plots of {runs // plots.count}. Set {names} afresh for "
        f"each plot, even if the plot before had the same setting.{in_blocks}",
        f"Confounded with the plots: {listed(dict.fromkeys([*hard, *pairs, *effects]), most=31)}. "
        f"Every other main effect and two-factor interaction is measured within the plots.{few}",
        f"{whose} on only {plots.count} plots, {plots.count // 2} at each level, and not on {runs} runs. "
        f"{_plot_noise(plots, blocks, arrangement.replicates)}",
        "No power is given. The simulation assumes that every run is randomised, and it would overstate the "
        f"power for {names}.",
    ]


def _plot_noise(plots: WholePlots, blocks: int, replicates: int) -> str:
    """What there is to judge the hard factors against."""
    if df := plots.error_df(blocks):
        return f"Repeated plots measure the noise between plots, with {counted(df, 'degree')} of freedom."
    if plots.count == 2:
        lack = "It cannot be told from a chance difference between the two"
    elif plots.count - 1 < LEAST_CONTRASTS:
        lack = f"No plot repeats another, and the {plots.count - 1} contrasts among them are too few to judge by"
    else:
        lack = (
            "No plot repeats another, so the noise between plots can be judged only from the "
            f"{plots.count - 1} contrasts among them"
        )
    copies = max(replicates, 2)
    return f"{lack}; to measure that noise, take --replicates {copies} --plots {copies * plots.count}, or more."


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def confounding(candidate: Candidate, factors: tuple[str, ...]) -> str:
    if not candidate.design.regular:
        return "It partly confounds each two-factor interaction with the other factors' main effects."
    if (word := candidate.shortest_word) is None:
        return "It confounds nothing."
    half = len(word) // 2 if len(word) < 6 else 2
    example = f"{word_name(word[:half], factors)} = {word_name(word[half:], factors)}"
    what = {
        3: "main effects with two-factor interactions",
        4: "two-factor interactions with each other, but none with a main effect",
    }.get(len(word), f"two-factor interactions only with those of {len(word) - 2} or more factors")
    return f"It confounds {what} (as in {example})."


def _figures(prospect: Prospect) -> list[str]:
    power, least = prospect.power, prospect.detectable
    detectable = "none"
    if least:
        decimals = max(2 - math.floor(math.log10(least.value or 1)), 0)  # for three digits
        detectable = f"{least.value:.{decimals}f} ({least.error:.{decimals + 1}f})"
    return [f"{power.value:.3f} ({power.error:.3f})", detectable] if power else [detectable]
