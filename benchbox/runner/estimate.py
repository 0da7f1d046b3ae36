"""How long a study will take, from the pace of a few cells of each optimizer on each function."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from benchbox.runner.chunks import Piece
from benchbox.study.study import Study
from benchbox.support.progress import Say, duration, rounded

Family = tuple[int, str]  # A problem, and an optimizer without its options.

_MINUTE = 60.0
_CELLS_SAMPLED = 6  # Of a family, evenly spread over its grid and its iteration counts.
_GROWTH = 10.0  # Of a lower bound, after which it is told again.
_EARLIEST, _LATEST = 2.0, 4.0  # Seconds. In between, the user is told as soon as all samples are in.


class Forecast(NamedTuple):
    """In seconds of one worker."""

    left: float
    a_run: float  # For one run in each cell.
    is_complete: bool  # Else some optimizer's pace is still unknown, or a slow first run has not ended.


class Paces:
    def __init__(self, study: Study, pieces: Sequence[Piece]) -> None:
        self._names = [config.name for config in study.configs]
        self._places: dict[Family, list[int]] = defaultdict(list)
        self._left: dict[Family, int] = defaultdict(int)
        cells = defaultdict(set)
        for place, piece in enumerate(pieces):
            family = self.family(piece)
            self._places[family].append(place)
            self._left[family] += len(piece.runs)
            cells[family].add(piece[1:3])
        self._cells = {family: len(found) for family, found in cells.items()}
        self._sampled: dict[Family, dict[object, float]] = defaultdict(dict)
        self.latest: dict[Family, float] = {}  # Seconds for a run, in the latest chunk.
        self.runs_left = sum(self._left.values())

    def family(self, piece: Piece) -> Family:
        return piece.problem, self._names[piece.config]

    def samples(self) -> list[int]:
        """Places among the pieces. Every optimizer comes early, and then one function after another."""
        found: list[tuple[bool, int, int, int]] = []
        seen: set[str] = set()
        for (problem, name), places in self._places.items():
            count = min(len(places), _CELLS_SAMPLED)
            for turn in range(count):
                place = places[(2 * ((turn + count // 2) % count) + 1) * len(places) // (2 * count)]
                found.append((name in seen, problem, turn, place))
                seen.add(name)
        return [place for *_, place in sorted(found)]

    def note(self, piece: Piece, runs: int, seconds: float, is_sample: bool) -> None:
        family = self.family(piece)
        self.latest[family] = max(seconds, 1e-6) / runs
        if is_sample or self._cells[family] == 1:
            self._sampled[family][piece[1:3]] = self.latest[family]

    def made(self, piece: Piece) -> None:
        self._left[self.family(piece)] -= len(piece.runs)
        self.runs_left -= len(piece.runs)

    def forecast(self, bounds: dict[Family, float]) -> Forecast:
        """`bounds` are the least paces of families whose first runs have not ended."""
        known = self.latest | {
            family: statistics.fmean(cells.values()) for family, cells in self._sampled.items()
        }
        by_name = defaultdict(list)
        for (_, name), pace in (bounds | known).items():
            by_name[name].append(pace)
        elsewhere = {name: statistics.median_low(paces) for name, paces in by_name.items()}
        paces = {f: max(elsewhere.get(f[1], 0.0), bounds.get(f, 0.0)) for f in self._left} | known
        is_timed = {name for _, name in known} >= {name for _, name in self._left}
        return Forecast(
            sum(paces[family] * runs for family, runs in self._left.items()),
            sum(paces[family] * cells for family, cells in self._cells.items()),
            is_timed and bounds.keys() <= known.keys(),
        )


class Announcer:
    """Says that a study is long, and again whenever that proves far off, until all paces are known."""

    def __init__(self, study: Study, say: Say) -> None:
        dim = max(problem.info.dim for problem in study.problems)
        self._least_runs = 2**dim if study.runmode == "grid" else 1
        self._runs = min(max(map(study.run_count, study.problems)), study.runs or math.inf)
        self._say, self._said, self._was_bound, self._is_final = say, 0.0, False, False

    def consider(self, forecast: Forecast, elapsed: float, cores: int, is_sampled: bool) -> None:
        if self._is_final or not cores or elapsed < (_EARLIEST if is_sampled else _LATEST):
            return
        total = elapsed + forecast.left / cores
        is_settled = is_sampled and forecast.is_complete
        if not self._said:
            is_news = total > _MINUTE
        elif is_settled or (forecast.is_complete and self._was_bound):
            is_news = not 0.5 < total / self._said < 2
        else:
            is_news = total > _GROWTH * self._said
        if is_news and total > 1.2 * elapsed:
            self._say(self._text(forecast, total, cores))
            self._said, self._was_bound = total, not forecast.is_complete
        self._is_final = is_settled and bool(self._said)

    def _text(self, forecast: Forecast, total: float, cores: int) -> str:
        about = "about" if forecast.is_complete else "at least"
        remark = (
            ", after all" * bool(self._said) if forecast.is_complete else ": some first runs have not ended"
        )
        text = f"This study will take {about} {duration(total)}{remark}."
        runs = math.floor(rounded(_MINUTE * cores / forecast.a_run))
        if total <= _MINUTE or runs >= self._runs:
            return text
        if runs < self._least_runs:
            return f"{text} Even the fewest --runs take over a minute: lower --budget, or compare less."
        if not forecast.is_complete:
            return f"{text} A minute allows --runs {runs} at most."
        return f"{text} With --runs {runs} it would take about a minute."
