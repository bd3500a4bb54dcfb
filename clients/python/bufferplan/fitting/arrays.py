"""The type of the columns that the steps hand to each other, and how rows are grouped."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def groups(keys: Array, rows: Array) -> Iterator[tuple[int, Array]]:
    """Each key that these rows have, with its rows in the order given."""
    rows = rows[np.argsort(keys[rows], kind="stable")]
    for part in np.split(rows, np.flatnonzero(np.diff(keys[rows])) + 1):
        if len(part):
            yield int(keys[part[0]]), part
