"""Reads optimizer specs: `name:option=1,2+other`, and `mine.py:search:step=0.1`."""

import itertools
import math
import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchbox.harness.optimizer import Optimizer
from benchbox.optimizers.external.own import own_optimizer
from benchbox.study.catalog import named_optimizers, read_options
from benchbox.study.loading import Loader, split_path, within
from benchbox.study.optimizer_config import OptimizerConfig, Stage
from benchbox.support import limits
from benchbox.support.errors import BenchboxError, Faults, require_extra, unknown
from benchbox.support.values import shown, written

# A plus that is not the sign of a number or of its exponent.
_LINK = re.compile(r"(?<![=,])(?<![0-9.][eE])\+|\+(?![0-9.])")


class Names:
    """Keeps different things apart that have the same name, such as two lambdas: `lambda`, `lambda-2`."""

    def __init__(self) -> None:
        self._holders: dict[str, object] = {}

    def of(self, name: str, thing: object) -> str:
        candidates = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
        return next(free for free in candidates if self._holders.setdefault(free.lower(), thing) == thing)


class SpecReader:
    """Reads the optimizers of one study. Paths in specs are relative to `base`."""

    def __init__(self, loader: Loader, base: Path = Path()) -> None:
        self._loader, self._base, self._names = loader, base, Names()
        self._own: dict[int, Optimizer] = {}
        self._configs_left = limits.CONFIGS

    def read(self, spec: object) -> list[OptimizerConfig]:
        if callable(spec):
            return [OptimizerConfig((self._python_stage(spec),))]
        if not isinstance(spec, str):
            raise BenchboxError(
                f"{shown(spec)} is not an optimizer. Give a spec such as 'sa', or a function."
            )
        texts = list(itertools.islice(self._stage_texts(spec), limits.STAGES + 1))
        if len(texts) > limits.STAGES:
            raise BenchboxError(f"A chain can have at most {limits.STAGES} stages.")
        if not all(texts):
            raise BenchboxError(
                f"A stage is missing in {shown(spec)}. A chain is written sa+minuit."
                if len(texts) > 1
                else "An optimizer's name is empty."
            )
        faults, grids = Faults(), []
        for text in texts:
            with faults.collect():
                grids.append(self._grid(text))
        faults.raise_any()
        size = math.prod(len(choices) for _, grid in grids for choices in grid.values())
        if size > self._configs_left:
            raise BenchboxError(
                f"The grid {shown(spec)} has {size:,} configurations, "
                f"and a study's limit is {limits.CONFIGS:,}."
            )
        self._configs_left -= size
        return [OptimizerConfig(stages) for stages in itertools.product(*(_stages(*grid) for grid in grids))]

    def _stage_texts(self, spec: str) -> Iterator[str]:
        while True:
            file = split_path(spec)  # A path may hold a plus.
            skipped = len(file[0]) if file and os.path.isfile(self._path(file[0])) else 0
            link = _LINK.search(spec, skipped)
            yield spec[: link.start() if link else None].strip()
            if not link:
                return
            spec = spec[link.end() :].lstrip()

    def _grid(self, text: str) -> tuple[Stage, dict[str, list[object]]]:
        file = split_path(text)
        name, *assignments = (file[1] if file else text).split(":")
        stage = (
            self._file_stage(self._path(file[0]), name.strip()) if file else self._named_stage(name.strip())
        )
        faults = Faults()
        grid: dict[str, list[object]] = {}
        for typed, listed in read_options(assignments).items():
            with faults.collect():
                key = _option_named(stage, typed)
                if key in grid:
                    raise BenchboxError(f"The option {key} is given twice.")
                grid[key] = []
                with faults.collect(f"{stage.name}, option {key}: "):
                    read = stage.optimizer.declared[key].read
                    grid[key] = list(dict.fromkeys(read(value.strip()) for value in listed.split(",")))
        faults.raise_any()
        return stage, {key: grid[key] for key in stage.optimizer.declared if key in grid}

    def _named_stage(self, name: str) -> Stage:
        known = named_optimizers()
        optimizer = known.get(name.lower()) or known.get(name.lower().replace("_", "-"))
        if name.lower() == "shortlist":
            raise BenchboxError("shortlist is a group: it takes no options, and is no stage of a chain.")
        if optimizer is None:
            raise unknown("optimizer", name, [*known, "shortlist"], "One's own is written mine.py:name.")
        if optimizer.library and optimizer.extra:
            require_extra(optimizer.library, optimizer.extra, optimizer.name)
        return Stage(optimizer, {}, self._names.of(optimizer.name, optimizer), optimizer.name)

    def _file_stage(self, path: str, name: str) -> Stage:
        loaded = self._loader.load(path, name)
        return self._own_stage(loaded.object, loaded.name, f"{path}:{loaded.name}")

    def _python_stage(self, function: object) -> Stage:
        """The plain keywords of a `partial` are given options, so several of one function make a grid."""
        if not isinstance(function, partial) or function.args:
            return self._own_stage(function, None, None)
        stage = self._own_stage(function.func, None, None)
        for key in function.keywords.keys() - stage.optimizer.declared.keys():
            raise unknown(f"option of {stage.name}:", key, stage.optimizer.declared)
        if not all(type(value) in (bool, int, float, str) for value in function.keywords.values()):
            return self._own_stage(function, None, None)
        options = [
            (key, option) for key, option in stage.optimizer.declared.items() if key in function.keywords
        ]
        return stage._replace(given={key: o.read(written(function.keywords[key])) for key, o in options})

    def _own_stage(self, function: Any, name: str | None, spec: str | None) -> Stage:
        if id(function) not in self._own:
            self._own[id(function)] = own_optimizer(function, name)
        optimizer = self._own[id(function)]
        return Stage(optimizer, {}, self._names.of(optimizer.name, optimizer), spec)

    def _path(self, file: str) -> str:
        return within(self._base, file)


def _option_named(stage: Stage, typed: str) -> str:
    declared = stage.optimizer.declared
    folded = {name.lower(): name for name in declared}
    name = typed if typed in declared else folded.get(typed.lower().replace("-", "_"))
    if name is None:
        raise unknown(f"option of {stage.name}:", typed, declared)
    return name


def _stages(stage: Stage, grid: dict[str, list[object]]) -> list[Stage]:
    choices = itertools.product(*grid.values())
    return [stage._replace(given=dict(zip(grid, chosen, strict=True))) for chosen in choices]
