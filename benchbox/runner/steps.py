"""Does a list of named tasks on a pool, shows which are under way, and names any that seems to hang."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from benchbox.runner.pool import Ask, Pool, Task, drive
from benchbox.support.progress import Say, if_slow, progress

_T = TypeVar("_T")

SILENCE = 30.0  # Seconds.
_NAMES_SHOWN = 3


class Step(NamedTuple, Generic[_T]):
    name: str
    task: Task[_T]
    advice: str = ""  # If it is slow.


def take_steps(
    title: str,
    pool: Pool,
    steps: Sequence[Step[_T]],
    say: Say,
    meanwhile: Callable[[], object] = lambda: None,
) -> list[_T]:
    """The results, in the order of the steps. A free worker takes the next one."""
    results: dict[int, _T] = {}
    under_way: dict[int, str] = {}
    told: list[str] = []

    def tell(step: Step[_T]) -> None:
        if not told and pool.cores():  # A cluster without workers has said so itself.
            told.append(f"Still waiting for {step.name}, after {SILENCE:.0f} s. {step.advice}".rstrip())
            say(told[0])

    def take(number: int, step: Step[_T], ask: Ask) -> bool:
        under_way[number] = step.name
        with if_slow(SILENCE, partial(tell, step)):
            results[number] = step.task(ask)
        del under_way[number]
        return True

    waiting = (partial(take, *pair) for pair in enumerate(steps))
    with (
        progress(title, len(steps)) as bar,
        closing(drive(pool, lambda: next(waiting, None), meanwhile)) as done,
    ):
        for finished in done:
            bar.advance(bool(finished), ", ".join(list(under_way.values())[:_NAMES_SHOWN]))
    return [results[number] for number in range(len(steps))]
