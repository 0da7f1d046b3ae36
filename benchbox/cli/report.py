"""`benchbox report`."""

import sys
from pathlib import Path

import click

from benchbox.cli.options import Command


@click.command(cls=Command)
@click.argument("folders", nargs=-1, metavar="[DIR]...", type=click.Path(path_type=Path))
@click.option(
    "--format",
    default="png",
    show_default=True,
    metavar="png|pdf|svg",
    help="The format of the files in figures/.",
)
def report(folders: tuple[Path, ...], format: str) -> None:
    """Draw every figure and write report.html, from stored results.

    The default is the latest study. Several folders are compared with each other.
    """
    from benchbox.cli.terminal import emit, paragraph, print_notes
    from benchbox.report.page import Report
    from benchbox.store.latest import latest_folder

    page = Report(folders or [latest_folder()], format)
    quiet = not sys.stderr.isatty()
    with click.progressbar(page.steps(), page.size, "Drawing", hidden=quiet, file=sys.stderr) as steps:
        chapters = list(steps)
    for chapter in chapters:
        emit([chapter.title], bold=True)
        emit([*paragraph(" ".join(chapter.verdict)), ""])
    print_notes(note for note in page.notes if note.alarm)
    emit([f"Figures: {page.path.with_name('figures')}", f"Report:  {page.path}"])
