"""What to run: functions × dimensions × optimizers × starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from benchbox.harness.plan import Plan
from benchbox.problems.problem import Problem
from benchbox.problems.starts import run_count, starts
from benchbox.study.optimizer_config import OptimizerConfig
from benchbox.support.types import Floats
from benchbox.support.values import Budget


@dataclass(frozen=True)
class Study:
    """All that a worker needs to make any run. From `runmode` to `timeout`, its fields are flags."""

    problems: tuple[Problem, ...]
    configs: tuple[OptimizerConfig, ...]
    iterations: range = range(0)  # The counts of `iterate`; empty in other modes.
    runmode: str = "random"
    runs: int | None = None
    seed: int = 0
    budget: Budget | None = None
    history: bool = True
    restarts: bool = False
    stop_on_success: bool = False
    tolerance: float | None = None
    timeout: float | None = None

    process_state: Mapping[str, object] = field(default_factory=dict)  # What the user's files have set up.
    defaults_in_seed: bool = False  # As in release 1.0.0, for the keywords of one's own optimizer.

    @property
    def counts(self) -> range | tuple[None]:
        return self.iterations or (None,)

    def run_count(self, problem: Problem) -> int:
        return run_count(problem, self.runmode, self.runs)

    def starts(self, problem: Problem, runs: range) -> Floats:
        return starts(problem, self.runmode, self.seed, self.run_count(problem), runs)

    def plans(self, config: OptimizerConfig, problem: Problem, iterations: int | None) -> list[Plan]:
        budget = self.budget.of(problem.info.dim) if self.budget else None
        return config.plans(problem, budget, iterations, self.restarts, self.defaults_in_seed)

    def identity(self, problem: Problem) -> str:
        """What a run's random numbers are keyed by, beside its optimizer and its number."""
        return f"{self.seed} {problem.identity} {self.runmode}"
