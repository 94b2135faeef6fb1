"""What `screen` and `augment` print."""

import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from dispsim.datafile.options import ReadOptions
from dispsim.datafile.run_table import RunTable
from dispsim.designs.design import compact, word_name
from dispsim.designs.regular import Word
from dispsim.display.experiment.numbers import p_text
from dispsim.display.experiment.warnings import table_warning
from dispsim.display.layout import columns, page, wrapped
from dispsim.planning.run_sheet import BLOCK
from dispsim.prediction.equation import shortest_first
from dispsim.screening.augmentation import Augmentation, hard_factors
from dispsim.screening.fold_over import FoldOver
from dispsim.screening.omitted import LIKELY, OmittedFactor
from dispsim.screening.posterior import Posterior
from dispsim.screening.result import FewerFactors, Screening
from dispsim.screening.subsets import term_count
from dispsim.support.errors import listed
from dispsim.support.notices import counted

_MODELS, _CHAINS, _BAR = 5, 16, 20
_IS = " = "
_FIT = "For the size of each effect and the best settings, `dispsim fit` serves better."


def screening_text(screening: Screening, reading: ReadOptions) -> str:
    lines, names = _paragraphs(_reading(screening.runs), 11), [factor.name for factor in screening.runs.factors]
    lines += ["", *wrapped(_FIT, "  ")]
    for response, found in screening.posteriors.items():
        ranked = sorted(zip(names, found.of_factors, strict=True), key=lambda each: -round(each[1], 9))
        factors = [[name, f"{share:.3f}", "#" * round(_BAR * share)] for name, share in ranked]
        models = [[f"{share:.3f}", _subset(own, names)] for own, share in found.likeliest_subsets(_MODELS)]
        lines += ["", f"Factors that affect {response}, alone or in an interaction", ""]
        lines += [*columns([["factor", "probability", ""], *factors], left=(0, 2)), ""]
        lines += [*columns([["probability", "likeliest models"], *models], left=(1,)), ""]
        lines += _advice(screening, response, reading)
    return page([*lines, "", *wrapped(_prior(screening), "  ")])


def screening_notes(screening: Screening, reading: ReadOptions) -> Iterator[str]:
    """All of the text but the factors' probabilities."""
    yield from _reading(screening.runs)
    for response, found in screening.posteriors.items():
        yield f"Likeliest models for {response}: {_models(found, screening.runs)}."
        yield "\n".join(_advice(screening, response, reading))
    yield _prior(screening)


def screening_warnings(screening: Screening) -> Iterator[str]:
    for remark in screening.remarks:
        if isinstance(remark, FewerFactors):
            yield _fewer_factors(remark, len(screening.runs.factors))
        elif text := table_warning(remark):
            yield f"{screening.runs.path}: {text}"


def _fewer_factors(remark: FewerFactors, factors: int) -> str:
    cure = "to allow more, lower --order or name fewer --factors"
    if remark.utmost > remark.most:
        cure = f"--most {remark.utmost} takes longer"
    return (
        f"the {term_count(factors, remark.asked):,} sets of up to {remark.asked} among {factors} factors are too many "
        f"to fit, so --most was lowered to {remark.most}; {cure}"
    )


def augmentation_text(augmentation: Augmentation) -> str:
    sheet, count = augmentation.sheet.columns, len(augmentation.new.settings)
    shown = [*(each.name for each in augmentation.old.factors), BLOCK, *augmentation.old.plot_columns]
    rows = zip(*([name, *sheet[name][-count:]] for name in shown), strict=True)
    table = [f"{counted(count, 'new run')}, in the order to make them", "", *columns(list(rows), left=())]
    return page([*_paragraphs(_reading(augmentation.old), 11), "", *table, "", *_paragraphs(_reason(augmentation))])


def augmentation_notes(augmentation: Augmentation) -> list[str]:
    return [*_reading(augmentation.old), *_reason(augmentation)]


def _reading(table: RunTable) -> Iterator[str]:
    blocks = len(set(table.blocks or ()))
    yield f"{table.path}: {counted(len(table.rows), 'run')}{f', in {blocks} blocks' * (blocks > 1)}"
    levels = {(factor.low, factor.high) for factor in table.factors}
    each = (factor.name + f" ({factor.low}, {factor.high})" * (len(levels) > 1) for factor in table.factors)
    shared = " (low {}, high {})".format(*next(iter(levels))) * (len(levels) == 1)
    facts = [("Factors", ", ".join(each) + shared), ("Response", ", ".join(table.responses))]
    facts += [
        ("Blocks", ", ".join(table.block_columns)),
        ("Plots", ", ".join(table.plot_columns)),
        ("Ignored", ", ".join(table.ignored)),
        *(("Read", each) for each in table.readings),
    ]
    yield from (f"{label + ':':<11}{fact}" for label, fact in facts if fact)


