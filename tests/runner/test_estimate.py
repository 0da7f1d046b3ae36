"""The forecast, with a pool that only pretends to work and a clock that it moves."""

import re
from types import SimpleNamespace

import pytest

from benchbox.runner import dispatch
from benchbox.runner.chunks import Piece, make_chunk
from benchbox.runner.dispatch import Dispatcher
from benchbox.runner.estimate import Announcer
from benchbox.runner.preparation import Prepared
from benchbox.runner.probing import Assessment
from benchbox.study.reading import read_request


class Simulation:
    def __init__(self, monkeypatch, pace, **flags):
        self.study, self.pace, self.now, self.said, self.made = read_request(flags).study, pace, 0.0, [], []
        monkeypatch.setattr(dispatch, "time", SimpleNamespace(monotonic=lambda: self.now))
        study, pool = self.study, SimpleNamespace(slots=lambda: 1, cores=lambda: 1)
        self.pieces = [
            Piece(p, c, k, range(study.runs))
            for p in range(len(study.problems))
            for c in range(len(study.configs))
            for k in range(len(study.counts))
        ]
        found = [Assessment(False, "python", "", 0.0, ())] * len(study.problems)
        self.dispatcher = Dispatcher(Prepared(study, pool, found), self.pieces, forecasts=True)
        self.announcer = Announcer(study, lambda text: self.said.append((self.now, text)))

    def ask(self, job, chunk, *_):
        if job is not make_chunk:
            return None
        spent = sum(self.pace(piece) * len(piece.runs) for piece in chunk)
        self.now += spent
        return [SimpleNamespace(f=piece.runs) for piece in chunk], spent

    def tick(self):
        self.announcer.consider(self.dispatcher.forecast(), self.now, 1, self.dispatcher.is_sampled)

    def run(self):
        while task := self.dispatcher.next_task():
            self.made += [(*piece[:3], run) for piece, _ in task(self.ask) for run in piece.runs]
            self.tick()
        return self


@pytest.mark.parametrize(
    ("flags", "pace"),
    [
        (
            {"func": ["sphere", "salomon"], "optimizer": ["sa", "minuit"]},
            lambda p: 0.1 if p[:2] == (1, 1) else 1e-3,
        ),
        ({"runmode": "iterate", "optimizer": "sa", "stop": 3000}, lambda p: 2e-4 * (p.iterations + 1)),
    ],
    ids=["the last cell is the slow one", "later counts cost more"],
)
def test_a_long_study_says_so_at_once_with_the_runs_that_take_a_minute(monkeypatch, flags, pace):
    simulation = Simulation(monkeypatch, pace, **flags, runs=3000).run()
    [(when, text)] = simulation.said
    minutes, runs = map(float, re.search(r"about ([\d.]+) minutes. With --runs (\d+) ", text).groups())
    assert when < 5
    assert 60 * minutes == pytest.approx(simulation.now, rel=0.1)
    assert runs / 3000 * simulation.now == pytest.approx(60, rel=0.1)
    assert sorted(simulation.made) == [(*piece[:3], run) for piece in simulation.pieces for run in piece.runs]


def test_a_study_of_under_a_minute_says_nothing(monkeypatch):
    assert Simulation(monkeypatch, lambda _: 0.015, func="sphere", runs=1000).run().said == []


def test_a_first_run_that_does_not_end_gives_a_lower_bound(monkeypatch):
    simulation = Simulation(monkeypatch, lambda _: 100.0, func="sphere", optimizer="sa", runs=5000)

    def ask(*arguments):
        """The first wait is for the worker to start, and tells nothing."""
        simulation.now += 4.5
        simulation.tick()
        return simulation.ask(*arguments)

    simulation.dispatcher.next_task()(ask)
    [(when, text)] = simulation.said
    assert when == 9 and "at least 4.9 hours" in text


def test_a_slow_first_run_is_awaited_though_other_workers_have_made_all_samples(monkeypatch):
    simulation = Simulation(
        monkeypatch,
        lambda piece: 1e-3 if piece.problem else 300.0,
        func=["sphere", "salomon"],
        optimizer="sa",
        runs=40,
    )
    dispatcher = simulation.dispatcher

    def slow_ask(job, *arguments):
        if job is make_chunk:
            simulation.now += 1
            dispatcher.next_task()(simulation.ask)  # Another worker takes the sample of salomon.
            for _ in range(100):
                simulation.now += 1
                simulation.tick()
        return simulation.ask(job, *arguments)

    dispatcher.next_task()(slow_ask)
    *bounds, last = [text for _, text in simulation.run().said]
    assert len(bounds) == 2 and all("at least" in text and "would take" not in text for text in bounds)
    assert "about 3.4 hours, after all" in last
