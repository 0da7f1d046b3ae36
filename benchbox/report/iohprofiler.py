"""The histories as IOHprofiler files, which IOHanalyzer and `iohinspector` read."""

import json
import sys
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from benchbox.analysis.problem_results import Entry, StoredStudy
from benchbox.report.naming import bbob_number
from benchbox.report.run_logs import Dimensions, by_function, new_folder, run_logs
from benchbox.support.files import slug

_FORMAT_VERSION = "0.3.18"  # Readers take this for the version of the ioh logger, and parse by it.
_NO_VALUE = sys.float_info.max  # Stands for an infinite gap, which JSON cannot hold.
_BBOB_FUNCTIONS = 24


def write_ioh(study: StoredStudy, out: Path) -> None:
    with new_folder(study, out, "IOHprofiler") as scratch:
        for (algorithm, number), dimensions in by_function(study, _numbers(study)).items():
            _write_function(scratch / slug(algorithm), number, dimensions)


def _numbers(study: StoredStudy) -> dict[str, int]:
    """BBOB's functions keep theirs. Others are counted in the study's order, after any of BBOB's."""
    known = {info.name: bbob_number(info) for info in study.infos.values()}
    others = count(1 + _BBOB_FUNCTIONS * any(known.values()))
    return {name: number or next(others) for name, number in known.items()}


def _write_function(folder: Path, number: int, dimensions: Dimensions) -> None:
    first = next(iter(dimensions.values()))[0]
    is_bbob = bbob_number(first.info) is not None
    name = f"bbob-{number:02}" if is_bbob else first.info.name
    stem = f"f{number}_{slug(name)}"
    (folder / f"data_{stem}").mkdir(parents=True)
    scenarios = []
    for dim, entries in dimensions.items():
        path = f"data_{stem}/IOHprofiler_f{number}_DIM{dim}.dat"
        scenarios.append({"dimension": dim, "path": path, "runs": _write_runs(folder / path, entries)})
    description = {
        "version": _FORMAT_VERSION,
        "suite": "BBOB" if is_bbob else "benchbox",
        "function_id": number,
        "function_name": name,
        "maximization": False,
        "algorithm": {"name": first.title, "info": f"benchbox, {first.row['runmode']} starts"},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": scenarios,
    }
    (folder / f"IOHprofiler_{stem}.json").write_text(json.dumps(description, allow_nan=False), "ascii")


def _write_runs(path: Path, entries: Sequence[Entry]) -> list[dict[str, object]]:
    described: list[dict[str, object]] = []
    with path.open("w", encoding="ascii") as file:
        for run in run_logs(entries, _NO_VALUE):
            rows = list(zip(run.when.tolist(), run.gaps.tolist(), strict=True))
            best = {"evals": rows[-1][0], "y": rows[-1][1], "x": run.x}
            described.append({"instance": run.instance, "evals": run.evaluations, "best": best})
            if run.evaluations > rows[-1][0]:
                rows.append((run.evaluations, rows[-1][1]))
            file.write("evaluations raw_y\n" + "".join(f"{when} {gap!r}\n" for when, gap in rows))
    return described
