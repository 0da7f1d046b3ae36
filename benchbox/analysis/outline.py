"""What `run` says of a study, in order: each function's tables and verdict, or a suite's; then the notes."""

from collections.abc import Iterator, Sequence

import pandas as pd

from benchbox.analysis import tables, wording
from benchbox.analysis.fit import has_named_parameters, is_own, parameters_text
from benchbox.analysis.layout import Item, Text
from benchbox.analysis.library_calls import library_calls
from benchbox.analysis.minima_listing import minima_listing
from benchbox.analysis.notes import study_notes
from benchbox.analysis.pairwise import PairwiseComparison
from benchbox.analysis.problem_results import Block, ProblemResults, StoredStudy, problem_results
from benchbox.analysis.suite_tables import suite_outline
from benchbox.analysis.verdict import verdict
from benchbox.store.folder import Folder

_FEW_FUNCTIONS = 3  # With more, minima and the ranking of a small grid are in the report only.
_MOST_TABLES = 5  # With more functions, so are their tables, unless they are the thesis's.

_VOLUME_KEY = (
    "Success: the share of runs that end in a ball around the optimum that holds 1%, 0.1% or 0.01% of the "
    "box; ± is the longer side of the 95% interval. Evals: mean evaluations a run. For 99%: evaluations, "
    "restarts counted, until success at 0.01% is 99% sure. Gap: f minus the minimum."
)
_VALUE_KEY = (
    "Success: the share of runs whose gap, f minus the minimum, is at most the tolerance (--tolerance), 100 "
    "times it or a hundredth of it; ± is the longer side of the 95% interval. Evals: mean evaluations a run. "
    "For 99%: evaluations, restarts counted, until success is 99% sure."
)
_ALSO_BY_VOLUME = " By volume: those that end in a ball around the optimum that holds this share of the box."


def outline(folder: Folder, summary: pd.DataFrame) -> Iterator[Item]:
    results = problem_results([StoredStudy.alone(folder, summary)])
    blocks = [own.blocks[0] for own in results]
    has_tables = len(results) <= _MOST_TABLES or all(wording.is_of_the_thesis(b.function) for b in blocks)
    for own in results if has_tables else ():
        yield from _function(own, brief=len(results) > _FEW_FUNCTIONS)
    if len(results) > 1:
        yield from suite_outline(results, alone=not has_tables)
    if has_tables and any(map(_has_rates, blocks)):
        yield Text(_key(blocks), "key")
    yield from study_notes(folder, summary)


def _function(results: ProblemResults, brief: bool) -> Iterator[Item]:
    block = results.blocks[0]
    yield from _heading(results)
    if not len(block.rows):
        yield from (Text("No runs are stored yet."), Text())
        return
    comparison = PairwiseComparison(results)
    for section in _sections(block, comparison, brief):
        if items := list(section):
            yield from (*items, Text())
    yield from (*map(Text, verdict(comparison)), Text())
    for sentence, call in () if brief else library_calls(comparison):
        yield from (Text(sentence), Text(call, "code"), Text())


def _heading(results: ProblemResults) -> Iterator[Item]:
    block, info = results.blocks[0], results.info
    title = f"{results.title}: {wording.starts(block.study.folder.record, block.function.runs)}"
    if is_own(block.function) or has_named_parameters(info):
        yield from (Text(title, "heading"), Text(f"Parameters: {parameters_text(info)}"))
    else:
        yield Text(f"{title}; {parameters_text(info)}", "heading")


def _sections(block: Block, comparison: PairwiseComparison, brief: bool) -> Iterator[Iterator[Item]]:
    record, by_value = block.study.folder.record, block.info.tolerance is not None
    if block.singles and record.iterations:
        yield tables.iterate_table(block)
    if by_value and _has_rates(block):
        yield _value_table(block, comparison)
    by_volume = wording.shows_volume(block.function, block.info) and not record.iterations
    if by_volume and block.singles and _has_rates(block):
        yield iter([tables.volume_table(block, with_costs=not by_value)])
    if block.singles and record.runmode == "center":
        yield tables.points_table(block)
    for grid in block.grids:
        if grid.large or not (record.iterations or brief):
            yield tables.ranking_table(block, grid)
            yield tables.best_configs_table(block, grid)
    yield _fit(block, comparison, with_minima=not brief and (by_value or is_own(block.function)))


def _value_table(block: Block, comparison: PairwiseComparison) -> Iterator[Item]:
    if block.study.folder.record.iterations:
        yield Text("At the highest count:")
    yield tables.value_table(block, comparison.listed)


def _fit(block: Block, comparison: PairwiseComparison, with_minima: bool) -> Iterator[Item]:
    if is_own(block.function) or has_named_parameters(block.info) or block.function.info.minimum is None:
        yield from tables.best_fit_line(block)
    if with_minima:
        yield from minima_listing(block, [stats.entry for stats in comparison.ranked])


def _has_rates(block: Block) -> bool:
    """A single run from the centre shows its point instead."""
    return block.study.folder.record.runmode != "center" or block.function.runs > 1


def _key(blocks: Sequence[Block]) -> str:
    if all(block.info.tolerance is None for block in blocks):
        return _VOLUME_KEY
    return _VALUE_KEY + _ALSO_BY_VOLUME * any(wording.shows_volume(b.function, b.info) for b in blocks)
