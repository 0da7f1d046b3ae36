"""The results on each function, gathered from one study or several."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from benchbox.analysis.grids import MOST_CONFIGS_SHOWN, Grid
from benchbox.analysis.holdout import AIMS, BEST, choose, held_out
from benchbox.analysis.judging import ProblemInfos, judging_infos
from benchbox.analysis.outcomes import RunBatch, compares_gaps, sampled, stream_runs
from benchbox.analysis.summary import cell_of, columns_for_ert, families, rows_of, summarize
from benchbox.analysis.tally import Row, tally
from benchbox.analysis.wording import function_title
from benchbox.problems.info import ProblemInfo
from benchbox.store.folder import Folder
from benchbox.store.record import Cell, FunctionRecord, OptimizerRecord


@dataclass(frozen=True, eq=False)
class StoredStudy:
    folder: Folder
    summary: pd.DataFrame
    infos: ProblemInfos
    tag: str = ""  # Names the folder, where there are several.
    tagged: Set[str] = frozenset()  # The optimizers that need it, since another folder has them too.

    @classmethod
    def alone(cls, folder: Folder, summary: pd.DataFrame) -> "StoredStudy":
        return cls(folder, summary, judging_infos(folder))

    def label(self, optimizer: str) -> str:
        return optimizer + self._tag_of(optimizer)

    def series(self, optimizer: str, aim: str = BEST) -> str:
        """The name under which an optimizer is followed across functions: a large grid has one per aim."""
        name = self._large_grids.get(optimizer)
        return self.label(optimizer) if name is None else f"{aim} {name}{self._tag_of(optimizer)}"

    def in_large_grid(self, optimizer: str) -> bool:
        return optimizer in self._large_grids

    def _tag_of(self, optimizer: str) -> str:
        return self.tag if optimizer in self.tagged else ""

    @cached_property
    def optimizers(self) -> dict[str, OptimizerRecord]:
        return {optimizer.label: optimizer for optimizer in self.folder.record.optimizers}

    @cached_property
    def _large_grids(self) -> dict[str, str]:
        return {
            config.label: name
            for name, configs in families(self.folder.record.optimizers).items()
            if len(configs) > MOST_CONFIGS_SHOWN
            for config in configs
        }


@dataclass(frozen=True, eq=False)
class Entry:
    """One cell of one study."""

    study: StoredStudy
    row: Row
    aims: tuple[str, ...] = ()  # What it was chosen for, among the configurations of a grid.
    held_out: bool = False  # Whether it stands for only those runs that had no part in the choice.

    @property
    def cell(self) -> Cell:
        return cell_of(self.row)

    @property
    def label(self) -> str:
        return self.study.label(self.row["optimizer"])

    @property
    def title(self) -> str:
        count = self.cell.iterations
        return self.label if count is None else f"{self.label}, {count:,} iterations"

    @property
    def series(self) -> str:
        return self.study.series(self.row["optimizer"], *self.aims[:1])

    @property
    def followed(self) -> bool:
        """Whether it is compared across functions. Of a large grid, only the best by mean result is."""
        return not self.aims or BEST in self.aims

    @property
    def exact(self) -> bool:
        """Whether its figures have no sampling error."""
        return self.row["runs"] > 0 and math.isnan(self.row["success_low"])

    @property
    def optimizer(self) -> OptimizerRecord:
        return self.study.optimizers[self.row["optimizer"]]

    @property
    def function(self) -> FunctionRecord:
        return self.study.folder.record.function(self.row["function"], self.row["dim"])

    @property
    def info(self) -> ProblemInfo:
        return self.study.infos[self.row["function"], self.row["dim"]]

    def stream(self, extra: Sequence[str] = ()) -> Iterator[RunBatch]:
        for runs in stream_runs(self.study.folder, self.cell, self.info, extra):
            kept = runs.take(held_out(runs.outcomes.run)) if self.held_out else runs
            if len(kept.table):
                yield kept

    def sample(self, most: int) -> RunBatch:
        """All runs, or about `most` of them."""
        share = most / self.row["runs"]
        return RunBatch.joined(runs.take(sampled(runs.outcomes.run, share)) for runs in self.stream())


@dataclass(frozen=True, eq=False)
class Block:
    """One study's results on one function."""

    study: StoredStudy
    function: FunctionRecord
    planned: pd.DataFrame

    @property
    def info(self) -> ProblemInfo:
        return self.study.infos[self.function.info.name, self.function.info.dim]

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The summary's, except that `f_mean` and `f_std` are of the gap where gaps are compared."""
        rows = self.planned[self.planned["runs"] > 0]
        if not compares_gaps(self.info):
            return rows
        streams = (Entry(self.study, row).stream() for row in rows_of(rows))
        of_gaps = [tally(runs, self.info, self.function.runs, exact=False, of_gaps=True) for runs in streams]
        return rows.assign(**{name: [row[name] for row in of_gaps] for name in ("f_mean", "f_std")})

    @cached_property
    def final(self) -> pd.DataFrame:
        """A row per optimizer: in `iterate`, that of its highest count so far."""
        return self.rows.drop_duplicates("optimizer", keep="last")

    @cached_property
    def singles(self) -> list[Entry]:
        """The optimizers that belong to no large grid."""
        alone = [not self.study.in_large_grid(label) for label in self.final["optimizer"]]
        return [Entry(self.study, row) for row in rows_of(self.final.loc[alone])]

    def rows_with(self, configs: Sequence[OptimizerRecord]) -> pd.DataFrame:
        return self.final[self.final["optimizer"].isin([config.label for config in configs])]

    @cached_property
    def grids(self) -> list[Grid]:
        grids = [
            Grid(name, configs, self.rows_with(configs))
            for name, configs in families(self.study.folder.record.optimizers).items()
            if len(configs) > 1
        ]
        return [grid for grid in grids if len(grid.rows)]

    def best_configs(self, grid: Grid) -> list[Entry]:
        """The configuration that best serves each aim, measured on runs that did not choose it."""
        rows = {cell_of(row): row for row in rows_of(grid.rows)}
        aims = defaultdict(list)
        for aim, cell in choose(self.study.folder, self.info, tuple(rows)).items():
            aims[cell].append(aim)
        return [self.held_out_entry(rows[cell], tuple(served)) for cell, served in aims.items()]

    def held_out_entry(self, row: Row, aims: tuple[str, ...]) -> Entry:
        unseen = Entry(self.study, row, aims, held_out=True)
        batches = unseen.stream(columns_for_ert(self.study.folder.record, self.info))
        figures = tally(batches, self.info, self.function.runs, unseen.exact, compares_gaps(self.info))
        if not figures["runs"]:
            return Entry(self.study, row, aims)
        figures["cpu_seconds"] = row["cpu_seconds"] * figures["runs"] / row["runs"]
        return Entry(self.study, row | figures, aims, held_out=True)

    @cached_property
    def entries(self) -> list[Entry]:
        """Those that are compared and drawn: of a large grid, its best configurations."""
        return [
            *self.singles,
            *(entry for grid in self.grids if grid.large for entry in self.best_configs(grid)),
        ]


