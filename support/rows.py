"""Finds the equal rows of a table that is held as columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def group_rows(columns: Sequence[NDArray[Any]]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Groups equal rows. Gives each row's group number, and the index of each group's last row."""
    columns = [each for each in columns if (each[1:] != each[:1]).any()] or columns[:1]
    order = np.lexsort(columns)  # Stable, so equal rows stay in their order.
    opens_group = np.zeros(len(order), bool)
    opens_group[:1] = True
    for column in columns:
        in_order = column[order]
        opens_group[1:] |= in_order[1:] != in_order[:-1]
    numbers = np.empty_like(order)
    numbers[order] = np.cumsum(opens_group) - 1
    closes_group = np.append(opens_group[1:], opens_group[:1])
    return numbers, order[closes_group]
