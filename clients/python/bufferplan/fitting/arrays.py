"""The array type that the steps pass to each other, and a group-by for row indexes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def groups(keys: Array, rows: Array) -> Iterator[tuple[int, Array]]:
    """Group `rows` by `keys[row]`. Yields each key with its rows, in their original order."""
    rows = rows[np.argsort(keys[rows], kind="stable")]
    for part in np.split(rows, np.flatnonzero(np.diff(keys[rows])) + 1):
        if len(part):
            yield int(keys[part[0]]), part
