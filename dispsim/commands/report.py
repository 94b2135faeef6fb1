"""`report`: draw a study's figures, and a web page of them."""

from dataclasses import dataclass
from pathlib import Path

from dispsim.commands.summarize import FilterOptions, check_defined
from dispsim.results.folder import REPORT_FOLDER
from dispsim.results.reading import open_results
from dispsim.support.errors import InputError, require_extra
from dispsim.support.files import PathLike


@dataclass(frozen=True, kw_only=True)
class ReportOptions(FilterOptions):
    folder: PathLike | None = None
    output: PathLike | None = None
    image_format: str = "png"


def execute(options: ReportOptions) -> list[Path]:
    """Returns the files written, with the page last."""
    require_extra("plot", "report", "matplotlib", "jinja2")
    from dispsim.report.study.page import write_report

    measures = options.chosen_measures()
    (results,) = options.filtered([open_results(options.folder)])
    if not len(results.summary):
        raise InputError(f"{results.folder}: no cell has {options.cells_text()} together; leave one of them out")
    check_defined(measures, [results])
    folder = results.folder / REPORT_FOLDER if options.output is None else Path(options.output)
    return write_report(results, folder, options.image_format, measures, options.cells_text())
