"""`benchbox run` and `benchbox iterate`."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import click

from benchbox.cli.options import Command, flag_options
from benchbox.support.errors import BenchboxError, StudyStopped
from benchbox.support.values import Repeated

if TYPE_CHECKING:
    from benchbox.study.reading import Request

_RESUME = "The runs that finished are stored. Run the same command again to resume."


@click.command(cls=Command)
@flag_options()
def run(**flags: object) -> None:
    """Run a study, print its table, and draw its maps.

    The default optimizers are minuit, mcmc and sa; `benchbox list` shows all. The same command again
    resumes a study that was interrupted. A flag with ... takes a list, or can be repeated.

    \b
    Examples:
      benchbox run --func salomon --runmode random
      benchbox run --func thesis --optimizer sa:tmin=1,0.1 --optimizer sa+minuit
      benchbox run --func model.py:nll --bounds=0:10,-5:5 --optimizer shortlist
    """
    _run(flags)


@click.command(cls=Command)
@flag_options()
def iterate(**flags: object) -> None:
    """Measure success against the number of iterations, and draw the curves.

    Each count sets an optimizer's option `iterations`, or the budget of one that has none. The defaults
    are --func salomon --optimizer mcmc --optimizer sa:tmin=1,0.1,0.01.
    """
    from benchbox.problems.modes import mode_named

    if flags["runmode"] is not None and mode_named(flags["runmode"]) != "iterate":
        raise BenchboxError(
            f"iterate has its own start mode. For --runmode {flags['runmode']}, use `benchbox run`."
        )
    _run(flags | {"runmode": "iterate"})


def request_of(typed: Mapping[str, object]) -> "Request":
    from benchbox.study.reading import read_request

    given = {key: Repeated(value) if isinstance(value, tuple) else value for key, value in typed.items()}
    return read_request({key: value for key, value in given.items() if value != ()})


def _run(typed: Mapping[str, object]) -> None:
    from benchbox.run_study import run_study

    study, flags = request_of(typed)
    quiet = flags.json
    try:
        folder, summary = run_study(study, flags, partial(click.echo, err=quiet), chatty=not quiet)
        from benchbox.cli.table import print_outcome

        print_outcome(folder, summary, flags.plots, as_json=quiet)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(_RESUME) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        raise StudyStopped(f"Cannot go on: {error.strerror or error}{place}. {_RESUME}") from None
    except StudyStopped as error:
        raise StudyStopped(f"{error} {_RESUME}") from None
    if summary["failed_runs"].sum() == summary["runs"].sum():
        raise StudyStopped("Every run failed.")
