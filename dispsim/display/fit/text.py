"""The story on one screen of a terminal."""

from collections.abc import Iterator

from dispsim.display.fit.effects import LEGEND
from dispsim.display.fit.settings import Advice
from dispsim.display.fit.story import Findings, Story
from dispsim.display.layout import columns, page, wrapped

_MOST_ROWS, _MOST_MEANINGS = 12, 3  # of a response's effects, and of its interactions that are spelled out


def fit_text(story: Story) -> str:
    lines = reading_lines(story)
    for findings in story.findings:
        lines += ["", *_findings(findings)]
    if story.answer.choices:
        for each in story.advice:
            lines += ["", *_advice(each)]
    elif story.advice:
        lines += ["", *_extremes(*story.advice)]
    step, command = story.next_step
    lines += ["", *wrapped(f"Next: {step}", " " * 6), *([f"      {command}"] if command else [])]
    if any(findings.rows for findings in story.findings):
        has_interaction = any(
            each.fitted.doubts or max(map(len, each.fitted.found), default=0) > 1 for each in story.findings
        )
        lines += ["", *wrapped(LEGEND if has_interaction else LEGEND[: LEGEND.index(" Two")])]
    return page(lines)


def reading_lines(story: Story) -> list[str]:
    width = max(len(label) for label, _ in story.facts) + 2
    facts = (line for label, text in story.facts for line in wrapped(f"{label + ':':<{width}}{text}", " " * width))
    lines = [*wrapped(f"{story.experiment.table.path}: {story.headline}", "  "), *facts]
    return [line.replace("\xa0", " ") for line in lines]  # it only kept a factor and its levels on one line


def _indented(text: str, first: str = "  ") -> list[str]:
    return wrapped(first + text, " " * len(first)) if text else []


def _findings(findings: Findings) -> Iterator[str]:
    if findings.caution:
        yield from wrapped(findings.caution)
    rows = findings.rows[:_MOST_ROWS]
    if rows or not findings.caution:
        yield f"What changes {findings.fitted.name}"
    if rows:
        header = ["", "", findings.heading, "95% bounds"]
        heading, *lines = columns(
            [header, *([row.grade, row.label, row.change, row.bounds] for row in rows)], (0, 1, 3)
        )
        meanings = [row for row in rows if row.meaning][:_MOST_MEANINGS]
        yield f"  {heading}"
        for row, line in zip(rows, lines, strict=True):
            yield f"  {line}"
            if row.aliases or row in meanings:
                yield from _indented(row.aliases or row.meaning, " " * (6 + max(len(each.grade) for each in rows)))
    if more := len(findings.rows) - len(rows):
        yield f"  … and {more} more, which --show effects lists."
    yield from _indented(" ".join(filter(None, [findings.unseen, findings.all_is_well])))
    for remark in findings.remarks:
        yield from _indented(remark, "  * ")


def _outcome(name: str, value: str, bounds: str) -> str:
    return f"{name} {value} (95% bounds {bounds})"


def _advice(advice: Advice) -> Iterator[str]:
    yield from wrapped(advice.title)
    for warning in advice.warnings:
        yield from _indented(warning, "  ! ")
    if advice.settings:
        rows = [[name, setting, note and f"({note})"] for name, setting, note in advice.settings]
        yield from (f"    {line}" for line in columns(rows, (0, 1, 2)))
    if len(advice.outcomes) == 1:
        yield from _indented(f"A run there should give {_outcome(*advice.outcomes[0])}.")
    else:
        yield "  A run there should give"
        rows = [[name, value, f"(95% bounds {bounds})"] for name, value, bounds in advice.outcomes]
        yield from (f"    {line}" for line in columns(rows, (0, 2)))
    for note in advice.notes:
        yield from _indented(note)


def _extremes(highest: Advice, lowest: Advice) -> Iterator[str]:
    """Briefly, since the reader wants only one of them."""
    for word, advice in (("Highest", highest), ("Lowest", lowest)):
        settings = ", ".join(f"{name}={setting}" for name, setting, _ in advice.settings)
        yield from wrapped(f"{word + ':':<9}{_outcome(*advice.outcomes[0])} at {settings or 'any settings'}", " " * 9)
