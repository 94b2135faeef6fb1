from typing import Any

import click

from dispsim.cli import common, reading


@click.command("analyze", short_help="Find the active effects in your own experiment.")
@reading.options_with_plots("--whole-plots")
@click.option("--transform", metavar="log|sqrt|inverse|logit", help="Analyse the response on this scale.")
@click.option("--dispersion", is_flag=True, help="Also test each effect on the variance: adds JBM, JBMD and BH97.")
@click.option("--robust", is_flag=True, help="Also allow for one faulty run or unequal variances: adds RBM and RBMD.")
@click.option("--location", metavar="A,B,AB", help="The location effects for BH97 and its kin.  [default: LEN89's]")
@common.methods("A method to apply. Repeatable.  [default: LEN89, BP91, BM86, LN97; PURE too if runs are replicated]")
@common.ier
@common.eer
@click.option("--seed", metavar="N", help="For LN97's permutations.  [default: 1]")
@click.option("--report", metavar="FILE.html", help="Write one web page with the findings and their plots.")
@click.option(
    "--plots",
    metavar="COLUMN|DIR",
    help="A column of whole plots or, if the file has no such column, a folder to draw the effects in.",
)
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
      dispsim analyze runs.csv --drop 8
      dispsim analyze runs.xlsx --response Yield --eer 0.1 --plots plots
    """
    from dispsim.commands.analyze import AnalyzeOptions, execute
    from dispsim.display.experiment.analysis import analysis_text

    analysis = execute(AnalyzeOptions(**options, logs_remarks=style != "table"))
    common.show(analysis.table, style, lambda: analysis_text(analysis))
