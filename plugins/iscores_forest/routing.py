"""Send a node's queries to the two sides of a cut in an ordered column."""

import math
from typing import Any

from iscores_forest.compiling import inlined, pointer
from iscores_forest.frames import Frame
from iscores_forest.lanes import LANES
from iscores_forest.vectors import equal_flags
from iscores_framework.jit import trailing_zeros

# A query exactly midway between two values must go the same way in any units.
_MIDWAY = 0.5 + 1e-9


@inlined
def route(space: Any, fit: Any, frame: Frame, k: int, cut: int, first: int, last: int) -> int:
    """Move the queries that go left to the front, and return their end."""
    beyond = cut + 1
    while equal_flags(frame.bins, beyond, 0) == (1 << LANES) - 1:
        beyond += LANES
    beyond += trailing_zeros(~equal_flags(frame.bins, beyond, 0))
    # The two bins bound the threshold. It is found exactly only if a query lies between the bounds.
    below, above = frame.origins[cut], frame.origins[beyond]
    least = _midway(space.lowest[below], space.lowest[above])
    most = _midway(space.highest[below], space.highest[above])
    cells, queries = pointer(space.values, space.columns[k]), space.queries
    while True:
        middle = furthest = first
        for place in range(first, last):
            query = queries[place]
            queries[place], queries[middle] = queries[middle], query
            value = cells[fit.query_rows[query] * space.width]
            middle, furthest = middle + (value <= least), furthest + (value <= most)
        if middle == furthest:
            return middle
        least = most = _threshold(space, frame, k, cut, beyond)


@inlined
def _threshold(space: Any, frame: Frame, k: int, cut: int, beyond: int) -> float:
    slots, cells = pointer(frame.slots, k * frame.stride), pointer(space.values, space.columns[k])
    below, above = -math.inf, math.inf
    for start in range(0, frame.n_rows, LANES):
        flags = equal_flags(slots, start, cut) | equal_flags(slots, start, beyond)
        flags &= ~equal_flags(frame.tallies, start, 0)
        while flags:
            row, flags = start + trailing_zeros(flags), flags & flags - 1
            value, is_left = cells[space.members[frame.ids[row]] * space.width], slots[row] == cut
            below, above = (max(below, value), above) if is_left else (below, min(above, value))
    return _midway(below, above)


@inlined
def _midway(below: float, above: float) -> float:
    threshold = below + (above - below) * _MIDWAY
    return threshold if threshold < above else below
