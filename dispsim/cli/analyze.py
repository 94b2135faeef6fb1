from typing import Any

import click

from dispsim.cli import common


@click.command("analyze", short_help="Find the active effects in your own experiment.")
@click.argument("data")
@click.option("--response", "responses", metavar="COLUMN", multiple=True, help="A response column. Repeatable.")
@click.option("--factors", metavar="A,B,…", help="The factor columns.  [default: those that form a design]")
@click.option("--high", metavar="FACTOR=LEVEL", multiple=True, help="Which level is the high one. Repeatable.")
@click.option("--blocks", metavar="COLUMN", help="A column of blocks, such as days or batches.")
@click.option("--repeats", metavar="Y1,Y2,…", help="Columns that are repeated measurements of each run.")
@click.option("--transform", metavar="log|sqrt|inverse", help="Analyse the response on this scale.")
@click.option("--dispersion", is_flag=True, help="Also test each effect on the variance: adds JBM, JBMD and BH97.")
@click.option("--location", metavar="A,B,AB", help="The location effects for BH97 and its kin.  [default: LEN89's]")
@common.methods("A method to apply. Repeatable.  [default: LEN89, BP91, BM86, LN97; PURE too if runs are replicated]")
@common.ier
@common.eer
@click.option("--seed", metavar="N", help="For LN97's permutations.  [default: 1]")
@click.option("--report", metavar="FILE.html", help="Write one web page with the findings and their plots.")
@click.option("--plots", metavar="DIR", help="Draw half-normal, Pareto and posterior plots there.")
@click.option("--sheet", metavar="NAME", help="The worksheet of an xlsx file.")
@click.option("--encoding", metavar="NAME", help="The code page of a text file, like cp1251.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where it is unclear.")
@common.plugins
@common.output_format()
@common.quiet
def command(style: str, **options: Any) -> None:
    """Find the active effects in a two-level experiment. DATA is a CSV, TSV or xlsx file with a
    header and one row for each run, in any order.

    \b
    Examples:
      dispsim init coating && dispsim analyze coating.csv
      dispsim analyze runs.csv --dispersion --report runs.html
      dispsim analyze runs.xlsx --response Yield --eer 0.1 --plots plots
    """
    from dispsim.commands.analyze import AnalyzeOptions, analysis_of
    from dispsim.display.analysis import analysis_text, reading_lines
    from dispsim.display.remarks import all_remarks
    from dispsim.support.notices import log

    analysis = analysis_of(AnalyzeOptions(**options))
    if style != "table":
        log.info("\n".join([*reading_lines(analysis.experiment), *all_remarks(analysis)]))
    common.show(analysis.table, style, lambda: analysis_text(analysis))
