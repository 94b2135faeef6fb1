from typing import Any

import click

from dispsim.cli import common

filters = common.together(
    common.methods("Show only this method. Repeatable."),
    click.option("--epower", metavar="X", multiple=True, help="Show only the cells with this EPower. Repeatable."),
    click.option("--delta", metavar="X", multiple=True, help="Show only the cells with this Δ. Repeatable."),
    click.option(
        "--faulty", metavar="X", multiple=True, help="Show only the cells with this size of faulty run. Repeatable."
    ),
    click.option(
        "--measure", "measures", metavar="NAME", multiple=True, help="Show only ier, eer, ap, jp or fdr. Repeatable."
    ),
)


@click.command("summarize", short_help="Merge a results folder and print its error rates and power.")
@click.argument("others", metavar="[DIR]...", nargs=-1)
@filters
@click.option("--differences", is_flag=True, help="Show each method minus each one that the study is `against`.")
@click.option("--digest", is_flag=True, help="Show only the digest of those differences.")
@click.option("--partial", is_flag=True, help="Show an unfinished study, with its true replicate counts.")
@common.output_format("markdown", "latex")
@common.quiet
def command(style: str, **options: Any) -> None:
    """Print the error rates and power in each results folder DIR, or in the newest one under results/. Shards
    are merged first. If any work is missing, exit with 3 and print the command that finishes it.

    \b
    Examples:
      dispsim summarize
      dispsim summarize results/table1 --epower 0.5 --method LN97
      dispsim summarize results/runs8 results/runs32 --format csv
      dispsim summarize results/every_case --differences --measure ap --format latex
    """
    from dispsim.commands.summarize import SummarizeOptions, execute
    from dispsim.display.study.summary import summary_text

    summary = execute(SummarizeOptions(**options))
    common.show(summary.table, style, lambda: summary_text(summary, style))
