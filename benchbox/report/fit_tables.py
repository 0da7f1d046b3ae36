"""What the page says of the function itself: its parameters, what counts as success, and its minima."""

from collections.abc import Iterator, Mapping, Sequence

from benchbox.analysis.fit import best_fit, named_point, parameters_text
from benchbox.analysis.intervals import success_rate
from benchbox.analysis.minima import Minimum, find_minima
from benchbox.analysis.problem_results import Block, Entry, ProblemResults
from benchbox.analysis.wording import NOTHING, amount, criterion_label, digits_for, listing, number, share
from benchbox.problems.info import ProblemInfo
from benchbox.report.fields import Field, Table, estimated, plain
from benchbox.report.naming import has_one_optimum

MOST_MINIMA = 20

_PARAMETERS_A_MINIMUM = 20
_LAST = float("inf")  # Sorts a row that is no single minimum to the end.


def facts(results: ProblemResults) -> Iterator[tuple[str, str]]:
    info = results.info
    yield "Parameters", parameters_text(info)
    yield "Success", _success(results.blocks[0])
    if found := [(best, block.study) for block in results.blocks if (best := best_fit(block))]:
        best, study = min(found, key=lambda pair: pair[0].f)
        value, origin = number(best.f, digits_for(info, 10)), study.label(best.cell.optimizer)
        yield "Best found", f"{value} at {named_point(info, best.x)} (run {best.run} of {origin})"


def minima_tables(results: ProblemResults) -> Iterator[Table]:
    entries, info = results.entries, results.info
    found, elsewhere, tolerance = find_minima(results.blocks[0], entries)
    if not found:
        return
    rows = [_minimum_row(info, entries, minimum, found[0].f) for minimum in found[:MOST_MINIMA]]
    blank = [Field(NOTHING, _LAST)] * 2
    if rest := found[MOST_MINIMA:]:
        equal = sum(minimum.equal for minimum in rest)
        label = Field(f"{len(rest):,} more", _LAST, f"{equal:,} equal to 1" * bool(equal))
        rows.append([label, *blank, *_shares(entries, [minimum.runs for minimum in rest]), Field("")])
    if any(elsewhere.values()):
        rows.append([Field("elsewhere", _LAST), *blank, *_shares(entries, [elsewhere]), Field("")])
    note = (
        "The distinct minima where runs ended, their rise above the best, and the share of each optimizer's "
        f"runs that end in each. Values within {number(tolerance)} are equal. Elsewhere are runs that "
        "stopped on a slope, failed or have no result."
    )
    yield Table("Minima", note, ["minimum", "f", "rise", *(entry.label for entry in entries), "at"], rows)


def _success(block: Block) -> str:
    info = block.info
    if info.tolerance is None:
        return f"a result in the ball around the optimum that holds {criterion_label(info)} of the box"
    rule = f"a gap f − f* of at most {number(info.tolerance)}"
    if not has_one_optimum(info):
        return f"{rule}, where f* is the minimum of the run's instance, one of {len(info.instances):,}"
    if info.minimum is None:
        return rule
    source = "the best value found" if block.function.info.minimum is None else "the known minimum"
    return f"{rule}, where f* = {number(info.minimum, digits_for(info, 10))} is {source}"


def _minimum_row(info: ProblemInfo, entries: Sequence[Entry], minimum: Minimum, best: float) -> list[Field]:
    rise = f"equal to {minimum.equal_to}" if minimum.equal_to < minimum.rank else number(minimum.f - best)
    flat = f"flat along {listing([info.parameters[axis] for axis in minimum.flat])}" * bool(minimum.flat)
    return [
        plain(minimum.rank, amount),
        Field(number(minimum.f, digits_for(info, 6)), minimum.f),
        Field(rise, minimum.f - best),
        *_shares(entries, [minimum.runs]),
        Field(named_point(info, minimum.x, 5, _PARAMETERS_A_MINIMUM), detail=flat),
    ]


def _shares(entries: Sequence[Entry], counts: Sequence[Mapping[str, int]]) -> Iterator[Field]:
    for entry in entries:
        runs = sum(own.get(entry.label, 0) for own in counts)
        yield estimated(success_rate(runs, entry.row["runs"], entry.exact), share)
