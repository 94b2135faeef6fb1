from typing import Any

import click

from dispsim.cli import common, summarize


@click.command("report", short_help="Draw a study's figures and a web page of them.")
@click.argument("folder", metavar="[DIR]", required=False)
@summarize.filters
@click.option("-o", "--output", metavar="FOLDER", help="Write there, to keep several reports.  [default: DIR/report]")
@click.option(
    "--image-format",
    type=click.Choice(["png", "pdf", "svg"], case_sensitive=False),
    default="png",
    show_default=True,
    help="The format of the figure files.",
)
@common.quiet
def command(**options: Any) -> None:
    """Write figures and one self-contained HTML page to DIR/report. Without DIR, take the newest study under
    results/.

    \b
    Examples:
      dispsim report
      dispsim report results/table1 --image-format pdf
      dispsim report results/table1 --method LEN89 --method BM86 --epower 0.5 --measure ap -o figure2
    """
    from dispsim.commands.report import ReportOptions, execute

    for path in execute(ReportOptions(**options)):
        click.echo(path)
