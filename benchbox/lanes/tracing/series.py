"""A pandas Series that depends on the parameters. Unlike an array, it leaves NaN out of its sums."""

import operator
import sys
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from benchbox.lanes.tracing.refusals import Untraceable, unknown
from benchbox.lanes.tracing.selection import Selection
from benchbox.lanes.tracing.symbolic import BOOL, FLOAT, Array, Symbolic, as_array, is_symbolic
from benchbox.support.types import Floats

_OPERATORS = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "truediv", "pow", "abs")},
    "subtract": operator.sub,
    "multiply": operator.mul,
    "div": operator.truediv,
    "divide": operator.truediv,
}


class _AsInPandas(Symbolic):
    """The methods that a Series shares with a selection from one."""

    @property
    def values(self) -> Any:
        raise NotImplementedError

    def __getattr__(self, name: str) -> Any:
        if name in _OPERATORS:
            return partial(_OPERATORS[name], self)
        if name in ("sum", "prod", "mean", "min", "max"):
            return partial(self._reduced, name)
        if name in ("std", "var"):
            return lambda ddof=1: getattr(np, name)(self, ddof=ddof)
        try:
            return super().__getattr__(name)
        except AttributeError:
            if not name.startswith("_") and hasattr(sys.modules["pandas"].Series, name):
                raise unknown(f"Series.{name}") from None
            raise

    def _reduced(self, name: str, axis: object = None, skipna: bool = True, **others: object) -> Any:
        if others:
            raise unknown(f"Series.{name} with these arguments")
        return getattr(np, name)(self if skipna else self.values)

    def to_numpy(self, dtype: object = None, copy: bool = False) -> Any:
        return self.values.astype(dtype or self.dtype)

    def clip(self, lower: Any = None, upper: Any = None) -> Any:
        return np.clip(self, lower, upper)

    def dropna(self) -> Any:
        return self[self == self]  # type: ignore[index]


class Series(_AsInPandas, Array):
    _indexer = ""  # `loc` or `iloc`, if it stands for one of these.

    def __init__(self, content: Floats, dtype: np.dtype, index: object) -> None:
        super().__init__(content, dtype)
        self.index = index

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return Series

    @property
    def values(self) -> Array:
        return as_array(self)

    @property
    def T(self) -> "Series":
        return self

    @property
    def loc(self) -> "Series":
        return self._indexed_by("loc")

    @property
    def iloc(self) -> "Series":
        return self._indexed_by("iloc")

    def __contains__(self, label: object) -> bool:
        return label in self.index  # type: ignore[operator]

    def __getitem__(self, key: object) -> Any:
        if self._indexer == "iloc" and isinstance(key, Symbolic) and key.dtype != BOOL:
            return self.values[key]
        if is_symbolic(key):
            common_index([self, key])
            return SeriesSelection.of(self.values[key])
        places = self._places(key)
        if np.ndim(places) == 0:
            return self.values[places]
        return Series(self.cells[places.to_numpy()], self.dtype, places.index)

    def __setitem__(self, key: object, value: object) -> None:
        if is_symbolic(key):
            common_index([self, key, value])
            self.values[key] = value
        else:
            common_index([] if self._indexer == "iloc" else [self[key], value])
            self.values[np.asarray(self._places(key))] = value

    def copy(self, order: object = None) -> "Series":
        return Series(self.cells.copy(), self.dtype, self.index)

    def where(self, condition: Any, other: Any = np.nan) -> "Series":
        chosen = as_array(np.where(condition, self, other))
        return Series(chosen.cells, chosen.dtype, common_index([self, condition, other]))

    def median(self) -> Any:
        """NaN sorts last."""
        ordered, count = np.sort(self.values), np.sum(self == self)
        return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2

    def fillna(self, value: object) -> "Series":
        return self.where(self == self, value)

    def shift(self, periods: int = 1) -> "Series":
        places = self._places(slice(None)).shift(periods, fill_value=-1).to_numpy()
        return Series(np.append(self.cells, np.nan)[places], FLOAT, self.index)

    def diff(self, periods: int = 1) -> Any:
        return self - self.shift(periods)

    def _indexed_by(self, indexer: str) -> "Series":
        view = Series(self.cells, self.dtype, self.index)
        view._indexer = indexer
        return view

    def _places(self, key: object) -> Any:
        places = sys.modules["pandas"].Series(np.arange(len(self)), self.index)
        return getattr(places, self._indexer)[key] if self._indexer else places[key]


class SeriesSelection(_AsInPandas, Selection):
    @classmethod
    def of(cls, selection: Selection) -> "SeriesSelection":
        return cls(selection.source, selection.mask, selection.count, selection.dtype)

    @property
    def values(self) -> Selection:
        return Selection.copy(self)

    def __getitem__(self, key: object) -> "SeriesSelection":
        return self.of(self.values[key])

    def copy(self, order: object = None) -> "SeriesSelection":
        return self.of(self)


def is_series(thing: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(thing, (_AsInPandas, pandas.Series))


def common_index(operands: Iterable[Any]) -> Any:
    """None if there is no whole Series among them."""
    indexes = [each.index for each in operands if is_series(each) and not isinstance(each, Selection)]
    if not all(indexes[0].equals(other) for other in indexes[1:]):
        raise Untraceable("it aligns Series whose indexes differ", "use their .to_numpy()")
    return indexes[0] if indexes else None
