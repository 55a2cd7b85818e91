"""Unordered columns, whose levels are put in order of class share at each node."""

from typing import Any

from iscores_forest.compiling import inlined
from iscores_forest.frames import Frame
from iscores_framework.jit import inner


@inlined
def _first_slot(frame: Frame, k: int) -> int:
    return frame.ends[k - 1] + 1 if k else 0


@inner
def order_levels(space: Any, frame: Frame, k: int) -> None:
    """Sort the bins of column `k` by share, empty ones last; `space.homes` has their own slots."""
    homes, bins, half = space.homes, frame.bins, space.half
    low, first = (1 << half) - 1, _first_slot(frame, k)
    for slot in range(first, frame.ends[k]):
        tally, place = bins[slot], slot
        while place > first and tally:
            other = bins[place - 1]
            if other and (other >> half) * (tally & low) <= (tally >> half) * (other & low):
                break
            bins[place], homes[place] = other, homes[place - 1]
            place -= 1
        bins[place], homes[place] = tally, slot


@inner
def restore_levels(space: Any, frame: Frame, k: int) -> None:
    first = _first_slot(frame, k)
    for slot in range(first, frame.ends[k]):
        space.gains[space.homes[slot]] = frame.bins[slot]
    for slot in range(first, frame.ends[k]):
        frame.bins[slot] = space.gains[slot]


@inner
def route_levels(
    space: Any, frame: Frame, k: int, cut: int, query_rows: Any, first: int, last: int, unseen: bool
) -> int:
    """Split by the order that `order_levels` found; a level that the node lacks goes `unseen`.

    Moves the left queries to the front, and returns their end. Leaves each row's slot in that
    order in `space.reordered`.
    """
    n_levels = n_left = 0
    for slot in range(_first_slot(frame, k), frame.ends[k]):
        home = space.homes[slot]
        space.new_slots[home] = slot
        space.cells[n_levels] = space.lowest[frame.origins[home]]
        n_levels += frame.bins[home] != 0
        n_left = n_levels if slot == cut else n_left
    for row in range(frame.n_rows):
        space.reordered[row] = space.new_slots[frame.slots[k * frame.stride + row]]

    queries, middle = space.queries, first
    for place in range(first, last):
        query, is_left = queries[place], unseen
        code = space.values[query_rows[query] * space.width + space.columns[k]]
        for level in range(n_levels):
            is_left = level < n_left if space.cells[level] == code else is_left
        queries[place], queries[middle] = queries[middle], query
        middle += is_left
    return middle
