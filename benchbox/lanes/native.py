"""Compiled code, from the cache or from the compiler, loaded into this process.

The cache holds object code under a hash of all that went into it, so a warm start never imports numba.
"""

import ctypes
import gc
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from benchbox.lanes.machine import CONTEXT, ENTRY, Argument, ObjectCode, cpu, target_machine
from benchbox.support.errors import BenchboxError
from benchbox.support.files import digest, read_cached, write_cached
from benchbox.support.fingerprint import fingerprint

_HARMLESS_SETTINGS = ("NUMBA_DISABLE_JIT", "NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER")


class CompileError(Exception):
    """The function cannot be compiled. The message is a short reason."""


class Native:
    """A C function that takes pointers to structs; or a callback, with its struct in `context`."""

    def __init__(self, code: ObjectCode, arity: int, key: str) -> None:
        _provide(code.needs)
        self._code, self._key = code, key
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(), use_lmm=True)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code.data))
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(ENTRY)
        self.call = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arity)(self.address)

    @property
    def draws_unseeded(self) -> bool:
        """Whether it can draw from numba's own generators, which no run seeds, and seeds none itself."""
        needs = self._code.needs
        return any(name.endswith("_random_state") for name in needs) and "numba_rnd_init" not in needs

    @property
    def context(self) -> ctypes.c_void_p:
        return ctypes.c_void_p.from_address(self._engine.get_global_value_address(CONTEXT))

    def remembered(self, question: str, measure: Callable[[], float]) -> float:
        """A measurement of this code, kept beside it, so that every later process decides alike."""
        return float(str(cached(digest(self._key, question), lambda: repr(measure()))))


_LOADED: dict[str, Native | str] = {}


def native(entry: Callable[..., object], *arguments: Argument, as_callback: bool = False) -> Native:
    key = _key(entry, arguments, as_callback)
    if key not in _LOADED:
        code = cached(key, lambda: _compile(entry, arguments, as_callback))
        _LOADED[key] = code if isinstance(code, str) else Native(code, len(arguments), key)
    loaded = _LOADED[key]
    if isinstance(loaded, str):
        raise CompileError(loaded)
    return loaded


def is_compiled(entry: Callable[..., object], *arguments: Argument) -> bool:
    """Whether `native` would succeed without compiling."""
    key = _key(entry, arguments, False)
    return isinstance(_LOADED.get(key) or _read(key), (Native, ObjectCode))


def cache_key(*parts: str | bytes) -> str:
    """numba's environment variables count, since some change the code: NUMBA_BOUNDSCHECK, say."""
    settings = [
        f"{name}={value}"
        for name, value in sorted(os.environ.items())
        if name.startswith("NUMBA_") and name not in _HARMLESS_SETTINGS
    ]
    return digest(_toolchain(), *cpu(), *settings, *parts)


def cached(key: str, compute: Callable[[], ObjectCode | str]) -> ObjectCode | str:
    found = _read(key)
    if found is None:
        _write(key, found := compute())
    return found


def _key(entry: Callable[..., object], arguments: tuple[Argument, ...], as_callback: bool) -> str:
    layouts = [(layout, layout._fields_, width) for layout, width in arguments]
    return cache_key(fingerprint(entry, layouts, as_callback))


@cache
def _toolchain() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    numba = find_spec("numba")
    numba_version = Path(str(numba and numba.origin)).with_name("_version.py").read_bytes()
    return digest(*sources, numba_version, llvmlite.__version__, np.__version__, sys.version)


def _compile(
    entry: Callable[..., object], arguments: tuple[Argument, ...], as_callback: bool
) -> ObjectCode | str:
    """The code, or the reason why numba does not accept the function. Both are worth keeping."""
    with _compiling():
        try:
            from benchbox.lanes.compiler import compile_entry
            from benchbox.lanes.reasons import blames_the_function, reason
        except ImportError as error:
            raise BenchboxError(f"benchbox needs numba, which cannot be imported: {error}") from None
        try:
            return compile_entry(entry, arguments, as_callback)
        except MemoryError:
            raise
        except Exception as error:
            if blames_the_function(error):
                return reason(error)
            raise CompileError(reason(error)) from None  # Not kept: the next process may fare better.


@contextmanager
def _compiling() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for the user's own decorators: the optimizers exist only as compiled code.

    The garbage collector would take a tenth of the time, and find little.
    """
    disabled, collecting = os.environ.get("NUMBA_DISABLE_JIT"), gc.isenabled()
    os.environ["NUMBA_DISABLE_JIT"] = "0"  # This also overrides a .numba_config.yaml.
    gc.disable()
    _reload_settings()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        del os.environ["NUMBA_DISABLE_JIT"]
        os.environ.update({} if disabled is None else {"NUMBA_DISABLE_JIT": disabled})
        _reload_settings()
        if collecting:
            gc.enable()


def _reload_settings() -> None:
    if config := sys.modules.get("numba.core.config"):
        config.reload_config()


def _read(key: str) -> ObjectCode | str | None:
    """None if the entry is absent or damaged; compiling again then replaces it."""
    try:
        checksum, header, data = (read_cached("compiled", key[:40]) or b"").split(b"\n", 2)
    except ValueError:
        return None
    if checksum != digest(key, header, data).encode():
        return None
    return ObjectCode(data, json.loads(header)) if data else json.loads(header)


def _write(key: str, code: ObjectCode | str) -> None:
    if not isinstance(code, str) and code.owner is not None:
        return
    described, data = (code, b"") if isinstance(code, str) else (code.needs, code.data)
    header = json.dumps(described).encode()
    write_cached("compiled", key[:40], b"\n".join([digest(key, header, data).encode(), header, data]))


def _provide(symbols: list[str]) -> None:
    """LLVM aborts the process on a symbol that it cannot find, so look first."""
    process = ctypes.CDLL(None)
    missing = [symbol for symbol in symbols if not hasattr(process, symbol)]
    if missing:
        with _compiling():
            from benchbox.lanes.compiler import start_runtime

            start_runtime()
    for symbol in missing:
        if not llvm.address_of_symbol(symbol):
            raise CompileError(f"it needs the symbol {symbol}, which this process lacks")
