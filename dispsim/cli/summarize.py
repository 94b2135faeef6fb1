from typing import Any

import click

from dispsim.cli import common


@click.command("summarize", short_help="Merge a results folder and print its error rates and power.")
@click.argument("folder", metavar="[DIR]", required=False)
@common.methods("Show only this method. Repeatable.")
@click.option("--epower", metavar="X", help="Show only the cells with this EPower.")
@click.option("--delta", metavar="X", help="Show only the cells with this Δ.")
@click.option("--partial", is_flag=True, help="Show an unfinished study, with its true replicate counts.")
@common.output_format("markdown", "latex")
@common.quiet
def command(folder: str | None, partial: bool, style: str, **filters: Any) -> None:
    """Print the error rates and power in the results folder DIR, or in the newest one under results/. Shards
    are merged first. If any work is missing, exit with 3 and print the command that finishes it.

    \b
    Examples:
      dispsim summarize
      dispsim summarize results/table1 --epower 0.5 --method LN97
      dispsim summarize results/table1 --format latex > tables.tex
    """
    from dispsim.commands.summarize import selected
    from dispsim.display.summary import latex_text, markdown_text, terminal_text
    from dispsim.results.reading import open_results

    results = selected(open_results(folder, partial=partial), **filters)
    readable = {"markdown": markdown_text, "latex": latex_text}.get(style, terminal_text)
    common.show(lambda: results.summary, style, lambda: readable(results))
