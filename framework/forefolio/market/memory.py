"""Remembering recent work, so that components and strategies share it."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")

_ABSENT: Any = object()


class Memory:
    """A least-recently-used store that is empty again after pickling.

    The default capacity serves an estimator that revisits decades of month-ends, at some 30 kB a
    Marginal.
    """

    def __init__(self, capacity: int = 2048) -> None:
        self._capacity = capacity
        self._items: OrderedDict[Hashable, Any] = OrderedDict()

    def recall(self, key: Hashable, compute: Callable[[], T]) -> T:
        value: T = self._items.pop(key, _ABSENT)
        if value is _ABSENT:
            value = compute()
        self.keep(key, value)
        return value

    def get(self, key: Hashable) -> Any:
        return self._items.get(key)

    def keep(self, key: Hashable, value: Any) -> None:
        self._items[key] = value
        if len(self._items) > self._capacity:
            self._items.popitem(last=False)

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return Memory, (self._capacity,)
