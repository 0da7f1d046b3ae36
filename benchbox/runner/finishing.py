"""After the runs: merges the parts, and writes the summary and the backgrounds of the maps."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from benchbox.analysis.judging import judging_infos
from benchbox.analysis.summary import summarize
from benchbox.runner.landscape import sample_landscape
from benchbox.runner.preparation import Prepared
from benchbox.runner.steps import Step, take_steps
from benchbox.store.folder import Folder
from benchbox.store.landscape import landscape_path, read_landscape, write_landscape
from benchbox.store.merging import merge_parts
from benchbox.store.writer import write_summary
from benchbox.support.progress import Say

# The maps' backgrounds may cost this share of the runs' time, or else so many seconds in all.
_LANDSCAPE_SHARE, _LANDSCAPE_SECONDS = 0.05, 2.0


def finish(prepared: Prepared, path: Path, say: Say) -> tuple[Folder, pd.DataFrame]:
    """Backgrounds are sampled under --no-plots too, since `report` runs no code that a folder names."""
    folder = Folder(path)
    if merge_parts(folder):
        folder = Folder(path)
    infos = judging_infos(folder)
    summary = summarize(folder, infos)
    write_summary(path, pa.Table.from_pandas(summary, preserve_index=False))
    spent = summary.groupby(["function", "dim"])["cpu_seconds"].sum()
    mapped = {key: index for index, (key, info) in enumerate(infos.items()) if len(info.instances) <= 1}
    steps = {}
    for key, index in mapped.items():
        info, found = infos[key], prepared.assessments[index]
        through = (*info.minimizers, tuple(info.at(np.full(info.dim, 0.5))))[0]
        stored = read_landscape(landscape_path(path, *key))
        if stored is None or (info.dim > 2 and tuple(stored.through) != through):
            seconds = max(_LANDSCAPE_SHARE * spent[key], _LANDSCAPE_SECONDS / len(mapped))
            steps[key] = Step(
                key[0], partial(sample_landscape, index, found.spread, found.tier, through, seconds)
            )
    for key, landscape in zip(
        steps, take_steps("Mapping", prepared.pool, list(steps.values()), say), strict=True
    ):
        if landscape is None:
            say(f"The maps of {key[0]} have no background: it crashed or hung at a point of their grid.")
        else:
            write_landscape(landscape_path(path, *key), landscape)
    return folder, summary
