from typing import Any

import click

from dispsim.cli import common, reading


@click.command("predict", short_help="Fit an equation to your experiment, and choose its settings.")
@click.option("--terms", metavar="A,B,AB", help="The terms to fit.  [default: the active effects and their parents]")
@click.option(
    "--at", metavar="A=X,B=Y", multiple=True, help="Settings to predict at or, with an aim, to hold. Repeatable."
)
@click.option("--maximize", "--maximise", is_flag=True, help="Find the settings with the highest response.")
@click.option("--minimize", "--minimise", is_flag=True, help="Find the settings with the lowest response.")
@click.option("--target", metavar="X", help="Find settings that give this response.")
@click.option("--discrete", metavar="FACTOR", multiple=True, help="A factor that takes only whole numbers. Repeatable.")
@click.option("--transform", metavar="log|sqrt|inverse|logit", help="Fit on this scale, and turn the predictions back.")
@common.methods("A method to choose the terms by, such as RBM. Repeatable.  [default: those of analyze]")
@common.ier
@common.eer
@reading.options
@common.plugins
@common.output_format()
@common.quiet
def command(style: str, **options: Any) -> None:
    """Fit the active effects of a two-level experiment by least squares, print the equation, and predict the
    response, with bounds for one new run. DATA is read as by `analyze`; with --terms, any table of runs will do.

    \b
    Examples:
      dispsim predict coating.csv --high Gas=Argon --maximize
      dispsim predict runs.csv --at Temp=170,Gas=Air --at Temp=175,Gas=Air
      dispsim predict runs.csv --terms A,B,AB --target 45 --at A=1
    """
    from dispsim.commands.predict import PredictOptions, execute
    from dispsim.display.experiment.prediction import prediction_text

    prediction = execute(PredictOptions(**options, logs_notes=style != "table"))
    common.show(prediction.table, style, lambda: prediction_text(prediction))
