"""Operators and ufuncs, element by element."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from benchbox.lanes.tracing import cells, graph
from benchbox.lanes.tracing.call import STATE, give_up_if_long, raises_if
from benchbox.lanes.tracing.graph import Node, apply, where
from benchbox.lanes.tracing.refusals import Untraceable, unknown
from benchbox.lanes.tracing.rules import RULES
from benchbox.lanes.tracing.selection import Selection
from benchbox.lanes.tracing.series import Series, SeriesSelection, common_index, is_series
from benchbox.lanes.tracing.symbolic import (
    BOOL,
    FLOAT,
    FUNCTIONS,
    HOOKS,
    INTEGER,
    PYTHON_TYPES,
    Array,
    Scalar,
    Symbolic,
    as_array,
    from_node,
    is_symbolic,
    shadow_of,
)

_DIVISIONS = (np.divide, np.floor_divide, np.remainder)
_ON_BITS = (np.bitwise_and, np.bitwise_or, np.bitwise_xor, np.invert)
_NUMBERS = (float, int, bool, np.float64)


def combine(
    rule: Callable[..., Node], operands: Sequence[object], dtype: np.dtype, labelled: bool = True
) -> Any:
    """Broadcast the operands, and apply a rule for nodes. If `labelled`, a Series gives a Series."""
    if all(type(each) is Scalar or type(each) in _NUMBERS for each in operands):
        return Scalar(rule(*map(scalar_node, operands)), dtype)
    if selections := [each for each in operands if isinstance(each, Selection)]:
        STATE.whole_arrays, first = True, selections[0]
        source = rule(*(selected_node(each, first.mask) for each in operands))
        kind = SeriesSelection if labelled and any(map(is_series, operands)) else Selection
        return kind(source, first.mask, first.count, dtype)
    arrays = [as_array(each) for each in operands]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    STATE.whole_arrays |= bool(shape)
    if 0 in shape:
        return np.empty(shape, dtype)
    source = rule(*(broadcast_node(array, shape) for array in arrays))
    index = common_index(operands) if labelled else None
    return (
        from_node(source, shape, dtype)
        if index is None
        else Series(cells.cells_of(source, shape), dtype, index)
    )


def scalar_node(number: Any) -> Node:
    if type(number) is Scalar:
        return number.node()
    return (
        graph.constant(number) if type(number) in _NUMBERS and number == number else as_array(number).node()
    )


def broadcast_node(array: Array, shape: tuple[int, ...]) -> Node:
    return array.node() if array.size == 1 else cells.node_of(np.broadcast_to(array.cells, shape))


def selected_node(operand: object, mask: Node) -> Node:
    """Of a scalar, or of elements that were selected by this mask."""
    if isinstance(operand, Selection) and operand.mask is mask:
        operand.check_fresh()
        return operand.source
    if isinstance(operand, Selection) or as_array(operand).size != 1:
        raise Untraceable(
            "it combines elements that a parameter selects with other elements",
            "select both with one mask, or use np.where",
        )
    return as_array(operand).node()


def type_of(operand: object) -> Any:
    """As numpy's promotion sees it: Python's own numbers adapt to the other operand."""
    if type(operand) is Scalar and operand.is_python:
        return BOOL if operand.dtype == BOOL else PYTHON_TYPES[operand.dtype]
    if type(operand) in (float, int):
        return type(operand)
    return operand.dtype if isinstance(operand, (Symbolic, np.generic)) else as_array(operand).dtype


def checked(dtype: np.dtype) -> np.dtype:
    if dtype.kind == "c":
        raise Untraceable("it computes with complex numbers", "write the real and imaginary parts out")
    if dtype not in PYTHON_TYPES:
        raise Untraceable(f"it computes in {dtype}", "convert its data with .astype(float)")
    return dtype


@cache
def _result_type(ufunc: np.ufunc, *types: Any) -> np.dtype:
    dtype = checked(ufunc.resolve_dtypes((*types, None))[-1])
    if ufunc in _ON_BITS and dtype != BOOL:
        raise unknown(f"{ufunc.__name__} of integers")
    return dtype


def _elementwise(ufunc: np.ufunc, *operands: object) -> Any:
    if ufunc in FUNCTIONS:
        return FUNCTIONS[ufunc](*operands)
    if (rule := RULES.get(ufunc.__name__)) is None:
        raise unknown(ufunc.__name__)
    if "raise" in np.geterr().values():
        raise Untraceable("it has numpy raise floating-point errors", "test the result with np.isfinite")
    dtype = _result_type(ufunc, *map(type_of, operands))
    if ufunc is np.add and dtype == BOOL:
        rule = RULES["logical_or"]
    if dtype == INTEGER and ufunc in (*_DIVISIONS, np.fmod):  # numpy's integers give 0 for a division by 0.
        rule = partial(_unless_by_zero, rule)
    return combine(rule, operands, dtype)


def _unless_by_zero(rule: Callable[..., Node], a: Node, b: Node) -> Node:
    return where(b.equals(0.0), 0.0, rule(a, b))


def _operator(ufunc: np.ufunc, *operands: object) -> Any:
    give_up_if_long()
    if ufunc in (np.equal, np.not_equal) and any(each is None or type(each) is str for each in operands):
        return ufunc is np.not_equal
    if not all(
        each.is_python if type(each) is Scalar else type(each) in (float, int, bool) for each in operands
    ):
        return _elementwise(ufunc, *operands)
    types = [type_of(each) for each in operands]
    if ufunc not in _ON_BITS[:-1]:  # To Python, True + True is 2, and ~True is −2.
        types = [int if kind is BOOL else kind for kind in types]
    dtype = _result_type(ufunc, *(np.dtype(kind) for kind in types))
    nodes = [scalar_node(each) for each in operands]
    result = RULES[ufunc.__name__](*nodes)
    if ufunc in _DIVISIONS and not (nodes[1].op == "constant" and nodes[1].detail):
        raises_if(nodes[1].equals(0.0), ZeroDivisionError)
    if ufunc is np.power:
        dtype = _power_faults(result, *nodes)
    return Scalar(result, dtype, True)


def _power_faults(result: Node, base: Node, exponent: Node) -> np.dtype:
    """A negative number to a fractional power is complex, which counts as no value too."""
    if exponent.op != "constant" or exponent.detail < 0.0:
        raises_if(base.equals(0.0) & (exponent < 0.0), ZeroDivisionError)
    raises_if(apply("overflows", result, base, exponent), OverflowError)
    if exponent.op != "constant" or not exponent.detail.is_integer():
        STATE.call.faults.append(apply("undefined", result, base, exponent))
    return FLOAT


def _ufunc(ufunc: np.ufunc, method: str, *inputs: Any, out: object = None, **keywords: Any) -> Any:
    target = out[0] if isinstance(out, tuple) else out
    if method in ("reduce", "accumulate"):
        result = HOOKS[method](ufunc, *inputs, **keywords)
    else:
        mask, dtype = keywords.pop("where", True), keywords.pop("dtype", None)
        if method == "outer":
            first, second = map(as_array, inputs)
            inputs = first.reshape(first.shape + (1,) * second.ndim), second
        elif method != "__call__" or keywords.keys() - {"casting", "order", "subok"}:
            raise unknown(f"{ufunc.__name__}.{method} with these arguments")
        if dtype is not None:
            inputs = tuple(cast(each, np.dtype(dtype)) for each in inputs)
        result = _elementwise(ufunc, *inputs)
        if mask is not True:
            result = choose(mask, result, math.nan if target is None else target)
    return result if target is None else _stored(result, target)


def _stored(result: object, target: Any) -> Any:
    if isinstance(target, Selection):
        target.source = selected_node(result, target.mask)
        return target
    if is_series(target) and not is_symbolic(target):
        raise Untraceable("it updates a Series in place", "write s = s + ... in place of s += ...")
    if not isinstance(target, Symbolic):
        target = writable(target)
    target[...] = result
    return target


def writable(array: np.ndarray) -> Array:
    """One of the user's arrays, to store symbolic values in."""
    if checked(array.dtype) != FLOAT:
        if shadow_of(array) is None:
            STATE.call.shadows.append((array, as_array(array)))
        return as_array(array)
    STATE.data_written = True
    return Array(array.view(np.ndarray))


def result_type(*operands: object) -> np.dtype:
    types = [kind() if isinstance(kind := type_of(each), type) else kind for each in operands]
    return checked(np.result_type(*types))


def choose(condition: object, then: object, otherwise: object) -> Any:
    return combine(where, (condition, then, otherwise), result_type(then, otherwise), labelled=False)


def cast(value: object, dtype: np.dtype) -> Any:
    if checked(dtype) == BOOL:
        return combine(lambda x: x.differs(0.0), [value], dtype)
    truncates = dtype == INTEGER and type_of(value) in (float, FLOAT)
    return combine(partial(apply, "trunc") if truncates else lambda x: x, [value], dtype)


HOOKS.update(operator=_operator, ufunc=_ufunc, cast=cast)
