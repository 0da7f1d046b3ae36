"""`benchbox export`."""

from pathlib import Path

import click

from benchbox.cli.options import Command, flag_options


@click.command(cls=Command)
@click.argument("folder", required=False, metavar="[DIR]", type=click.Path(path_type=Path))
@click.option(
    "--format",
    required=True,
    metavar="csv|latex|coco|ioh",
    help="csv: the summary. latex: a booktabs table. coco, ioh: every run, for cocopp or IOHanalyzer.",
)
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    help="The file to write; for coco and ioh, a new folder.",
)
@flag_options("criterion", "tolerance")
def export(folder: Path | None, format: str, out: Path, criterion: str | None, tolerance: str | None) -> None:
    """Hand a study's results to other tools.

    The default is the latest study.
    """
    from benchbox.cli.terminal import emit, print_notes
    from benchbox.report.export import export_study
    from benchbox.store.folder import Folder
    from benchbox.store.latest import latest_folder
    from benchbox.study.flags import read_judging

    judging = read_judging(criterion, tolerance)
    print_notes(export_study(Folder(folder or latest_folder(), *judging), format, out))
    emit([f"Wrote {out}"])
