"""An optimizer with its options, or a chain of them, and the plan that it follows on one problem."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context
from benchbox.harness.plan import Plan
from benchbox.lanes import NARROW, WIDTH
from benchbox.problems.problem import Problem
from benchbox.support.errors import BenchboxError
from benchbox.support.values import written


class Stage(NamedTuple):
    optimizer: Optimizer
    given: Mapping[str, Any]  # In the order in which the optimizer declares them.
    name: str  # The optimizer's, with a number if another in the study has the same.
    spec: str | None  # What loads the optimizer again.

    def text(self, head: str) -> str:
        return ":".join([head, *(f"{name}={written(value)}" for name, value in self.given.items())])


@dataclass(frozen=True, slots=True)
class OptimizerConfig:
    stages: tuple[Stage, ...]

    @property
    def label(self) -> str:
        return "+".join(stage.text(stage.name) for stage in self.stages)

    @property
    def name(self) -> str:
        return "+".join(stage.name for stage in self.stages)

    @property
    def spec(self) -> str | None:
        texts = [stage.text(stage.spec) for stage in self.stages if stage.spec]
        return "+".join(texts) if len(texts) == len(self.stages) else None

    @property
    def on_lanes(self) -> bool:
        """Whether a block of runs costs about as much as a single run, if the function is on the lanes."""
        return any(stage.optimizer.width in (NARROW, WIDTH) for stage in self.stages)

    def options(self) -> dict[str, Any]:
        """Given or default. Where two stages share a name, it is `stage.option`."""
        names = [name for stage in self.stages for name in stage.optimizer.declared]
        found: dict[str, Any] = {}
        for place, stage in enumerate(self.stages, 1):
            twice = sum(other.name == stage.name for other in self.stages) > 1
            for name, option in stage.optimizer.declared.items():
                key = f"{stage.name}{place if twice else ''}.{name}" if names.count(name) > 1 else name
                value = stage.given.get(name, option.default)
                if value is None or type(value) in (bool, int, float, str):
                    found[key] = value
        return found

    def plans(
        self,
        problem: Problem,
        budget: int | None,
        iterations: int | None,
        restarts: bool = False,
        defaults_in_seed: bool = False,
    ) -> list[Plan]:
        """`iterations` is the count of `iterate`: the first stage that has such an option takes it."""
        counted = next((stage for stage in self.stages if "iterations" in stage.optimizer.declared), None)
        if iterations and counted is None:
            budget = min(iterations, budget or iterations)
        plans: list[Plan] = []
        spent = 0
        for place, stage in enumerate(self.stages, 1):
            given = stage.given
            if iterations and stage is counted:
                if "iterations" in given:
                    raise BenchboxError("iterate sets iterations: use --start, --stop and --step.")
                given, counted = {**given, "iterations": iterations}, None
            share = cap = None
            if budget:
                left = budget - spent
                share = max(1, left if place == len(self.stages) else left * 9 // 10)
                cap = spent = min(budget, spent + share)
            options = stage.optimizer.plan(given, Context(problem, share, given, restarts))
            if options.reach() and place < len(self.stages):
                raise BenchboxError(
                    f"{stage.name} may end outside the box, where no further stage can begin."
                )
            declared = stage.optimizer.declared
            changed = frozenset(name for name, value in given.items() if value != declared[name].default)
            if defaults_in_seed and options.all_in_seed:
                changed = frozenset(declared)
            plans.append(Plan(stage.optimizer, options, cap, changed))
        return plans
