"""The summary as a booktabs table."""

import math
import re
from collections.abc import Iterator, Sequence

import pandas as pd

from benchbox.analysis import wording
from benchbox.analysis.outcomes import STRICTEST, SUCCESS
from benchbox.analysis.problem_results import Entry, ProblemResults, StoredStudy, problem_results
from benchbox.analysis.tally import Row, rate_of
from benchbox.problems.criteria import CRITERIA
from benchbox.report.leaders import LEADS, leaders

_COSTS = {"evaluations_mean": "a run", "cost_99": r"for 99\%", "ert": "ERT"}
_ROWS_ON_A_PAGE = 35  # With the head and the space between groups, a page of the `article` class.

_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {character: f"{{{character}}}" for character in "[]*-`'"}  # Options of \\, and ligatures.
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
)


def escape(text: str) -> str:
    return wording.printable(text).translate(_ESCAPES)


def latex_table(study: StoredStudy) -> str:
    functions = problem_results([study])
    rates = _rate_columns(functions)
    costs = {
        name: title for name, title in _COSTS.items() if name != "ert" or study.summary[name].notna().any()
    }
    columns = [*rates, *costs, "gap_median"]
    body = [line for results in functions for line in _group(results, columns)]
    long = sum(line.endswith(r"\\") for line in body) > _ROWS_ON_A_PAGE
    environment, split = "longtable" if long else "tabular", 1 + len(rates)
    lines = [
        r"% Needs \usepackage{booktabs" + (",longtable}" if long else "}"),
        r"% \pm is the longer side of the 95% Wilson interval. The best figure on each function is bold.",
        rf"\begin{{{environment}}}{{l{'r' * len(columns)}}}",
        r"\toprule",
        rf" & \multicolumn{{{len(rates)}}}{{c}}{{Success rate}}"
        rf" & \multicolumn{{{len(costs)}}}{{c}}{{Evaluations}} & Median \\",
        rf"\cmidrule(lr){{2-{split}}} \cmidrule(lr){{{split + 1}-{split + len(costs)}}}",
        " & ".join(["Optimizer", *rates.values(), *costs.values(), "gap"]) + r" \\",
        *([r"\midrule", r"\endhead"] if long else [r"\midrule"]),
        *body[1:],
        r"\bottomrule",
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"


def _rate_columns(functions: Sequence[ProblemResults]) -> dict[str, str]:
    """The summary's columns, with their headings."""
    volume = any(wording.shows_volume(own.blocks[0].function, own.info) for own in functions)
    columns = {name: escape(wording.criterion_name(name)) for name in CRITERIA if volume}
    return columns | (
        {SUCCESS: "by value"} if any(own.info.tolerance is not None for own in functions) else {}
    )


def _group(results: ProblemResults, columns: Sequence[str]) -> Iterator[str]:
    block, entries, across = results.blocks[0], results.entries, rf"\multicolumn{{{len(columns) + 1}}}{{l}}"
    about = wording.starts(block.study.folder.record, block.function.runs)
    if (tolerance := results.info.tolerance) is not None:
        about += rf", success at $f - f^* \le {_math(wording.number(tolerance))}$"
    yield r"\addlinespace"
    yield rf"{across}{{\textbf{{{escape(results.title)}}}: {about}}} \\"
    if not entries:
        yield rf"{across}{{No runs are stored yet.}} \\"
        return
    rows = pd.DataFrame([entry.row for entry in entries])
    best = {name: leaders(rows, name, rows["dim"]) & (len(rows) > 1) for name in LEADS}
    if tolerance is None:
        best[STRICTEST] = best.pop(SUCCESS)
    for place, entry in enumerate(entries):
        cells = [_cell(entry, name, name in best and best[name][place]) for name in columns]
        yield " & ".join([_name(entry), *cells]) + r" \\"


def _name(entry: Entry) -> str:
    runs, remarks = entry.row["runs"], [wording.listing(entry.aims)] if entry.aims else []
    if runs != entry.function.runs:
        remarks.append(wording.counted(runs, "held-out run" if entry.held_out else "run"))
    return escape(entry.title + (f" ({'; '.join(remarks)})" if remarks else ""))


def _cell(entry: Entry, column: str, bold: bool) -> str:
    unused = column == SUCCESS and entry.info.tolerance is None
    unused |= column in CRITERIA and not wording.shows_volume(entry.function, entry.info)
    if unused or math.isnan(entry.row[column]):
        return "--"
    figure = _figure(entry.row, column)
    if figure == "never":
        return figure
    return rf"{{\boldmath${_math(figure)}$}}" if bold else f"${_math(figure)}$"


def _figure(row: Row, column: str) -> str:
    if column == SUCCESS or column in CRITERIA:
        return wording.share_with_margin(rate_of(row, column))
    if column == "gap_median":
        return wording.number(row[column])
    if column == "ert" and not row[SUCCESS]:
        return "inf"
    return wording.cost(row[column], row[SUCCESS]) if column == "cost_99" else wording.amount(row[column])


def _math(figure: str) -> str:
    figure = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", figure).removeprefix(r"1 \times ")
    return figure.replace("±", r" \pm ").replace(",", r"\,").replace("inf", r"\infty")
