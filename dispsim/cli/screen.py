from typing import Any

import click

from dispsim.cli import common, reading

prior_options = common.together(
    click.option(
        "--gamma", metavar="X", multiple=True, help="An active term's size over σ. Repeatable.  [default: 0.5, 1, 2, 4]"
    ),
    click.option(
        "--order", metavar="N", multiple=True, help="The most factors in one term. Repeatable.  [default: 1, 2]"
    ),
    click.option("--most", metavar="N", help="The most factors that may be active.  [default: 6]"),
    click.option("--prior", metavar="P", help="Each factor's chance of being active, beforehand.  [default: 0.25]"),
    click.option("--transform", metavar="log|sqrt|inverse|logit", help="Screen the response on this scale."),
)


@click.command("screen", short_help="Find the active factors in any table of two-level runs.")
@prior_options
@reading.options
@common.output_format()
@common.quiet
def command(style: str, **given: Any) -> None:
    """Give each factor's probability of being active, alone or in an interaction, and the likeliest models. The
    runs may be a Plackett-Burman design, folded or blocked, or have lost, mis-set or added runs.

    \b
    Examples:
      dispsim screen runs.csv
      dispsim screen runs.csv --drop 8 --order 3 --format csv
    """
    from dispsim.commands.screen import ScreenOptions, execute
    from dispsim.display.experiment.screening import screening_text

    screening = execute(options := ScreenOptions(**given, logs_notes=style != "table"))
    common.show(screening.table, style, lambda: screening_text(screening, options.reading()))
