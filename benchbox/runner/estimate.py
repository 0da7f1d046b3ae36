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
_EARLIEST, _LATEST = 2.0, 4.0  # Seconds. In between, the user is told as soon as all samples are in.


class Forecast(NamedTuple):
    """In seconds of one worker."""

    left: float
    a_run: float  # For one run in each cell.
    is_complete: bool  # Else some optimizer's pace is still unknown, or only bounded from below.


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
        paces = {family: elsewhere.get(family[1], 0.0) for family in self._left} | bounds | known
        return Forecast(
            sum(paces[family] * runs for family, runs in self._left.items()),
            sum(paces[family] * cells for family, cells in self._cells.items()),
            {name for _, name in known} >= set(self._names).intersection(name for _, name in self._left),
        )


class Announcer:
    """Tells the user once that a study is long, and again if that proves far off once all paces are known."""

    def __init__(self, study: Study, say: Say) -> None:
        dim = max(problem.info.dim for problem in study.problems)
        self._least_runs = 2**dim if study.runmode == "grid" else 1
        self._runs = max(map(study.run_count, study.problems))
        self._say, self._said, self._is_final = say, 0.0, False

    def consider(self, forecast: Forecast, elapsed: float, cores: int, is_sampled: bool) -> None:
        if self._is_final or not cores or elapsed < (_EARLIEST if is_sampled else _LATEST):
            return
        total = elapsed + forecast.left / cores
        is_news = is_sampled and not 0.5 < total / self._said < 2 if self._said else total > _MINUTE
        if is_news and total > 1.2 * elapsed:
            self._say(self._text(forecast, total, cores))
            self._said = total
        self._is_final = is_sampled and bool(self._said)

    def _text(self, forecast: Forecast, total: float, cores: int) -> str:
        about = "about" if forecast.is_complete else "at least"
        text = f"This study will take {about} {duration(total)}{', after all' * bool(self._said)}."
        runs = _MINUTE * cores / forecast.a_run
        if total <= _MINUTE or math.floor(rounded(runs)) >= self._runs:
            return text
        if runs < self._least_runs:
            return f"{text} Even the fewest --runs take over a minute: lower --budget, or compare less."
        return f"{text} With --runs {math.floor(rounded(runs))} it would take {about} a minute."
