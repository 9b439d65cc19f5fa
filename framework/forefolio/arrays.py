"""The array type of the contracts, and arrays that cannot be written to."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]


def read_only(values: ArrayLike) -> Array:
    """A float copy that refuses writes, so that one plugin cannot spoil what others share."""
    return lock(np.array(values, dtype=float))


def lock(array: Array) -> Array:
    """Make an array that nobody else holds read-only, without copying it."""
    array.flags.writeable = False
    return array
