"""What every kind of note is drawn from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from benchbox.analysis.fit import is_own
from benchbox.analysis.judging import ProblemInfos, judging_infos, value_tolerance
from benchbox.analysis.outcomes import lowest
from benchbox.analysis.problem_results import Block, Entry, StoredStudy, problem_results
from benchbox.analysis.summary import rows_of
from benchbox.analysis.wording import listing
from benchbox.store.folder import Folder
from benchbox.store.record import OptimizerRecord

# A search through the runs stops after so many cells, since a grid can have thousands.
CELLS_SEARCHED = 50


class Note(NamedTuple):
    text: str
    example: str = ""  # A stored message, which may span lines.
    alarm: bool = False  # The figures are wrong or incomplete.


@dataclass(frozen=True, eq=False)
class Evidence:
    folder: Folder
    summary: pd.DataFrame
    infos: ProblemInfos | None = None  # What the summary was judged by, if not by this folder alone.

    @cached_property
    def blocks(self) -> list[Block]:
        """Of the functions that have runs."""
        infos = self.infos or judging_infos(self.folder)
        results = problem_results([StoredStudy(self.folder, self.summary, infos)])
        return [own.blocks[0] for own in results if len(own.blocks[0].rows)]

    @cached_property
    def own_optimizers(self) -> set[str]:
        """Their labels."""
        return {optimizer.label for optimizer in self.folder.record.optimizers if is_own(optimizer)}

    def tolerance(self, block: Block) -> float:
        """The largest gap that counts as none, also where the volume decides."""
        return block.info.tolerance or value_tolerance(self.folder, block.function, lowest(block.info))

    def failing(self, block: Block, below: float) -> Iterator[Entry]:
        """The best configuration of each optimizer on this function, if its success rate is `below` this."""
        rows = block.final.sort_values("success", ascending=False, kind="stable")
        best = rows[~rows["optimizer"].map(lambda label: block.study.optimizers[label].name).duplicated()]
        for row in rows_of(best[best["success"] < below]):
            yield Entry(block.study, row)


def stage_option(optimizer: OptimizerRecord, stage: str, option: str) -> float | None:
    """A numeric option of one stage of a chain; None if the record has no such number."""
    value = optimizer.options.get(f"{stage}.{option}", optimizer.options.get(option))
    return float(value) if isinstance(value, int | float) else None


def names(items: Iterable[str], most: int = 3) -> str:
    """Each once."""
    return listing(list(dict.fromkeys(items)), most)
