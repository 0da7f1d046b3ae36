"""Values that depend on the parameters. They pass for floats and arrays, and record what is done to them."""

import math
import sys
import traceback
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NoReturn

import numpy as np

from benchbox.lanes.tracing import cells, graph
from benchbox.lanes.tracing.call import STATE, decide, is_in_a_power, raises_if
from benchbox.lanes.tracing.graph import Node
from benchbox.lanes.tracing.refusals import Untraceable, place_in, unknown
from benchbox.support.types import Floats

FLOAT, INTEGER, BOOL = np.dtype(float), np.dtype(np.int64), np.dtype(bool)
PYTHON_TYPES = {FLOAT: float, INTEGER: int, BOOL: bool}

# What numpy's functions, and the ways to call a ufunc, do to symbolic values. Later modules fill them.
FUNCTIONS: dict[Any, Callable[..., Any]] = {}
HOOKS: dict[str, Callable[..., Any]] = {}

# Classes whose objects pass for the number in their attribute `value`.
NUMBER_HOLDERS: set[type] = set()

_METHODS = {
    *("sum", "prod", "mean", "var", "std", "min", "max", "any", "all", "cumsum", "cumprod", "trace"),
    *("dot", "clip", "round", "ravel", "squeeze", "swapaxes", "repeat", "take", "diagonal", "conj"),
    *("argmin", "argmax", "argsort", "nonzero"),
}
# Libraries ask for these before they call compiled code.
_OF_MEMORY = {"flags", "device", "strides", "ctypes"}


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Callable[..., Any]:
    def operator(self: "Symbolic", *other: object) -> Any:
        operands = (*other, self) if reflected else (self, *other)
        return HOOKS["operator"](ufunc, *map(_held, operands))

    return operator


def _held(thing: Any) -> object:
    return thing.value if type(thing) in NUMBER_HOLDERS else thing


def _operators(ufunc: np.ufunc) -> tuple[Callable[..., Any], ...]:
    def in_place(self: "Symbolic", other: object) -> Any:
        return _operator(ufunc)(self, other) if isinstance(self, Scalar) else ufunc(self, other, out=self)

    return _operator(ufunc), _operator(ufunc, True), in_place


def refusing(cause: str, advice: str) -> Callable[..., Any]:
    def refuse(*arguments: object, **keywords: object) -> NoReturn:
        raise Untraceable(cause, advice)

    return refuse


