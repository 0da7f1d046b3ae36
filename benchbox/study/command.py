"""The command that makes a study again. A config is written out, since it may change or go."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchbox.problems.bounds import bounds_text, points_text
from benchbox.problems.formulas import is_function, name_of
from benchbox.study.flags import FLAGS, MACHINE, OUTPUT, Flags
from benchbox.study.loading import split_path, within
from benchbox.study.study import Study
from benchbox.support.values import written

_ALWAYS = ("runmode", "seed")


def command_of(study: Study, flags: Flags) -> str:
    given = list(_given(study, flags))
    if flags.args or any(is_function(value) for _, value in given):
        keywords: dict[str, list[str]] = {}
        for key, value in given:
            keywords.setdefault(key, []).append(_in_python(value))
        texts = [f"{k}={v[0] if len(v) == 1 else '[' + ', '.join(v) + ']'}" for k, v in keywords.items()]
        return f"benchbox.run({', '.join([*texts, *['args=(...)'] * bool(flags.args)])})"
    words = ["benchbox", "run"]
    for key, value in given:
        flag, text = key.replace("_", "-"), written(value)
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            words += [f"--{flag}={text}"] if text.startswith("-") else [f"--{flag}", text]
    return shlex.join(words)


def _given(study: Study, flags: Flags) -> Iterator[tuple[str, object]]:
    for spec in flags.func or ():
        file = split_path(spec) if isinstance(spec, str) else None
        yield "func", f"{within(flags.func_base, file[0])}:{file[1]}" if file else spec
    specs = flags.optimizer or ()
    if flags.optimizer_base != Path() and any(map(split_path, specs)):
        specs = tuple(config.spec for config in study.configs)
    yield from (("optimizer", spec) for spec in specs)
    yield from (("dim", dim) for dim in flags.dim or ())
    texts = {
        "bounds": flags.bounds and bounds_text(flags.bounds),
        "optimum": flags.optimum and points_text(flags.optimum),
        "guess": flags.guess and points_text([flags.guess]),
        "budget": flags.budget and (str(flags.budget) if flags.budget.per_dim else flags.budget.evaluations),
    }
    for name, flag in FLAGS.items():
        is_plain = flag.group not in (None, OUTPUT, MACHINE) and name not in (
            "func",
            "optimizer",
            "dim",
            "config",
        )
        value = texts.get(name, getattr(flags, name))
        if (is_plain or name in ("timeout", "tier")) and (value != getattr(Flags, name) or name in _ALWAYS):
            yield name, value
    if flags.history == bool(study.iterations):
        yield "history", flags.history


def _in_python(value: Any) -> str:
    return name_of(getattr(value, "formula", value)) if is_function(value) else repr(value)
