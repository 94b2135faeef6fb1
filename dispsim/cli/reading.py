"""The argument and options of every command that reads a data file."""

import click

from dispsim.cli import common

_COLUMNS = common.together(
    click.argument("data"),
    click.option("--response", "responses", metavar="COLUMN", multiple=True, help="A response column. Repeatable."),
    click.option("--factors", metavar="A,B,…", help="The factor columns.  [default: those that form a design]"),
    click.option("--high", metavar="FACTOR=LEVEL", multiple=True, help="Which level is the high one. Repeatable."),
    click.option("--blocks", metavar="COLUMN", help="A column of blocks, such as days or batches."),
)
_THE_REST = common.together(
    click.option("--run-order", metavar="COLUMN", help="A column that gives the runs' order in time."),
    click.option("--repeats", metavar="Y1,Y2,…", help="Columns that are repeated measurements of each run."),
    click.option("--drop", metavar="ROW", multiple=True, help="Treat this row of the file as lost. Repeatable."),
    click.option("--sheet", metavar="NAME", help="The worksheet of an xlsx file."),
    click.option("--hidden", type=click.Choice(["include", "skip"]), help="What to do with hidden rows and columns."),
    click.option("--encoding", metavar="NAME", help="The code page of a text file, like cp1251."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where it is unclear."),
)


def options_with_plots(*flags: str) -> common.Decorator:
    """The reading options, with these spellings of the one for whole plots."""
    text = "A column of whole plots: groups of runs made at one setting of a hard-to-change factor."
    return common.together(_COLUMNS, click.option(*flags, metavar="COLUMN", help=text), _THE_REST)


options = options_with_plots("--plots", "--whole-plots", "plots")
