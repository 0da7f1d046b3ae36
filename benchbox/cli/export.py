"""`benchbox export`."""

from pathlib import Path

import click

from benchbox.cli.options import Command


@click.command(cls=Command)
@click.argument("folder", required=False, metavar="[DIR]", type=click.Path(path_type=Path))
@click.option(
    "--format",
    required=True,
    metavar="csv|ioh|latex",
    help="csv: the summary. latex: a booktabs table. ioh: every run's history, for IOHanalyzer.",
)
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    help="The file to write; for ioh, a new folder.",
)
def export(folder: Path | None, format: str, out: Path) -> None:
    """Hand a study's results to other tools.

    The default is the latest study.
    """
    from benchbox.cli.terminal import emit, print_notes
    from benchbox.report.export import export_study
    from benchbox.store.latest import latest_folder

    print_notes(export_study(folder or latest_folder(), format, out))
    emit([f"Wrote {out}"])