def _advice(screening: Screening, response: str, reading: ReadOptions) -> list[str]:
    """A command keeps to one line, so that it can be copied."""
    found, table = screening.posteriors[response], screening.runs
    ((factors, share),) = found.likeliest_subsets(1)
    if len(screening.posteriors) > 1:
        reading = replace(reading, responses=[list(table.responses)[list(screening.posteriors).index(response)]])
    if share < LIKELY:
        command = reading.command("augment", table.path, screening.transform)
        return ["No model stands out. More runs could tell them apart:", f"  {command} --runs 4 --write more.csv"]
    omitted = [each for each in screening.remarks if isinstance(each, OmittedFactor) and each.response == response]
    if not (factors or omitted):
        return ["Probably no factor has an effect that these runs can show."]
    names = [compact(factor.name) for factor in table.factors]
    words = shortest_first([*found.clear_terms(), *((each.factor,) for each in omitted)])
    terms = shlex.quote(",".join(word_name(word, names) for word in words))
    also = f" and {listed(each.subject for each in omitted)}" if omitted else ""
    return [
        *(line for each in omitted for line in wrapped(_omitted(each), "  ")),
        f"To fit the likeliest model, with its clear interactions{also}:",
        f"  {reading.command('predict', table.path, screening.transform)} --terms {terms}",
    ]


def _omitted(remark: OmittedFactor) -> str:
    return (
        f"{remark.subject} is not in the likeliest model, but beside it, its main effect has "
        f"{p_text(remark.p_value, 1)}. These probabilities can miss a small effect among large ones."
    )


def _prior(screening: Screening) -> str:
    prior, orders = screening.prior, " or ".join(map(str, screening.prior.orders))
    return (
        f"These are probabilities, not tests. Beforehand each factor had {prior.active:g}, with at most {prior.most} "
        f"active, terms of order up to {orders}, and γ = {listed(f'{each:g}' for each in prior.gammas)}."
    )


def _reason(augmentation: Augmentation) -> Iterator[str]:
    reason, table = augmentation.reason, augmentation.old
    if isinstance(reason, FoldOver):
        yield from _aliases(reason, [factor.name for factor in table.factors])
    else:
        (found,) = reason.screening.posteriors.values()
        yield f"These runs best tell the likely models apart, with MD = {reason.md:.6g}."
        yield f"Likeliest so far: {_models(found, table)}."
    if plots := augmentation.new.plots:
        held = listed(table.factors[place].name for place in hard_factors(table)) or "every factor"
        yield f"The new runs make {counted(len(set(plots)), 'whole plot')} of their own. Set {held} afresh for each."
        if not isinstance(reason, FoldOver):
            yield "They were chosen as if all runs were independent, so they say less of effects between plots."


def _aliases(fold: FoldOver, names: Sequence[str]) -> Iterator[str]:
    def named(words: Iterable[Word], joint: str) -> str:
        found = [word_name(word, names) for word in words]
        return joint.join(found[:6]) + f"{joint}…" * (len(found) > 6)

    def chains(texts: list[str]) -> str:
        return "; ".join(texts[:_CHAINS]) + f"; and {len(texts) - _CHAINS} more" * (len(texts) > _CHAINS)

    which = "every factor" if len(fold.reversed) == len(names) else listed(names[each] for each in fold.reversed)
    yield f"The fold-over reverses {which}."
    if fold.broken:
        parted = [f"{named(one, _IS)} from {named(other, _IS)}" for one, other in fold.broken]
        yield f"It breaks these aliases: {chains(parted)}."
    if fold.leaked and not fold.leaks:
        yield "No main effect is then aliased with a two-factor interaction, wholly or partly."
    elif not fold.broken:
        rest = "some partial aliases, and those" if fold.leaked else "aliases"
        yield f"It breaks only {rest} with interactions of three or more factors."
    if fold.left:
        yield f"Still aliased: {chains([named(chain, _IS) for chain in fold.left])}."
    elif fold.leaks:
        yield "Some main effects stay partly aliased with two-factor interactions; --fold all would clear them."
    if fold.with_blocks:
        yield f"Confounded with the shift between the halves: {named(fold.with_blocks, ', ')}."


def _models(found: Posterior, table: RunTable) -> str:
    names = [factor.name for factor in table.factors]
    return "; ".join(f"{_subset(own, names)} ({share:.2f})" for own, share in found.likeliest_subsets(_MODELS))


def _subset(factors: Sequence[int], names: Sequence[str]) -> str:
    return ", ".join(names[each] for each in factors) or "no factor"


def _paragraphs(texts: Iterable[str], indent: int = 2) -> list[str]:
    return [line for text in texts for line in wrapped(text, " " * indent)]
