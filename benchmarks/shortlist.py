"""The evidence for the group `shortlist`: its members, or all candidates, on `nist`, `sigma` and six fits."""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path

import pandas as pd
from everyday_fits import FITS
from findings import Row, Table

import benchbox
from benchbox.study.shortlist import SHORTLIST

SUITES: dict[str, object] = {"nist": "nist", "sigma": "sigma", "fits": FITS}
QUICK_SUITES: dict[str, object] = {"nist": "nist-danwood", "fits": FITS[0]}
CANDIDATES = (
    *("iminuit", "minuit", "nelder-mead", "bfgs", "bfgs:ftol=0:gtol=0:x_scale=box"),
    *("de+bfgs", "de+bfgs:ftol=0:gtol=0:x_scale=start", "cma-es", "cma-es:restarts=2"),
    *("lshade", "pso", "sa+minuit", "asa+minuit"),
)
_YARDSTICK = "iminuit"
_RELIABLE = 0.9


def measured(suite: str, functions: object, specs: Sequence[str], runs: int, folder: Path) -> pd.DataFrame:
    """As a newcomer would run them: from random starts, with no budget."""
    flags = {"runs": runs, "criterion": "value", "no_plots": True, "no_history": True, "workers": 1}
    results = benchbox.run(functions, optimizer=list(specs), out=folder / suite, **flags)
    summary = results.summary.assign(suite=suite)
    cheapest = summary["cost_99"].where(summary["success"] > 0).groupby(summary["function"]).transform("min")
    return summary.assign(cheap=(summary["success"] > 0) & (summary["cost_99"] <= 2 * cheapest))


def tables(found: pd.DataFrame, specs: Sequence[str]) -> Iterator[Table]:
    suites = list(found["suite"].unique())
    groups = {f"`{spec}`": [spec] for spec in specs}
    groups |= {"The best of `shortlist`": list(SHORTLIST), "The best of all": list(specs)}
    rows = [
        (name, *_figures(found[found["optimizer"].isin(group)], suites)) for name, group in groups.items()
    ]
    caption = (
        f"The mean success rate in each suite. Then, of all {found['function'].nunique()} problems: the "
        f"median evaluations of a run; on how many the rate is at least {_RELIABLE:.0%}; and on how many "
        "the cost of 99% success is within twice the lowest."
    )
    yield Table(caption, ["", *suites, "Evaluations", "Reliable", "Cheap"], rows)
    if len(specs) > len(SHORTLIST):
        yield _best_groups(found, specs)


def _best_groups(found: pd.DataFrame, specs: Sequence[str]) -> Table:
    success, cheap = (
        found.pivot(index="function", columns="optimizer", values=v) for v in ("success", "cheap")
    )
    rows = []
    for others in combinations([spec for spec in specs if spec != _YARDSTICK], len(SHORTLIST) - 1):
        group = [_YARDSTICK, *others]
        counts = int((success[group] >= _RELIABLE).any(axis=1).sum()), int(cheap[group].any(axis=1).sum())
        rows.append((", ".join(f"`{spec}`" for spec in others), *counts, success[group].mean(axis=None)))
    rows.sort(key=lambda row: (row[1] + row[2], row[3]), reverse=True)
    caption = f"The best groups with `{_YARDSTICK}`, by the sum of the two counts and then by mean success."
    return Table(caption, ["", "Reliable", "Cheap", "Mean success"], rows[:5])


def _figures(cells: pd.DataFrame, suites: Sequence[str]) -> Row:
    """On each problem, the best of these optimizers counts."""
    best = cells.groupby(["suite", "function"])[["success", "cheap"]].max()
    rates = [f"{best.loc[suite, 'success'].mean():.2f}" for suite in suites]
    alone = cells["optimizer"].nunique() == 1
    evaluations = round(cells["evaluations_mean"].median()) if alone else ""
    return *rates, evaluations, int((best["success"] >= _RELIABLE).sum()), int(best["cheap"].sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="also the candidates that were not chosen")
    parser.add_argument("--runs", type=int, default=8)
    parser.add_argument("--out", type=Path, help="keeps the studies there, and resumes them")
    parser.add_argument("--quick", action="store_true", help="a few runs on two problems")
    given = parser.parse_args()
    specs = list(dict.fromkeys([*CANDIDATES, *SHORTLIST]) if given.all else SHORTLIST)
    with tempfile.TemporaryDirectory() as temporary:
        folder, runs = given.out or Path(temporary), 2 if given.quick else given.runs
        suites = QUICK_SUITES if given.quick else SUITES
        found = pd.concat([measured(suite, suites[suite], specs, runs, folder) for suite in suites])
    for table in tables(found, specs):
        print(table.markdown(), end="\n\n")


if __name__ == "__main__":
    main()
