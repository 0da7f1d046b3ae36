"""The vocabulary of code that runs on vector lanes, one run a lane.

Such code is plain Python. Compiled at `WIDTH`, each `Real` holds one number per run, and a branch on
a value becomes `where`. Compiled at `SCALAR`, the same code runs on ordinary floats. This module
imports neither numba nor LLVM; the rest of the package teaches numba these names when it must compile.
"""

import ctypes
import zlib
from collections.abc import Iterator
from typing import Annotated, Any, Protocol, TypeAlias, TypeVar

# Four AVX-512 registers a value: enough independent work to hide the latency of a polynomial.
WIDTH = 32
NARROW = 8  # One register.
SCALAR = 0

Real: TypeAlias = Annotated[Any, "a float for each lane"]
Mask: TypeAlias = Annotated[Any, "a bool for each lane; combine with &, | and ~"]


class Rows(Protocol):
    """A sequence of `Real`, such as a point. Slices are views. Indices are not checked."""

    address: int

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Real]: ...
    def __getitem__(self, index: int | slice) -> Real: ...
    def __setitem__(self, index: int, value: Real) -> None: ...


class Word(ctypes.Structure):
    """An option that is a word or a number. Compiled code tests `word == "text"` and reads `float(word)`."""

    _fields_ = [("number", ctypes.c_double), ("code", ctypes.c_int64)]

    @classmethod
    def of(cls, value: str | float) -> "Word":
        return cls(float("nan"), zlib.crc32(value.encode())) if isinstance(value, str) else cls(value, -1)


PER_LANE = ctypes.c_double * WIDTH
_FIELD_TYPES: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double, Real: PER_LANE, Word: Word}
_S = TypeVar("_S", bound=type[ctypes.Structure])


def struct(cls: _S) -> _S:
    """Lay out a `ctypes.Structure` from its annotations, to be shared by Python and compiled code.

    Compiled code can also call its methods. Below `WIDTH`, a `Real` field gives the entry that the
    struct's field `lane` selects.
    """
    cls._fields_ = [(name, _FIELD_TYPES[kind]) for name, kind in cls.__annotations__.items()]
    return cls


def where(condition: Mask, then: Real, otherwise: Real) -> Real:
    """`then` where the condition holds, else `otherwise`. Both are computed."""
    return then if condition else otherwise


def copy_where(condition: Mask, source: Rows, target: Rows) -> None:
    for i in range(len(source)):
        target[i] = where(condition, source[i], target[i])


def _compiled_only() -> Any:
    raise NotImplementedError("This operation exists in compiled code only.")


def any_of(mask: Mask) -> bool:
    """Whether the mask holds on some lane. A run's result must never depend on the answer."""
    return _compiled_only()


def bits_of(mask: Mask) -> int:
    """The mask as an integer, with bit k for lane k."""
    return _compiled_only()


def lowest_bit(bits: int) -> int:
    """The position of the lowest bit that is set."""
    return _compiled_only()


def count_of(bits: int) -> int:
    """How many bits are set."""
    return _compiled_only()


def fma(a: Real, b: Real, c: Real) -> Real:
    """a·b + c with one rounding. Nothing is fused unless it is written so."""
    return _compiled_only()


def log_of_normal(x: Real) -> Real:
    """`math.log` without its special cases: x is positive, finite and not subnormal."""
    return _compiled_only()


def portable_exp(x: Real) -> Real:
    """`math.exp` as on the lanes. At `SCALAR`, `math.exp` is libm's, whose last bit depends on the CPU."""
    return _compiled_only()


def xoroshiro(s0: Real, s1: Real) -> tuple[Real, Real, Real]:
    """The next state and a random word, all as raw bits. The functions below turn a word into numbers."""
    return _compiled_only()


def uniform_of(word: Real) -> Real:
    return _compiled_only()


def exponential_of(word: Real) -> Real:
    return _compiled_only()


def direction_of(word: Real) -> tuple[Real, Real]:
    return _compiled_only()


def normals_of(word: Real) -> tuple[Real, Real]:
    return _compiled_only()


def cauchy_of(word: Real) -> tuple[Real, Real]:
    return _compiled_only()


def width_of(holder: Any) -> int:
    """How many lanes a struct is compiled for: 1 at `SCALAR`."""
    return _compiled_only()


def rows_at(holder: Any, address: int, length: int, stride: int) -> Rows:
    """Memory seen as rows as wide as the struct `holder`, `stride` doubles apart."""
    return _compiled_only()


def floats_at(address: int, length: int) -> Rows:
    """Memory seen as plain floats."""
    return _compiled_only()


def stack_array(length: int) -> Any:
    """An array of floats that lasts until the function returns. An exception cannot leak it."""
    return _compiled_only()


def forget_faults(holder: Any) -> None:
    """Call this before a user's function, and `unless_faulty` on its value."""
    _compiled_only()


def unless_faulty(holder: Any, value: Real) -> Real:
    """`value`, as wide as the struct `holder`; NaN in the lanes in which Python would have raised."""
    return _compiled_only()


def lane_of(rows: Rows, lane: int) -> Rows:
    """One lane of some rows, as plain floats, for work that cannot march in step."""
    return _compiled_only()


def gather(rows: Rows, index: Real) -> Real:
    """`rows[index]`, with a whole-numbered index of its own in each lane."""
    return _compiled_only()


def scatter(rows: Rows, index: Real, value: Real) -> None:
    """`rows[index] = value`, with a whole-numbered index of its own in each lane."""
    _compiled_only()


def pack(rows: Rows, bits: int, group: Rows) -> int:
    """Copy the lowest `NARROW` lanes among `bits` into `group`, or repeat one. Returns the other bits."""
    return _compiled_only()


def address_of(holder: Any, field: str) -> int:
    """The address of a struct's field."""
    return _compiled_only()


def call(address: int, argument: Any) -> int:
    """Call the C function `int64 f(int64)` at `address`, with an integer or a struct."""
    return _compiled_only()
