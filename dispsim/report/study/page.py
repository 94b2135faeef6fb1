"""The report folder: figure files, and one page that holds them all."""

import base64
import gc
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from dispsim.display.layout import short_number
from dispsim.display.measures import MEASURE_NAMES
from dispsim.display.study import digest
from dispsim.display.study.summary import cases_note, digest_of, kind_note, study_line
from dispsim.report.study.figures import Drawings
from dispsim.report.study.rows import StudyRows
from dispsim.report.style import journal_style, rendered, save
from dispsim.report.templates import filled
from dispsim.results.folder import REPORT_MARK, check_owner
from dispsim.results.reading import DICT_FILE, Results, run_command
from dispsim.results.verdicts import DRIFTS, FAILS, Verdict, verdicts
from dispsim.study.titles import cell_title
from dispsim.support.errors import InputError
from dispsim.support.files import write_text
from dispsim.support.notices import counted, log

PAGE_NAME = "report.html"
_MOST_THRESHOLDS = 200
_PHRASES = {
    "holds": ("holds it", "hold it"),
    "drifts": ("drifts above it", "drift above it"),
    "fails": ("loses it", "lose it"),
    "unclear": ("needs more replicates to tell", "need more replicates to tell"),
}


def write_report(
    results: Results, folder: Path, image_format: str, measures: Sequence[str], cells_text: str
) -> list[Path]:
    """Returns the files written, with the page last. `cells_text` names any sizes to which `results` was filtered."""
    if not (folder / REPORT_MARK).exists() and (folder.is_file() or any(folder.glob("*"))):
        raise InputError(
            f"{folder}: dispsim did not write this and will not touch it; move it, or name a new folder with -o"
        )
    write_text(folder / REPORT_MARK, "")
    study = results.manifest.study
    kinds = [rows for finds in study.kinds if (rows := StudyRows(results, finds)).styles]
    by_kind = [Drawings(rows, measures) for rows in kinds]
    paths, sections = [], defaultdict(list)
    with journal_style():
        for drawing in chain(*by_kind):
            gc.collect()  # a figure refers to itself, so the last one's pixels would otherwise linger
            paths.append(folder / f"{drawing.name}.{image_format}")
            content = save(drawing.figure, paths[-1])
            image = content if image_format == "png" else rendered(drawing.figure, "png")
            sections[drawing.section].append(
                {
                    "file": paths[-1].name,
                    "caption": drawing.caption,
                    "image": base64.b64encode(image).decode(),
                    "width": round(115 * drawing.figure.get_figwidth()),
                }
            )
    left_out = list(dict.fromkeys(note for drawings in by_kind for note in drawings.left_out))
    for note in left_out:
        log.info(note)
    manifest, found = results.manifest, verdicts(results)
    page = filled(
        "study/page.html",
        study=manifest.study,
        manifest=manifest,
        description=study_line(manifest.study).removeprefix(f"{manifest.study.name}: "),
        rate_name=MEASURE_NAMES[manifest.study.rate],
        headline=_headline,
        by_kind={
            kind_note(study, rows.finds): [each for each in found if each.method in rows.styles] for rows in kinds
        },
        selection=_selection(kinds, cells_text),
        limits=(DRIFTS, FAILS),
        sections=sections,
        left_out=left_out,
        command=run_command(results.folder, manifest, portable=True),
        file_name=Path(manifest.invocation.file).name or DICT_FILE,
        most_thresholds=_MOST_THRESHOLDS,
        number=short_number,
        cell_title=cell_title,
        cases_note=cases_note(study) if study.every else "",
        digests={
            title: (digest.means_table(group), digest.ends_table(group))
            for title, group in digest.by_title(digest_of(results, measures)).items()
        },
        digest_note=digest.NOTE,
    )
    check_owner(results.folder, manifest)
    write_text(folder / PAGE_NAME, page)
    return [*paths, folder / PAGE_NAME]


def _selection(kinds: list[StudyRows], cells_text: str) -> str:
    """What the filters left, since a verdict on some cells must not pass for one on the study."""
    study, labels = kinds[0].results.manifest.study, [label for rows in kinds for label in rows.styles]
    parts = [", ".join(labels)] if len(labels) < len(study.methods) else []
    if (cells := len(kinds[0].cells)) < len(study.cells):
        parts.append(f"the {counted(cells, 'cell')} with {cells_text}")
    return f"The verdicts, tables and figures are for only {', in '.join(parts)}." if parts else ""


def _headline(found: list[Verdict]) -> list[str]:
    sentences = []
    for word, phrases in _PHRASES.items():
        alike = [verdict for verdict in found if verdict.word == word]
        if word == "fails":
            sentences += [f"{verdict.method} {phrases[0]} {verdict.where(', and ')}." for verdict in alike]
        elif alike:
            *others, last = (verdict.method for verdict in alike)
            sentences.append(f"{', '.join(others)} and {last} {phrases[1]}." if others else f"{last} {phrases[0]}.")
    return sentences
