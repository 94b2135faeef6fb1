from typing import Any

import click

from dispsim.cli import common


@click.command("analyze", short_help="Find the active effects in your own experiment.")
@click.argument("data")
@click.option("--response", "responses", metavar="COLUMN", multiple=True, help="A response column. Repeatable.")
@click.option("--factors", metavar="A,B,…", help="The factor columns.  [default: those with two levels]")
@common.methods("A method to apply. Repeatable.  [default: LEN89, BP91, BM86, LN97]")
@common.ier
@common.eer
@click.option("--seed", metavar="N", help="For LN97's permutations.  [default: 1]")
@click.option("--plots", metavar="DIR", help="Draw half-normal, Pareto and posterior plots there.")
@click.option("--sheet", metavar="NAME", help="The worksheet of an xlsx file.")
@click.option("--encoding", metavar="NAME", help="The code page of a text file, like cp1251.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where it is unclear.")
@common.plugins
@common.output_format()
@common.quiet
def command(style: str, **options: Any) -> None:
    """Find the active effects in an unreplicated two-level experiment. DATA is a CSV, TSV or xlsx file with a
    header and one row for each run, in any order.

    \b
    Examples:
      dispsim init coating && dispsim analyze coating.csv
      dispsim analyze runs.xlsx --response Yield --eer 0.1 --plots plots
    """
    from dispsim.commands.analyze import AnalyzeOptions, analysis_of
    from dispsim.display.analysis import analysis_text, reading_lines
    from dispsim.support.notices import log

    analysis = analysis_of(AnalyzeOptions(**options))
    if style != "table":
        log.info("\n".join([*reading_lines(analysis.experiment), *analysis.cautions()]))
    common.show(analysis.table(), style, lambda: analysis_text(analysis))
