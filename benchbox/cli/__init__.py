"""The command line. Each command imports what it needs when it is called, so that `--help` is instant."""

import gc
import io
import os
import signal
import sys
import warnings
from typing import NoReturn

import click

from benchbox.cli.export import export
from benchbox.cli.listing import list_
from benchbox.cli.report import report
from benchbox.cli.run import iterate, run
from benchbox.cli.trace import trace
from benchbox.support.errors import BenchboxError, StudyStopped
from benchbox.support.version import __version__

_INTERRUPTED = 128 + signal.SIGINT


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except BenchboxError as error:
            _leave(2, f"Error: {error}")
        except StudyStopped as error:
            _leave(1, f"Error: {error}")
        except KeyboardInterrupt as interrupt:
            _leave(_INTERRUPTED, f"\nInterrupted. {interrupt}".rstrip())


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, prog_name="benchbox")
def commands() -> None:
    """Which optimizer finds the global minimum of this function, from where, and at what cost?

    \b
    Start with:
      benchbox run --func salomon --runmode random
      benchbox run --func model.py:nll --bounds=0:10,-5:5 --optimizer shortlist
      benchbox report
    """


for _command in (run, iterate, report, list_, trace, export):
    commands.add_command(_command)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A batch system's warning is a Ctrl-C.
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads would spin beside the workers.
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name in any script, on a terminal of any encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # Imports make many objects and no garbage.
    try:
        commands(prog_name="benchbox")
    finally:
        gc.freeze()  # Spares the interpreter from searching them all as it exits.


def _leave(status: int, message: str) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(status)
