"""Reading and writing elements, also by masks and places that depend on the parameters."""

from typing import Any

import numpy as np

from benchbox.lanes.tracing import cells, graph
from benchbox.lanes.tracing.call import STATE, raises_if
from benchbox.lanes.tracing.graph import Node, where
from benchbox.lanes.tracing.refusals import Untraceable
from benchbox.lanes.tracing.selection import Places, Selection
from benchbox.lanes.tracing.series import is_series
from benchbox.lanes.tracing.symbolic import (
    BOOL,
    FLOAT,
    HOOKS,
    INTEGER,
    Array,
    Scalar,
    Symbolic,
    as_array,
    from_cells,
    is_symbolic,
)
from benchbox.lanes.tracing.ufuncs import cast, combine, selected_node, type_of


def _read(array: Array | Selection, key: object) -> Any:
    if isinstance(array, Selection):
        return Selection(array.source, _narrowed(array, key), array.count, array.dtype)
    key = _settled(key)
    if not is_symbolic(key):
        return from_cells(np.asarray(array.cells[key]), array.dtype)
    if isinstance(key, Symbolic) and key.dtype == INTEGER and array.ndim == 1:
        return _looked_up(array, key)
    return Selection(array.node(), _mask(array, key), array.size, array.dtype)


def _write(array: Array | Selection, key: object, value: object) -> None:
    STATE.whole_arrays = True
    if array.dtype != FLOAT and type_of(value) != array.dtype:
        value = cast(value, array.dtype)
    if isinstance(array, Selection):
        mask = _narrowed(array, key)
        array.source = where(mask, selected_node(value, mask), array.source)
    elif is_symbolic(key := _settled(key)):
        mask = _mask(array, key)
        array.cells[...] = cells.cells_of(where(mask, selected_node(value, mask), array.node()), array.shape)
    else:
        array.cells[key] = as_array(value).cells


def _settled(key: object) -> Any:
    """The key, as an ordinary one if it turns out to hold numbers only."""
    parts = key if type(key) is tuple else (key,)
    if parts and type(first := parts[0]) is Places and len(parts) == first.condition.ndim:
        along = (type(part) is Places and part.is_along(k, first.condition) for k, part in enumerate(parts))
        key = first.condition if all(along) else key
    if type(key) is tuple:
        return _settled(key[0]) if len(key) == 1 else tuple(map(_settled, key))
    if not isinstance(key, Symbolic) and is_symbolic(key):
        key = as_array(key)
    if isinstance(key, Array) and not cells.is_reference(key.cells).any():
        return key.cells.astype(key.dtype)
    return np.asarray(key) if is_series(key) else key


def _mask(array: Array, key: object) -> Node:
    STATE.whole_arrays = True
    if not (isinstance(key, Array) and key.dtype == BOOL and key.shape == array.shape):
        raise Untraceable(
            "it indexes one axis of an array with a value that depends on the parameters",
            "index each column alone, or use np.where",
        )
    return key.node()


def _narrowed(selection: Selection, key: object) -> Node:
    selection.check_fresh()
    if not (isinstance(key, Selection) and key.dtype == BOOL):
        selection.node()
    return selection.mask & selected_node(key, selection.mask)


def _looked_up(array: Array, places: Symbolic) -> Any:
    count = len(array)
    outside: Scalar = np.any((places < -count) | (places >= count))  # type: ignore[assignment]
    raises_if(outside.node(), IndexError)
    table = array.node()
    return combine(
        lambda place: graph.lookup(table, where(place < 0.0, place + count, place)), [places], array.dtype
    )


HOOKS.update(read=_read, write=_write)