class Symbolic:
    __pandas_priority__ = 10**4  # pandas then leaves its operators to ours.
    shape: tuple[int, ...]

    def __init__(self, dtype: np.dtype) -> None:
        self.dtype, self._call = dtype, STATE.call

    __add__, __radd__, __iadd__ = _operators(np.add)
    __sub__, __rsub__, __isub__ = _operators(np.subtract)
    __mul__, __rmul__, __imul__ = _operators(np.multiply)
    __truediv__, __rtruediv__, __itruediv__ = _operators(np.divide)
    __floordiv__, __rfloordiv__, __ifloordiv__ = _operators(np.floor_divide)
    __mod__, __rmod__, __imod__ = _operators(np.remainder)
    __pow__, __rpow__, __ipow__ = _operators(np.power)
    __and__, __rand__, __iand__ = _operators(np.bitwise_and)
    __or__, __ror__, __ior__ = _operators(np.bitwise_or)
    __xor__, __rxor__, __ixor__ = _operators(np.bitwise_xor)
    __matmul__, __rmatmul__, __imatmul__ = _operators(np.matmul)
    __lt__, __le__, __gt__, __ge__ = map(_operator, (np.less, np.less_equal, np.greater, np.greater_equal))
    __eq__, __ne__ = map(_operator, (np.equal, np.not_equal))
    __neg__, __pos__, __abs__, __invert__ = map(_operator, (np.negative, np.positive, np.abs, np.invert))

    __array__ = refusing(
        "it hands a value that depends on the parameters to compiled code, or to a table or array made there",
        "use numpy's own functions on arrays from np.array(...)",
    )
    __float__ = __int__ = __complex__ = refusing(
        "it hands a parameter to code that needs a plain number",
        "use numpy's or math's functions for that step",
    )
    __hash__ = refusing("it uses a parameter as a key, as a cache does", "leave the cache out")
    __reduce_ex__ = refusing("it pickles a parameter", "compute in one process")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **keywords: object) -> Any:
        return HOOKS["ufunc"](ufunc, method, *inputs, **keywords)

    def __array_function__(self, function: Any, types: object, arguments: Any, keywords: Any) -> Any:
        return HOOKS["function"](function, *arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        if name in _METHODS:
            return partial(getattr(np, name), self)
        if name in _OF_MEMORY:
            self.__array__()
        if not name.startswith("_") and (hasattr(np.ndarray, name) or hasattr(float, name)):
            raise unknown(f".{name}")
        raise AttributeError(name)

    def __index__(self) -> NoReturn:
        if is_in_a_power(sys._getframe(1)):  # numpy 2.2 tries this on an exponent, and goes on if it fails.
            raise TypeError("not an integer")
        raise Untraceable(
            "it takes a count, or a place in a list, from a parameter", "index a numpy array, or use np.where"
        )

    def __divmod__(self, other: object) -> tuple[Any, Any]:
        return self // other, self % other

    def __bool__(self) -> bool:
        if self.size != 1:
            raise ValueError("The truth value of an array with more than one element is ambiguous.")
        return not graph.is_never_true(self.node()) and decide(self.node().differs(0.0))

    def __format__(self, specification: str = "") -> str:
        STATE.call.as_text = STATE.call.as_text or place_in(traceback.walk_stack(sys._getframe()))
        return "<a value that depends on the parameters>"

    __repr__ = __format__

    def __deepcopy__(self, memo: object = None) -> Any:
        return self.copy()

    __copy__ = __deepcopy__

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> Any:
        return math.prod(self.shape)

    @property
    def real(self) -> Any:
        return self

    def node(self) -> Node:
        raise NotImplementedError

    def astype(self, dtype: Any, *, copy: bool = True, **keywords: object) -> Any:
        return HOOKS["cast"](self, np.dtype(dtype)) if copy or np.dtype(dtype) != self.dtype else self

    def copy(self, order: str = "C") -> Any:
        return self

    def check_fresh(self) -> None:
        if self._call is not STATE.call:
            raise cells.stale()


class Scalar(Symbolic):
    """`is_python` marks Python's own numbers, which raise where numpy's give an infinity or NaN."""

    shape = ()

    def __init__(self, source: Node, dtype: np.dtype = FLOAT, is_python: bool = False) -> None:
        self.dtype, self._call, self._node, self.is_python = dtype, STATE.call, source, is_python

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # `isinstance` asks for this.
        return PYTHON_TYPES[self.dtype] if self.is_python else self.dtype.type

    def node(self) -> Node:
        self.check_fresh()
        return self._node

    def whole(self, rounding: str) -> "Scalar":
        """As Python's `int`."""
        if self.dtype == FLOAT:
            raises_if(self.node().differs(self.node()), ValueError)
            raises_if(abs(self.node()).equals(math.inf), OverflowError)
        return Scalar(graph.apply(rounding, self.node()) + 0.0, INTEGER, True)  # There is no integer −0.

    def __round__(self, digits: int | None = None) -> "Scalar":
        if digits is None:
            return self.whole("rint")
        return Scalar(self.round(digits).node(), self.dtype, self.is_python)

    def __getitem__(self, key: object) -> Any:
        return as_array(self)[key]

    __iter__ = None

    def item(self) -> "Scalar":
        return Scalar(self.node(), self.dtype, True)

    def reshape(self, *shape: object) -> Any:
        return as_array(self).reshape(*shape)


class Array(Symbolic):
    def __init__(self, content: Floats, dtype: np.dtype = FLOAT) -> None:
        super().__init__(dtype)
        self._cells, self.shape = content, content.shape

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return np.ndarray

    @property
    def cells(self) -> Floats:
        self.check_fresh()
        return self._cells

    @property
    def T(self) -> "Array":
        return self.transpose()

    def node(self) -> Node:
        return cells.node_of(self.cells)

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Any]:
        return (from_cells(self.cells[place, ...], self.dtype) for place in range(len(self)))

    def __getitem__(self, key: object) -> Any:
        return HOOKS["read"](self, key)

    def __setitem__(self, key: object, value: object) -> None:
        HOOKS["write"](self, key, value)

    def copy(self, order: str = "C") -> "Array":
        return Array(self.cells.copy(), self.dtype)

    def fill(self, value: object) -> None:
        self[...] = value

    def flatten(self, *order: Any) -> "Array":
        return Array(self.cells.flatten(*order), self.dtype)

    def reshape(self, *shape: Any, **keywords: Any) -> "Array":
        return Array(self.cells.reshape(*shape, **keywords), self.dtype)

    def transpose(self, *axes: Any) -> "Array":
        return Array(self.cells.transpose(*axes), self.dtype)

    def item(self, *place: int) -> Any:
        content = self.cells.reshape(-1)[place] if len(place) == 1 else self.cells[place].reshape(())
        return from_cells(np.asarray(content), self.dtype).item()

    def tolist(self) -> Any:
        return [as_array(row).tolist() for row in self] if self.ndim else self.item()


