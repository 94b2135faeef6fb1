from typing import Any

import click

from dispsim.cli import common


@click.command("plan", short_help="Choose a design by its power, and write its run sheet.")
@click.option("--factors", metavar="N|NAMES", required=True, help="How many factors, or their names: Temp,Time,…")
@click.option("--sigma", metavar="X", help="The standard deviation of one run's response.  [default: 1]")
@click.option("--difference", metavar="X", help="The change between a factor's two levels that matters.")
@click.option("--active", metavar="K", help="How many factors have that difference.  [default: 3]")
@click.option("--power", metavar="X", help="The chance of finding each of them to aim for.  [default: 0.8]")
@click.option("--delta", metavar="X", help="Let the first factor multiply the variance by this.")
@common.methods("A method to plan for. Repeatable.  [default: LEN89]")
@common.ier
@common.eer
@click.option("--runs", metavar="N", help="Take only the design with this many runs.")
@click.option("--write", metavar="FILE", help="Write that design's run sheet, as CSV or xlsx. Never overwrites.")
@click.option("--levels", metavar="FACTOR=LOW,HIGH", multiple=True, help="A factor's real settings. Repeatable.")
@click.option("--blocks", metavar="N", help="Split the sheet into this many blocks, such as days or batches.")
@click.option("--centre", "--center", metavar="N", help="Add this many centre points in all, to check for curvature.")
@click.option("--replicates", metavar="N", help="Make each run this many times.  [default: 1]")
@click.option(
    "--hard",
    metavar="FACTOR",
    multiple=True,
    help="A factor that is hard to change, and so is held within a plot. Repeatable.",
)
@click.option("--plots", metavar="N", help="With --hard: how many whole plots, such as oven loads, in all.")
@click.option("--seed", metavar="N", help="For the run order and the simulation.  [default: 1]")
@click.option("--plot", metavar="FILE", help="Draw power against the difference, as png, pdf or svg.")
@common.plugins
@common.output_format()
@common.quiet
def command(style: str, **options: Any) -> None:
    """List the sensible two-level designs for your factors, with the power that each gives without replicates
    and the least difference that it can detect.

    \b
    Examples:
      dispsim plan --factors 5 --sigma 1.2 --difference 3
      dispsim plan --factors 5 --difference 2 --delta 25 --method LEN89 --method JBM
      dispsim plan --factors Temp,Time,Speed,Primer,Gas --runs 16 --write runs.csv
      dispsim plan --factors 4 --runs 16 --levels A=160,180 --blocks 2 --centre 4 --write runs.xlsx
      dispsim plan --factors Oven,Speed,Primer --runs 8 --replicates 3 --hard Oven --plots 6 --write runs.csv
    """
    from dispsim.commands.plan import PlanOptions, execute
    from dispsim.display.experiment.plan import plan_text

    comparison = execute(PlanOptions(**options, logs_advice=style != "table"))
    common.show(comparison.table, style, lambda: plan_text(comparison))