@dataclass(frozen=True, eq=False)
class ProblemResults:
    """Every study's results on one function in one dimension."""

    blocks: list[Block]

    @property
    def info(self) -> ProblemInfo:
        return self.blocks[0].info

    @property
    def title(self) -> str:
        return function_title(self.info)

    @property
    def entries(self) -> list[Entry]:
        return [entry for block in self.blocks for entry in block.entries]


def open_studies(folders: Sequence[Folder]) -> list[StoredStudy]:
    holders = Counter(
        (function.info.name, function.info.dim, optimizer.label)
        for folder in folders
        for function in folder.record.functions
        for optimizer in folder.record.optimizers
    )
    repeated = {label for (*_, label), count in holders.items() if count > 1}
    repeated |= _repeated_grids(folders)
    studies = []
    for folder, name in zip(folders, folder_names(folders), strict=True):
        infos = judging_infos(folder, folders)
        tag = f" [{name}]" if len(folders) > 1 else ""
        studies.append(StoredStudy(folder, summarize(folder, infos), infos, tag, repeated))
    return studies


def folder_names(folders: Sequence[Folder]) -> list[str]:
    """The shortest ends of the paths that tell the folders apart."""
    paths = [folder.path.resolve().parts for folder in folders]
    for depth in range(1, max(map(len, paths)) + 1):
        names = ["/".join(parts[-depth:]) for parts in paths]
        if len(set(names)) == len(names):
            break
    return names


def problem_results(studies: Sequence[StoredStudy]) -> list[ProblemResults]:
    grouped = defaultdict(list)
    for study in studies:
        functions = study.folder.record.functions
        size = len(study.summary) // len(functions)
        for index, function in enumerate(functions):
            block = Block(study, function, study.summary.iloc[index * size : (index + 1) * size])
            grouped[function.info.name, function.info.dim].append(block)
    return [ProblemResults(blocks) for blocks in grouped.values()]


def all_series(studies: Sequence[StoredStudy]) -> list[str]:
    optimizers = [(study, o.label) for study in studies for o in study.folder.record.optimizers]
    names = (study.series(label, aim) for aim in AIMS for study, label in optimizers)
    return list(dict.fromkeys(names))


def _repeated_grids(folders: Sequence[Folder]) -> set[str]:
    """The configurations of large grids of one optimizer in several folders: each grid has its own best."""
    large = defaultdict(list)
    for folder in folders:
        for name, configs in families(folder.record.optimizers).items():
            if len(configs) > MOST_CONFIGS_SHOWN:
                large[name].append(configs)
    return {config.label for grids in large.values() if len(grids) > 1 for grid in grids for config in grid}
