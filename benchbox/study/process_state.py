"""Settings of a process that a function's values can depend on, and that pickle does not carry."""

import decimal
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import cast

import numpy as np

from benchbox.support.errors import BenchboxError

DIRECTORY, DECIMAL, NUMPY_ERRORS = "the working directory", "the decimal context", "np.seterr"
_MPMATH, _TORCH = "mpmath's precision", "torch's default dtype"
_VARIABLE = "$"  # Before the name of an environment variable.

State = Mapping[str, object]


@contextmanager
def recorded(state: dict[str, object], title: str) -> Iterator[None]:
    """Add to `state` what the block sets, and take back what would disturb benchbox itself."""
    before, errors = _snapshot(), np.geterr()
    try:
        with decimal.localcontext():
            yield
            changed = {key: value for key, value in _snapshot().items() if before.get(key) != value}
    finally:
        os.chdir(str(before[DIRECTORY]))
        np.seterr(**errors)
    for key in (DIRECTORY, DECIMAL, NUMPY_ERRORS):
        if key in changed and state.get(key, changed[key]) != changed[key]:
            raise BenchboxError(
                f"{title} sets {key} when it is imported, and another file of the study sets it otherwise. "
                "Set it inside the functions, or run the files in separate studies."
            )
    state |= changed


def current(files: State) -> State:
    """What the user's code would meet in this process, after the imports that set `files`."""
    own = _snapshot()
    state = {DECIMAL: own[DECIMAL], NUMPY_ERRORS: own[NUMPY_ERRORS], **files}
    if config := getattr(sys.modules.get("jax"), "config", None):
        state[f"{_VARIABLE}JAX_ENABLE_X64"] = str(int(config.jax_enable_x64))
    if mpmath := sys.modules.get("mpmath"):
        state[_MPMATH] = mpmath.mp.prec
    if torch := sys.modules.get("torch"):
        state[_TORCH] = str(torch.get_default_dtype()).removeprefix("torch.")
    return state


def variables(state: State) -> dict[str, str]:
    """They must be set before a process starts, since libraries read them on import."""
    return {key[1:]: str(value) for key, value in state.items() if key.startswith(_VARIABLE)}


def numpy_errors(state: State) -> tuple[str, ...]:
    """The floating-point errors on which numpy raises an exception."""
    return cast(tuple[str, ...], state.get(NUMPY_ERRORS, ()))


def enter(state: State) -> None:
    if DECIMAL in state:
        settings = dict(cast(Mapping[str, object], state[DECIMAL]))
        decimal.setcontext(decimal.Context(**settings))  # type: ignore[arg-type]
    with suppress(ImportError):  # A cluster's worker may lack a library that the function does not use.
        if state.get(_MPMATH, 53) != 53:
            import_module("mpmath").mp.prec = state[_MPMATH]
        if state.get(_TORCH, "float32") != "float32":
            torch = import_module("torch")
            torch.set_default_dtype(getattr(torch, str(state[_TORCH])))
    if DIRECTORY in state:
        with suppress(OSError):  # A cluster's worker may lack it. The function's values there are checked.
            os.chdir(str(state[DIRECTORY]))


def _snapshot() -> dict[str, object]:
    context = decimal.getcontext()
    settings = {name: getattr(context, name) for name in ("prec", "rounding", "Emin", "Emax", "clamp")}
    return {
        DIRECTORY: os.getcwd(),
        DECIMAL: settings | {"traps": [signal for signal, is_on in context.traps.items() if is_on]},
        NUMPY_ERRORS: tuple(kind for kind, action in np.geterr().items() if action == "raise"),
        **{f"{_VARIABLE}{name}": value for name, value in os.environ.items()},
    }
