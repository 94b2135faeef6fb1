from typing import Any

import click

from dispsim.cli import common, reading

_GOAL = common.together(
    click.option("--maximize", "--maximise", metavar="NAME", help="Find the settings that make this response highest."),
    click.option("--minimize", "--minimise", metavar="NAME", help="Find the settings that make this response lowest."),
    click.option("--target", metavar="NAME=X", multiple=True, help="Find the surest settings that give this value."),
    click.option("--at-least", metavar="NAME=X", multiple=True, help="A limit on a response. Repeatable."),
    click.option("--at-most", metavar="NAME=X", multiple=True, help="A limit on a response. Repeatable."),
    click.option(
        "--at", metavar="A=X,B=Y", multiple=True, help="Settings to predict at or, with an aim or a limit, to hold."
    ),
    click.option("--discrete", metavar="FACTOR", multiple=True, help="Keep this factor to whole numbers. Repeatable."),
)
_MODEL = common.together(
    click.option(
        "--covariate",
        "covariates",
        metavar="COLUMN",
        multiple=True,
        help="Allow for something that was measured but not set, such as the humidity. Repeatable.",
    ),
    click.option("--bounds", metavar="NAME=LOW,HIGH", multiple=True, help="The least and most that a response can be."),
    click.option(
        "--transform",
        metavar="SCALE",
        help="Fit on this scale: none, log, logit, sqrt or inverse.  [default: the data choose among the first three]",
    ),
)


@click.command("fit", short_help="See what matters in your experiment, and find its best settings.")
@_GOAL
@_MODEL
@click.option("--report", metavar="FILE.html", help="Write one web page with the answer and its plots.")
@click.option(
    "--show",
    type=click.Choice(["effects", "settings", "remarks"], case_sensitive=False),
    help="Print just this table.  [default for CSV and JSON: settings if any were asked for, and else effects]",
)
@reading.options
@common.output_format()
@common.quiet
def command(style: str, show: str | None, **options: Any) -> None:
    """Say which factors matter, what looks wrong, and which settings are best. DATA is a CSV, TSV or xlsx file with a
    header and one row for each run: any table of two-level factors, with one response or several.

    \b
    Examples:
      dispsim init coating && dispsim fit coating.csv --high Gas=Argon --maximize Adhesion
      dispsim fit runs.csv --maximize Strength --at-most Cost=12 --report runs.html
      dispsim fit runs.csv --target Flow=46 --discrete Blades
      dispsim fit runs.csv --at Temp=170,Gas=Air --covariate Humidity --format csv
    """
    from dispsim.commands.fit import Fit, FitOptions, execute, log_notes
    from dispsim.display.fit.tables import aligned
    from dispsim.support.errors import InputError

    wants_settings = any(options[name] for name in ("at", "maximize", "minimize", "target", "at_least", "at_most"))
    if show == "settings" and not wants_settings:
        raise InputError("--show settings needs --at, a limit, or an aim such as --maximize NAME")
    story = execute(FitOptions(**options))
    result = Fit(story)
    if style == "table" and show is None:
        click.echo(result)
        return
    log_notes(story)
    table = getattr(result, show or ("settings" if wants_settings else "effects"))
    common.show(lambda: table, style, lambda: aligned(table))
