"""Before the runs: starts the workers, tries each function, and compiles all that the runs need."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from importlib import import_module
from typing import NamedTuple

from benchbox.harness.optimizer import Optimizer
from benchbox.harness.stage import width_for
from benchbox.lanes import SCALAR
from benchbox.runner.chunks import compile_optimizer, lanes_for
from benchbox.runner.faithful_copy import is_unfaithful
from benchbox.runner.pool import Ask, Pool
from benchbox.runner.probing import Assessment, assess
from benchbox.runner.steps import Step, take_steps
from benchbox.runner.worker import WorkerContext
from benchbox.study.loading import is_built_in
from benchbox.study.study import Study
from benchbox.support.progress import Say

_COMPILED_ONCE = "It is being compiled, once: the cache keeps the code."
_ADVICE = "It is being tried and compiled. If it may hang, give --timeout. --tier python compiles none of it."


class Prepared(NamedTuple):
    study: Study
    pool: Pool
    assessments: Sequence[Assessment]


class _Unfaithful(Exception):
    """The workers' copy of the function with this name has other values than the original."""


@contextmanager
def prepared(study: Study, fastest: Sequence[str], pool: Pool, say: Say) -> Iterator[Prepared]:
    """`fastest` is the first tier to try, for each problem. The pool is closed afterwards."""
    with closing(pool):
        try:
            assessments = _prepare(study, fastest, pool, say)
        except _Unfaithful as error:
            pool.use_forks(*error.args)
            assessments = _prepare(study, fastest, pool, say)
        yield Prepared(study, pool, assessments)


def _prepare(study: Study, fastest: Sequence[str], pool: Pool, say: Say) -> list[Assessment]:
    """Functions go first, since they may be refused. Each optimizer is a step, for any free worker."""
    stages = {
        stage.optimizer: (index, place)
        for index, config in enumerate(study.configs)
        for place, stage in enumerate(config.stages)
    }
    steps: list[Step[Assessment | None]] = [
        Step(problem.info.name, partial(_try_function, study, index, tier, [*stages], pool.copies), _ADVICE)
        for index, (problem, tier) in enumerate(zip(study.problems, fastest, strict=True))
    ]
    steps += [
        Step(optimizer.name, partial(_compile, *stages[optimizer]), _COMPILED_ONCE)
        for optimizer in sorted(stages, key=lambda optimizer: optimizer.width is None)  # Those take no time.
    ]
    meanwhile: Callable[[], object] = partial(import_module, "benchbox.runner.rows")
    return [found for found in take_steps("Compiling", pool, steps, say, meanwhile) if found]


def _try_function(
    study: Study, index: int, fastest: str, optimizers: Sequence[Optimizer], is_copy: bool, ask: Ask
) -> Assessment:
    problem = study.problems[index]
    if is_copy and not is_built_in(problem.function) and is_unfaithful(study, index, ask):
        raise _Unfaithful(problem.info.name)
    assessment = assess(index, fastest, ask)
    if assessment.tier != "python":
        widths = {width_for(optimizer, lanes_for(study, problem)) or SCALAR for optimizer in optimizers}
        ask(_compile_widths, index, assessment.spread, assessment.tier, sorted(widths))
    return assessment


def _compile_widths(
    worker: WorkerContext, index: int, spread: bool, tier: str, widths: Sequence[int]
) -> None:
    """Or else every worker would, at its first run."""
    for width in widths:
        worker.workspace(index, spread, tier).serve(width)


def _compile(config: int, stage: int, ask: Ask) -> None:
    ask(compile_optimizer, config, stage)