def is_symbolic(thing: Any) -> bool:
    """Whether this depends on the parameters, or is a container of something that does."""
    kind = type(thing)
    if issubclass(kind, Symbolic):
        return True
    if issubclass(kind, (list, tuple)):
        return any(map(is_symbolic, thing))
    if kind in NUMBER_HOLDERS:
        return is_symbolic(thing.value)
    if kind is dict:
        return any(map(is_symbolic, thing.values()))
    if STATE.call.shadows and issubclass(kind, np.ndarray) and shadow_of(thing) is not None:
        return True
    is_data = STATE.data_written and issubclass(kind, np.ndarray) and kind is not np.ndarray
    return is_data and thing.dtype == FLOAT and bool(cells.is_reference(thing.view(np.ndarray)).any())


def shadow_of(array: np.ndarray) -> "Array | None":
    """An array of bools or integers has no room for references. Once it is given one, this stands for it."""
    for original, shadow in STATE.call.shadows:
        if original is array:
            return shadow
        if np.may_share_memory(original.view(np.ndarray), array.view(np.ndarray)):
            raise Untraceable(f"it updates a view of an array of {array.dtype}", "make a new array")
    return None


def plain_array(thing: object) -> np.ndarray:
    """Of something that holds no `Symbolic`."""
    if isinstance(thing, np.ma.MaskedArray):
        raise Untraceable("it computes with a masked array", "select the valid data beforehand")
    if hasattr(thing, "columns") or hasattr(thing, "unit"):
        raise Untraceable(f"it computes with a {type(thing).__name__}", "take its plain numpy array first")
    array = thing.view(np.ndarray) if isinstance(thing, np.ndarray) else np.asarray(thing)
    if array.dtype.kind == "c":
        raise Untraceable("it computes with complex numbers", "write the real and imaginary parts out")
    if array.dtype.kind not in "fiub":
        raise Untraceable(
            f"it computes with data of the type {array.dtype}", "convert them with .astype(float)"
        )
    return array


def as_array(thing: object) -> Array:
    """It shares its memory with an array of doubles."""
    thing = _held(thing)
    if isinstance(thing, Array):
        return thing if type(thing) is Array else Array(thing.cells, thing.dtype)
    if isinstance(thing, Symbolic):
        return Array(cells.cells_of(thing.node(), ()), thing.dtype)
    if isinstance(thing, (list, tuple)) and is_symbolic(thing):
        parts = [as_array(part) for part in thing]
        return Array(
            np.stack([part.cells for part in parts]), np.result_type(*{part.dtype for part in parts})
        )
    if isinstance(thing, np.ndarray) and (shadow := shadow_of(thing)) is not None:
        return shadow
    array = plain_array(thing)
    return Array(array.astype(float, copy=False), array.dtype)


def from_cells(content: Floats, dtype: np.dtype) -> Any:
    """A scalar if it has no axes; an ordinary one, if it is a number."""
    if content.ndim:
        return Array(content, dtype)
    source = cells.node_of(content)
    return dtype.type(source.detail) if source.op == "constant" else Scalar(source, dtype)


def from_node(source: Node, shape: tuple[int, ...], dtype: np.dtype) -> Symbolic:
    return Array(cells.cells_of(source, shape), dtype) if shape else Scalar(source, dtype)
