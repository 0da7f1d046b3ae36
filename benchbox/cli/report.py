"""`benchbox report`."""

import sys
from pathlib import Path

import click

from benchbox.cli.options import Command, flag_options


@click.command(cls=Command)
@click.argument("folders", nargs=-1, metavar="[DIR]...", type=click.Path(path_type=Path))
@click.option(
    "--format",
    default="png",
    show_default=True,
    metavar="png|pdf|svg",
    help="The format of the files in figures/.",
)
@click.option(
    "--func",
    multiple=True,
    metavar="NAME",
    help="In a large study, draw every figure of this function, or of all. Repeatable.",
)
@flag_options("criterion", "tolerance")
def report(
    folders: tuple[Path, ...],
    format: str,
    func: tuple[str, ...],
    criterion: str | None,
    tolerance: str | None,
) -> None:
    """Draw the figures and write report.html, from stored results.

    The default is the latest study. Several folders are compared with each other.
    """
    from benchbox.cli.terminal import emit, paragraph, print_notes
    from benchbox.report.page import Report
    from benchbox.store.folder import Folder
    from benchbox.store.latest import latest_folder
    from benchbox.study.flags import read_judging

    judging = read_judging(criterion, tolerance)
    page = Report([Folder(path, *judging) for path in folders or [latest_folder()]], format, func)
    quiet = not sys.stderr.isatty()
    with click.progressbar(page.steps(), page.size, "Drawing", hidden=quiet, file=sys.stderr) as steps:
        list(steps)
    for title, verdict in page.verdicts():
        emit([title], bold=True)
        emit([*paragraph(" ".join(verdict)), ""])
    emit(line for text in page.caveats for line in (*paragraph(text), ""))
    print_notes(note for note in page.notes if note.alarm)
    emit([f"Figures: {page.path.with_name('figures')}", f"Report:  {page.path}"])
