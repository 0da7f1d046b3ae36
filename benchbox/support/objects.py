"""What an object amounts to, and whose it is, in terms that outlast an upgrade of its library."""

import enum
import gc
import io
import itertools
import os
import sys
import weakref
from collections.abc import MappingView
from contextlib import suppress
from functools import cached_property, partial
from types import BuiltinFunctionType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from benchbox.support import fingerprint as exact


def parts_of(thing: Any) -> object:
    """What an object amounts to, for kinds whose pickled form holds a cache or changes between versions."""
    attributes = getattr(thing, "__dict__", {})
    if isinstance(thing, np.ufunc):  # One from `frompyfunc` holds its function.
        return [part for part in gc.get_referents(thing) if isinstance(part, FunctionType)] or None
    if isinstance(thing, (type, FunctionType)):
        return None
    if isinstance(thing, MethodType):
        return thing.__func__, thing.__self__
    if isinstance(thing, BuiltinFunctionType):  # A method, as in `table.get`.
        return None if isinstance(thing.__self__, ModuleType | None) else (thing.__name__, thing.__self__)
    if isinstance(thing, partial):
        return thing.func, thing.args, thing.keywords
    if isinstance(thing, (property, cached_property, staticmethod, classmethod)):
        return [getattr(thing, name, None) for name in ("fget", "fset", "func", "__func__")]
    if isinstance(thing, enum.Enum):
        return type(thing), thing.name
    if (data := _data_in(thing)) is not None:
        return data
    if "py_func" in attributes:  # numba's dispatcher.
        return thing.py_func, getattr(thing, "targetoptions", {}).get("fastmath")
    if "__wrapped__" in attributes and exact.is_installed(home_of(type(thing))):
        return (thing.__wrapped__,)
    if exact.is_ours(home_of(thing)) and "formula" in attributes:  # A decorated function.
        return (thing.formula,)
    return None


def _data_in(thing: Any) -> object:
    kind = type(thing)  # `isinstance` with an abstract class raises for a proxy that has no `__class__`.
    if issubclass(kind, os.PathLike):
        return os.fspath(thing)
    if issubclass(kind, np.ndarray):
        return thing.tolist(), thing.shape
    if issubclass(kind, (MappingProxyType, np.lib.npyio.NpzFile)):
        with suppress(Exception):  # The archive may be closed, or hold pickles.
            return dict(thing)
        return ()
    if issubclass(kind, MappingView):
        return list(thing)
    if issubclass(kind, memoryview):
        return thing.format, thing.shape, thing.tobytes()
    if issubclass(kind, (io.StringIO, io.BytesIO)) and not thing.closed:
        return thing.getvalue()
    if issubclass(kind, weakref.ReferenceType):
        return (thing(),)
    if home_of(thing) == "pandas" and hasattr(thing, "to_numpy") and hasattr(thing, "ndim"):
        columns = list(thing.items()) if thing.ndim > 1 else thing.to_numpy()
        categories = getattr(getattr(thing, "dtype", None), "categories", None) if thing.ndim == 1 else None
        return columns, getattr(thing, "index", None), getattr(thing, "attrs", None), categories
    return None


def public_name(thing: Any) -> tuple[str, ...]:
    """Of a library's function or class, without the private modules between which it may move."""
    if isinstance(thing, np.ufunc):
        return "numpy" if vars(np).get(thing.__name__) is thing else "ufunc", thing.__name__
    package, *modules = str(thing.__module__).split(".")
    return package, *itertools.takewhile(lambda name: not name.startswith("_"), modules), thing.__name__


def is_compiled(thing: object) -> bool:
    return isinstance(thing, BuiltinFunctionType) or type(thing).__name__ == "cython_function_or_method"


def singleton_name(thing: object) -> str | None:
    """The name of an object that its library made, such as `scipy.stats.norm` or a global generator."""
    module = sys.modules.get(type(thing).__module__)
    if module is None or not exact.is_installed(home_of(module)):
        return None
    return next((name for name, value in list(vars(module).items()) if value is thing), None)


def home_of(thing: object) -> str:
    """A function's globals tell where it was written, even after `functools.wraps`."""
    if isinstance(thing, FunctionType):
        return str(thing.__globals__.get("__name__")).partition(".")[0]
    is_named = isinstance(thing, (type, ModuleType)) or is_compiled(thing)
    return exact.package_of(thing if is_named else type(thing))


def library_of(package: str) -> str:
    """Its key among the versions of a record."""
    return (
        "python" if package in sys.stdlib_module_names else "benchbox" if exact.is_ours(package) else package
    )
