"""A set of rows with their histogram: the bins of one column after those of another.

After a column's bins comes its *end*, which holds minus the node's tally. That brings the running
sum back to zero, so that one scan tries the cuts of all columns. A *slot* is the place of a bin.
"""

from typing import Any, NamedTuple

from iscores_forest.compiling import inlined, pointer
from iscores_forest.lanes import LANES
from iscores_forest.vectors import move_bins


class Frame(NamedTuple):
    """Pointers into the arenas. A row that has left the node stays here, with a tally of zero."""

    start: int
    stop: int
    n_rows: int
    stride: int  # `n_rows`, rounded up to whole vectors
    n_bins: int
    tallies: Any  # of each row
    slots: Any  # of each cell, column after column
    ids: Any  # of each row: its place in the root's frame
    ends: Any  # the slot of each column's end
    bins: Any
    origins: Any  # of each bin: its slot in the root's frame


@inlined
def frame_at(space: Any, start: int, n_rows: int, n_columns: int, n_bins: int) -> Frame:
    stride = (n_rows + LANES - 1) & -LANES
    ids = start + n_columns * stride
    bins = (ids + stride + n_columns + LANES - 1) & -LANES
    at, tallies, indices = pointer, space.tally_arena, space.index_arena
    return Frame(
        start, (bins + n_bins + LANES - 1) & -LANES, n_rows, stride, n_bins,
        at(tallies, start), at(indices, start), at(indices, ids), at(indices, ids + stride),
        at(tallies, bins), at(indices, bins),
    )  # fmt: skip


def most_frame_size(n_rows: int, n_columns: int) -> int:
    return (2 * n_columns + 1) * (n_rows + LANES) + 2 * LANES


@inlined
def extract(space: Any, old: Frame, n_rows: int, n_columns: int) -> Frame:
    """Move the picked rows out of `old`, into a frame after it that has no empty bin."""
    taken, new_slots, picked = space.zeros, space.new_slots, space.picked
    new = frame_at(space, old.stop, n_rows, n_columns, 0)
    for row in range(LANES):
        new.tallies[new.stride - LANES + row] = 0
    for k in range(n_columns):
        taken[old.ends[k]] = 1
    pad(picked, n_rows, picked[0])
    for index in range(0, n_rows, 4):
        rows = four(picked, index)
        target, tallies = pointer(new.tallies, index), _take(old, rows)
        target[0], target[1], target[2], target[3] = tallies
        count_rows(old, n_columns, rows, tallies, taken, 1)

    source, destination = (old.bins, old.origins), (new.bins, new.origins)
    n_bins = move_bins(taken, old.n_bins, source, destination, new_slots)
    for k in range(n_columns):
        new.ends[k] = new_slots[old.ends[k]]
    for index in range(0, n_rows, 4):
        (a, b, c, d), column = four(picked, index), 0
        target = pointer(new.slots, index)
        while column < n_columns * old.stride:
            slots = pointer(old.slots, column)
            target[0] = new_slots[slots[a]]
            target[1] = new_slots[slots[b]]
            target[2] = new_slots[slots[c]]
            target[3] = new_slots[slots[d]]
            target, column = pointer(target, new.stride), column + old.stride
        target[0], target[1], target[2], target[3] = old.ids[a], old.ids[b], old.ids[c], old.ids[d]
    return frame_at(space, old.stop, n_rows, n_columns, n_bins)


@inlined
def remove(frame: Frame, picked: Any, n_rows: int, n_columns: int) -> None:
    """Take the picked rows out of the node."""
    pad(picked, n_rows, picked[0])
    for index in range(0, n_rows, 4):
        rows = four(picked, index)
        count_rows(frame, n_columns, rows, _take(frame, rows), frame.bins, -1)


@inlined
def count_rows(frame: Frame, n_columns: int, rows: Any, tallies: Any, bins: Any, sign: int) -> None:
    """Add rows to their bins, four at a time so that they share the cost of the loop."""
    column = 0
    while column < n_columns * frame.stride:
        slots = pointer(frame.slots, column)
        bins[slots[rows[0]]] += sign * tallies[0]
        bins[slots[rows[1]]] += sign * tallies[1]
        bins[slots[rows[2]]] += sign * tallies[2]
        bins[slots[rows[3]]] += sign * tallies[3]
        column += frame.stride


@inlined
def four(items: Any, index: int) -> tuple[int, int, int, int]:
    return items[index], items[index + 1], items[index + 2], items[index + 3]


@inlined
def pad(rows: Any, n_rows: int, filler: int) -> None:
    """Complete a list's last four with a row that will have no tally when they are read."""
    rows[n_rows] = rows[n_rows + 1] = rows[n_rows + 2] = filler


@inlined
def _take(frame: Frame, rows: Any) -> tuple[int, int, int, int]:
    """The tallies of four rows, which lose them one by one so that a repeat counts for nothing."""
    (a, b, c, d), of = rows, frame.tallies
    of_a, of[a] = of[a], 0
    of_b, of[b] = of[b], 0
    of_c, of[c] = of[c], 0
    of_d, of[d] = of[d], 0
    return of_a, of_b, of_c, of_d
