"""Unordered columns, whose levels are put in order of class share at each node."""

from typing import Any

from iscores_forest.compiling import inlined
from iscores_forest.frames import Frame, following
from iscores_framework.jit import inner


@inlined
def _first_slot(frame: Frame, k: int) -> int:
    return following(frame.ends[k - 1], frame.depth) if k else 0


@inner
def order_levels(space: Any, frame: Frame, k: int) -> None:
    """Sort the bins of column `k` by share, empty ones last; `space.homes` has their own slots."""
    places, homes, bins, half = space.picked, space.homes, frame.bins, space.half
    low, slot, count = (1 << half) - 1, _first_slot(frame, k), 0
    while slot != frame.ends[k]:
        tally, places[count], index = bins[slot], slot, count
        while index and tally:
            other = bins[places[index - 1]]
            if other and (other >> half) * (tally & low) <= (tally >> half) * (other & low):
                break
            bins[places[index]], homes[places[index]] = other, homes[places[index - 1]]
            index -= 1
        bins[places[index]], homes[places[index]] = tally, slot
        slot, count = following(slot, frame.depth), count + 1


@inner
def restore_levels(space: Any, frame: Frame, k: int) -> None:
    for writing in range(2):
        slot = _first_slot(frame, k)
        while slot != frame.ends[k]:
            if writing:
                frame.bins[slot] = space.new_slots[slot]
            else:
                space.new_slots[space.homes[slot]] = frame.bins[slot]
            slot = following(slot, frame.depth)


@inner
def route_levels(
    space: Any, frame: Frame, k: int, cut: int, query_rows: Any, first: int, last: int, unseen: bool
) -> int:
    """Split by the order that `order_levels` found; a level that the node lacks goes `unseen`.

    Moves the left queries to the front, and returns their end. Leaves each row's slot in that
    order in `space.gains`.
    """
    slot, n_levels, n_left = _first_slot(frame, k), 0, 0
    while slot != frame.ends[k]:
        home = space.homes[slot]
        space.new_slots[home] = slot
        space.cells[n_levels] = space.value_of[frame.ranks[home]]
        n_levels += frame.bins[home] != 0
        n_left = n_levels if slot == cut else n_left
        slot = following(slot, frame.depth)
    for row in range(frame.n_rows):
        space.gains[row] = space.new_slots[frame.slots[k * frame.stride + row]]

    queries, middle = space.queries, first
    for place in range(first, last):
        query, is_left = queries[place], unseen
        code = space.values[query_rows[query] * space.width + space.columns[k]]
        for level in range(n_levels):
            is_left = level < n_left if space.cells[level] == code else is_left
        queries[place], queries[middle] = queries[middle], query
        middle += is_left
    return middle
