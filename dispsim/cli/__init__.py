"""The command line. Commands import what they need only when they run, so that `--help` is quick."""

import atexit
import gc
import logging
import os
import sys
from contextlib import suppress
from typing import Any, NoReturn

import click

from dispsim.cli import analyze, augment, calibrate, fit, init, plan, predict, report, run, screen, summarize
from dispsim.support import interrupts
from dispsim.support.errors import DispsimError
from dispsim.support.notices import log
from dispsim.support.printable import printable_streams
from dispsim.support.version import VERSION

_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_SAVING_COMMANDS = ("run", "calibrate")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except DispsimError as error:
            _stop(str(error), error.exit_code)
        except interrupts.Interrupted as stop:
            saved = ctx.invoked_subcommand in _SAVING_COMMANDS
            resume = " Finished work is saved; run the same command again to resume." if saved else ""
            _stop(f"Interrupted by {stop.name}.{resume}", stop.exit_code)
        except BrokenPipeError:
            raise  # as after `| head`; click ends quietly
        except OSError as error:
            _stop(f"{error.filename or 'dispsim'}: {error.strerror or error}", 1)
        except MemoryError:
            _stop("out of memory; finished work is saved. Run again with more memory or fewer workers (-j)", 1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(VERSION, prog_name="dispsim")
def commands() -> None:
    """Plan and analyse two-level factorial experiments, and find their effects on the mean and on the variance.
    Or measure, by simulation, how the methods for that behave when the variances are unequal.

    \b
    Examples:
      dispsim plan --factors 5     choose a design, by its power
      dispsim fit data.csv         see what matters in an experiment, and its best settings
      dispsim analyze data.csv     test its effects by the classical methods
      dispsim init table1          write Loughin and Zhang's study as table1.yaml
      dispsim run table1.yaml      simulate it
      dispsim summarize            read the error rates and power
    """


for module in (plan, fit, analyze, predict, screen, augment, init, run, summarize, report, calibrate):
    commands.add_command(module.command)


class _Notices(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()


def main(args: list[str] | None = None) -> None:
    interrupts.install()
    # Most objects are the libraries', and live to the end: walking them took a fifth of a short command.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # pyarrow's own keeps what numpy could reuse
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError):  # a redirected stream may be in a code page that has no Δ
            stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    with printable_streams():
        handler = logging.StreamHandler()
        handler.setFormatter(_Notices())
        log.handlers, log.propagate = [handler], False
        log.setLevel(logging.INFO)
        try:
            commands(args, prog_name="dispsim")
        except interrupts.Interrupted as stop:
            sys.exit(stop.exit_code)


def _stop(message: str, code: int) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(code)
