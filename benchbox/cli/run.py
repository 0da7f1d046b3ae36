"""`benchbox run` and `benchbox iterate`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import click

from benchbox.support.errors import BenchboxError, StudyStopped

_RESUME = "The runs that finished are stored. Run the same command again to resume."

# Values stay text here: one reader checks flags, configs and Python's keywords, and lists all faults.
_OPTIONS: list[tuple[str, str, str]] = [
    ("--func", "NAME...", "A name, a group (thesis, sigma, bbob) or model.py:name."),
    ("--runmode", "MODE", "center, grid, random (the default) or iterate, or 0 to 3; or standard."),
    ("--optimizer", "SPEC...", "As sa, sa:tmin=1,0.1 (a grid), sa+minuit (a chain) or mine.py:search."),
    (
        "--runs",
        "N",
        "Runs of each optimizer on each function. Default: 5,000; iterate 2,000; center, standard 1.",
    ),
    ("--dim", "D...", "Default: 2, or the function's own."),
    ("--seed", "N", "Default: 0."),
    ("--budget", "N", "A hard cap on a run's evaluations. A schedule is planned to fit."),
    ("--bounds", "BOX", "Of one's own function, as --bounds=-5:5,0:10. One range serves all axes."),
    ("--optimum", "POINT", "Of one's own function, as --optimum=1,2. Default: the best point found."),
    ("--shift/--no-shift", "", "Move the optimum to a seeded random place in the box."),
    ("--start", "N", "In iterate, the first iteration count. Default: 100."),
    ("--stop", "N", "In iterate, the last. Default: 15,000."),
    ("--step", "N", "In iterate, the distance between them. Default: 100."),
    ("--out", "DIR", "The study's folder. Default: results/<func>-<runmode>-<hash>."),
    ("--workers", "N", "Local worker processes. Default: all usable cores."),
    ("--scheduler", "ADDRESS", "Run on a Dask cluster, as tcp://127.0.0.1:8786."),
    ("--timeout", "SECONDS", "A run that takes longer is ended, and marked."),
    ("--history/--no-history", "", "Record each run's improvements. Default: on, but off in iterate."),
    ("--plots/--no-plots", "", "Draw the maps or curves. Default: on."),
    ("--json/--no-json", "", "Print the summary as JSON, and nothing else."),
    ("--config", "FILE", "A TOML file whose keys are these flags' names. Flags win over it."),
]


def _study_options(command: Callable[..., None]) -> Callable[..., None]:
    for name, metavar, text in reversed(_OPTIONS):
        if not metavar:
            option = click.option(name, default=None, help=text)
        elif metavar.endswith("..."):
            option = click.option(name, metavar=metavar[:-3], multiple=True, help=f"{text} Repeatable.")
        else:
            option = click.option(name, metavar=metavar, help=text)
        command = option(command)
    return command


@click.command()
@_study_options
def run(**flags: Any) -> None:
    """Run a study, print its table, and draw its maps.

    The default optimizers are minuit, mcmc and sa; `benchbox list` shows all. The same command again
    resumes a study that was interrupted.

    \b
    Examples:
      benchbox run --func salomon --runmode random
      benchbox run --func thesis --optimizer sa:tmin=1,0.1 --optimizer sa+minuit
      benchbox run --func model.py:nll --bounds=0:10,-5:5 --budget 5000
    """
    _run(flags)


@click.command()
@_study_options
def iterate(**flags: Any) -> None:
    """Measure success against the number of iterations, and draw the curves.

    Each count sets an optimizer's option `iterations`, or the budget of one that has none. The defaults
    are --func salomon --optimizer mcmc --optimizer sa:tmin=1,0.1,0.01.
    """
    from benchbox.problems.starts import mode_named

    if flags["runmode"] is not None and mode_named(flags["runmode"]) != "iterate":
        raise BenchboxError(
            f"iterate has its own start mode. For --runmode {flags['runmode']}, use `benchbox run`."
        )
    _run(flags | {"runmode": "iterate"})


def _run(flags: dict[str, Any]) -> None:
    from benchbox.run_study import run_study
    from benchbox.study.study import read_study

    study = read_study({key: value for key, value in flags.items() if value != ()})
    quiet = study.flags.json
    try:
        folder, summary = run_study(study, partial(click.echo, err=quiet), chatty=not quiet)
        from benchbox.cli.table import print_outcome

        print_outcome(folder, summary, study.flags.plots, as_json=quiet)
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
