"""The summary as a booktabs table."""

import math
import re
from collections.abc import Iterator

from benchbox.analysis import wording
from benchbox.analysis.outcomes import STRICTEST
from benchbox.analysis.problem_results import Entry, ProblemResults, StoredStudy, problem_results
from benchbox.analysis.summary import ratio_of
from benchbox.problems.criteria import CRITERIA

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
    body = [line for results in problem_results([study]) for line in _group(results)]
    long = sum(line.endswith(r"\\") for line in body) > _ROWS_ON_A_PAGE
    environment = "longtable" if long else "tabular"
    criteria = " & ".join(escape(wording.criterion_name(name)) for name in CRITERIA)
    lines = [
        r"% Needs \usepackage{booktabs" + (",longtable}" if long else "}"),
        r"% \pm is the longer side of the 95% Wilson interval.",
        rf"\begin{{{environment}}}{{lrrrrr}}",
        r"\toprule",
        r" & \multicolumn{3}{c}{Success ratio} & \multicolumn{2}{c}{Evaluations} \\",
        r"\cmidrule(lr){2-4} \cmidrule(l){5-6}",
        rf"Optimizer & {criteria} & a run & for 99\% \\",
        *([r"\midrule", r"\endhead"] if long else [r"\midrule"]),
        *body[1:],
        r"\bottomrule",
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"


def _group(results: ProblemResults) -> Iterator[str]:
    block = results.blocks[0]
    starts = wording.starts(block.study.folder.record, block.function.runs)
    yield r"\addlinespace"
    yield rf"\multicolumn{{6}}{{l}}{{\textbf{{{escape(results.title)}}}: {starts}}} \\"
    for entry in results.entries:
        yield " & ".join(_row(entry)) + r" \\"
    if not results.entries:
        yield r"\multicolumn{6}{l}{No runs are stored yet.} \\"


def _row(entry: Entry) -> list[str]:
    row, remarks = entry.row, [wording.listing(entry.aims)] if entry.aims else []
    if row["runs"] != entry.function.runs:
        remarks.append(wording.counted(row["runs"], "held-out run" if entry.held_out else "run"))
    cost = row["evaluations_99"]
    return [
        escape(entry.title + (f" ({'; '.join(remarks)})" if remarks else "")),
        *(_math(wording.share_with_margin(ratio_of(row, name))) for name in CRITERIA),
        _math(wording.amount(row["evaluations_mean"])),
        _math(wording.cost(cost, row[STRICTEST])) if math.isfinite(cost) else "never",
    ]


def _math(figure: str) -> str:
    figure = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", figure)
    return "$" + figure.replace("±", r" \pm ").replace(",", r"\,") + "$"
