"""The cheapest way through a sequence of states."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vsr.media.read.fields.measure import Values


def cheapest_path(costs: Values, start: Values, changes: Sequence[Values]) -> NDArray[np.intp]:
    """A state for each row of ``costs``. ``changes[n][old, new]`` is the price of going on to row ``n``."""
    came_from = np.zeros(costs.shape, np.int8)
    totals = start + costs[0]
    for row in range(1, len(costs)):
        ways = totals[:, None] + changes[row]
        came_from[row] = ways.argmin(axis=0)
        totals = ways.min(axis=0) + costs[row]
    path = np.full(len(costs), totals.argmin())
    for row in range(len(costs) - 1, 0, -1):
        path[row - 1] = came_from[row, path[row]]
    return path
