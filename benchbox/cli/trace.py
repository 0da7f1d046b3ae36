"""`benchbox trace`."""

from pathlib import Path

import click

from benchbox.cli.options import Command


@click.command(cls=Command)
@click.argument("folder", required=False, metavar="[DIR]", type=click.Path(path_type=Path))
@click.option("--optimizer", metavar="SPEC", help="Its label or spec; one's own as mine.py:search:step=0.1.")
@click.option("--run", metavar="N", help="The run's number. Default: 0.")
@click.option("--func", metavar="NAME", help="If the study has several; one's own as model.py:name.")
@click.option("--dim", metavar="D", help="If the study has the function in several.")
@click.option("--iterations", metavar="N", help="The iteration count, in a study made by iterate.")
@click.option("--format", metavar="png|pdf|svg", help="The format of the figures. Default: png.")
def trace(folder: Path | None, **flags: str | None) -> None:
    """Replay one stored run, and draw its path and its archives.

    The replay must equal the stored run to the bit. The default is the latest study. If the folder comes from
    elsewhere, a file of code is loaded only if you name it here.
    """
    from benchbox.analysis.wording import counted, point
    from benchbox.cli.terminal import emit
    from benchbox.report.gallery import check_format
    from benchbox.store.folder import Folder
    from benchbox.store.latest import latest_folder
    from benchbox.support.files import cache_warning
    from benchbox.trace.output import trace_title, write_trace
    from benchbox.trace.replay import replay, stored_row
    from benchbox.trace.select import select

    if warning := cache_warning():
        click.echo(warning, err=True)
    format = check_format(flags["format"] or "png")
    stored = Folder(folder or latest_folder())
    selection = select(stored.path, stored.record, flags)
    row = stored_row(stored, selection)
    home = write_trace(stored, selection, replay(stored.record, selection, row), format)
    result = f"f = {row['f']:.10g} at {point(row['x'], most=8)}" if row["feasible"] else "no feasible point"
    emit([trace_title(selection)], bold=True)
    if len(selection.function.info.instances) > 1:
        emit([f"This run is on instance {row['instance']}."])
    emit([f"{counted(row['evaluations'], 'evaluation')}, status {row['status']}: {result}."])
    emit((row["message"] or "").splitlines())
    emit(["The replay equals the stored run.", ""])
    emit([f"Path:     {home / 'path.parquet'}", f"Archives: {home / 'archives.parquet'}"])
    emit([f"Figures:  {home / 'figures' if row['evaluations'] else 'none, since nothing was evaluated'}"])
