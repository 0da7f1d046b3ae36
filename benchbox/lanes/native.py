"""Compiled code, from the cache or from the compiler, loaded into this process.

The cache holds object code under a hash of all that went into it, so a warm start never imports numba.
"""

import ctypes
import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from benchbox.lanes.machine import CONTEXT, ENTRY, Argument, ObjectCode, cpu, target_machine
from benchbox.support.files import atomic, cache_folder, digest
from benchbox.support.fingerprint import fingerprint


class CompileError(Exception):
    """numba does not accept the function. The message is a short reason."""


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
    def context(self) -> ctypes.c_void_p:
        return ctypes.c_void_p.from_address(self._engine.get_global_value_address(CONTEXT))

    def remembered(self, question: str, measure: Callable[[], float]) -> float:
        """A measurement of this code, kept beside it, so that every later process decides alike."""
        path = _path(digest(self._key, question))
        if not isinstance(answer := _read(path), str):
            _write(path, answer := repr(measure()))
        return float(answer)


_LOADED: dict[str, Native | str] = {}


def native(entry: Callable[..., Any], *arguments: Argument, as_callback: bool = False) -> Native:
    layouts = [(layout, layout._fields_, width) for layout, width in arguments]
    key = digest(_toolchain(), *cpu(), fingerprint(entry, layouts, as_callback))
    if key not in _LOADED:
        path = _path(key)
        code = _read(path)
        if code is None:
            code = _compile(entry, arguments, as_callback)
            _write(path, code)
        _LOADED[key] = code if isinstance(code, str) else Native(code, len(arguments), key)
    loaded = _LOADED[key]
    if isinstance(loaded, str):
        raise CompileError(loaded)
    return loaded


@cache
def _toolchain() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    numba = find_spec("numba")
    numba_version = Path(str(numba and numba.origin)).with_name("_version.py").read_bytes()
    return digest(*sources, numba_version, llvmlite.__version__)


def _compile(
    entry: Callable[..., Any], arguments: tuple[Argument, ...], as_callback: bool
) -> ObjectCode | str:
    """The code, or the reason why there is none. Both are worth keeping."""
    from benchbox.lanes.compiler import compile_entry
    from benchbox.lanes.reasons import reason

    try:
        return compile_entry(entry, arguments, as_callback)
    except (MemoryError, OSError):
        raise
    except Exception as error:
        return reason(error)


def _path(key: str) -> Path:
    return cache_folder() / "compiled" / key[:40]


def _read(path: Path) -> ObjectCode | str | None:
    """None if the entry is absent or damaged; compiling again then replaces it."""
    try:
        checksum, header, data = path.read_bytes().split(b"\n", 2)
    except (OSError, ValueError):
        return None
    if checksum != digest(path.name, header, data).encode():
        return None
    return ObjectCode(data, json.loads(header)) if data else json.loads(header)


def _write(path: Path, code: ObjectCode | str) -> None:
    if not isinstance(code, str) and code.owner is not None:
        return
    described, data = (code, b"") if isinstance(code, str) else (code.needs, code.data)
    header = json.dumps(described).encode()
    with suppress(OSError):  # A cache that cannot be written only costs time.
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic(path, durable=False) as file:
            file.write(b"\n".join([digest(path.name, header, data).encode(), header, data]))


def _provide(symbols: list[str]) -> None:
    """LLVM aborts the process on a symbol that it cannot find, so look first."""
    process = ctypes.CDLL(None)
    missing = [symbol for symbol in symbols if not hasattr(process, symbol)]
    if missing:
        from benchbox.lanes.compiler import start_runtime

        start_runtime()
    for symbol in missing:
        if not llvm.address_of_symbol(symbol):
            raise CompileError(f"it needs the symbol {symbol}, which this process lacks")
