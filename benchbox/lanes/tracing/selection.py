"""The elements of an array that a symbolic mask selects."""

from typing import Any

import numpy as np

from benchbox.lanes.tracing import graph
from benchbox.lanes.tracing.graph import Node
from benchbox.lanes.tracing.symbolic import HOOKS, INTEGER, Array, Scalar, Symbolic, refusing


class Selection(Symbolic):
    """`array[mask]`, whose length depends on the parameters. All `count` elements are computed."""

    ndim = 1

    def __init__(self, source: Node, mask: Node, count: int, dtype: np.dtype) -> None:
        super().__init__(dtype)
        self.source, self.mask, self.count = source, mask, count

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return np.ndarray

    @property
    def size(self) -> Scalar:
        self.check_fresh()
        return Scalar(graph.reduce("add", self.mask, self.count), INTEGER, True)

    @property
    def shape(self) -> Any:  # type: ignore[override]
        return (self.size,)

    node = __len__ = __iter__ = __bool__ = refusing(
        "it needs the order or the length of elements that a parameter selects",
        "keep all elements, and use np.where(mask, values, 0)",
    )

    def __getitem__(self, key: object) -> Any:
        return HOOKS["read"](self, key)

    def __setitem__(self, key: object, value: object) -> None:
        HOOKS["write"](self, key, value)

    def copy(self, order: str = "C") -> "Selection":
        return Selection(self.source, self.mask, self.count, self.dtype)

    def reshape(self, *shape: object) -> "Selection":
        return self if shape in ((-1,), ((-1,),)) else self.node()


class Places(Selection):
    """Along one axis, as `np.nonzero(condition)` has them. Together they select as the condition does."""

    def __init__(self, condition: Array, axis: int) -> None:
        self._places = graph.constant(np.indices(condition.shape, float)[axis].ravel())
        super().__init__(self._places, condition.node(), condition.size, INTEGER)
        self.condition, self._axis = condition, axis

    def is_along(self, axis: int, condition: Array) -> bool:
        return self.source is self._places and self._axis == axis and self.condition is condition
