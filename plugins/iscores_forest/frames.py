"""A set of rows with their histogram: a bin for each distinct value, column after column.

After a column's bins comes its *end*, which holds minus the node's tally. That brings the running
sum back to zero, so that one scan tries the cuts of all columns.
"""

from typing import Any, NamedTuple

from iscores_forest.compiling import inlined, pointer
from iscores_forest.sorting import rank_cells
from iscores_forest.vectors import LANE_BITS, LANES, renumber
from iscores_framework.jit import inner


class Frame(NamedTuple):
    """Pointers into the arena. A row that has left the node stays here, with a tally of zero."""

    n_rows: int
    stride: int  # `n_rows`, rounded up to whole vectors
    depth: int
    size: int
    tallies: Any  # of each row
    slots: Any  # of each cell, column after column
    ends: Any  # the slot of each column's end
    bins: Any
    ranks: Any  # of each slot: the rank of its value, counted through all columns


@inlined
def frame_at(start: Any, n_rows: int, n_columns: int, depth: int) -> Frame:
    stride = (n_rows + LANES - 1) & -LANES
    ends = (n_columns + 1) * stride
    bins = (ends + n_columns + LANES - 1) & -LANES
    ranks, size, at = bins + depth * LANES, bins + 2 * depth * LANES, pointer
    return Frame(
        n_rows, stride, depth, size,
        start, at(start, stride), at(start, ends), at(start, bins), at(start, ranks),
    )  # fmt: skip


def most_frame_size(n_rows: int, n_columns: int) -> int:
    return (3 * n_columns + 1) * (n_rows + LANES) + 3 * LANES


@inlined
def following(slot: int, depth: int) -> int:
    """The slot of the next bin."""
    return slot + LANES if slot < (depth - 1) * LANES else (slot & LANES - 1) + 1


@inner
def ranked_frame(space: Any, rows: Any, n_rows: int, columns: Any, n_columns: int) -> Frame:
    """The frame of some rows and columns of the table, only to `extract` others from."""
    frame, n_bins = frame_at(space.ranked, n_rows, n_columns, 0), 0
    for k in range(n_columns):
        for row in range(n_rows):
            space.cells[row] = space.values[rows[row] * space.width + columns[k]]
        ranks = pointer(frame.slots, k * frame.stride)
        frame.ends[k] = rank_cells(space.cells, n_rows, n_bins, ranks, space.sorting)
        n_bins = frame.ends[k] + 1
        for row in range(n_rows):
            space.value_of[ranks[row]], space.column_of[ranks[row]] = space.cells[row], columns[k]
    frame, slot = frame_at(space.ranked, n_rows, n_columns, (n_bins + LANES - 1) // LANES), 0
    for rank in range(n_bins):
        space.new_slots[rank], frame.ranks[slot], slot = slot, rank, following(slot, frame.depth)
    for k in range(n_columns):
        frame.ends[k] = space.new_slots[frame.ends[k]]
        for cell in range(k * frame.stride, k * frame.stride + n_rows):
            frame.slots[cell] = space.new_slots[frame.slots[cell]]
    return frame


@inner
def extract(
    space: Any, old: Frame, rows: Any, n_rows: int, kept: Any, n_columns: int, start: Any
) -> Frame:
    """Move rows out of `old` into a frame at `start`, with the `kept` columns and no empty bin."""
    bins, new_slots, sources = space.zeros, space.new_slots, space.homes
    new = frame_at(start, n_rows, n_columns, 0)
    for row in range(LANES):
        new.tallies[new.stride - LANES + row] = 0
    for k in range(n_columns):
        bins[old.ends[kept[k]]], sources[k] = 1, kept[k] * old.stride
    for index in range(0, n_rows, 4):
        a, b, c, d, of_a, of_b, of_c, of_d = _four_rows(old, rows, index, n_rows)
        old.tallies[a] = old.tallies[b] = old.tallies[c] = old.tallies[d] = 0
        target = pointer(new.tallies, index)
        target[0], target[1], target[2], target[3] = of_a, of_b, of_c, of_d
        for k in range(n_columns):
            slots = pointer(old.slots, sources[k])
            bins[slots[a]] += of_a
            bins[slots[b]] += of_b
            bins[slots[c]] += of_c
            bins[slots[d]] += of_d

    used = space.gains
    n_used = renumber(bins, old.bins, old.depth, new_slots, used)
    new = frame_at(start, n_rows, n_columns, (n_used + LANES - 1) >> LANE_BITS)
    for slot in range(LANES * new.depth):
        new.bins[slot] = 0
    used[n_used] = used[0]  # to make the count even
    for index in range(0, n_used, 2):
        one, other = used[index], used[index + 1]
        p, q = new_slots[one], new_slots[other]
        new.bins[p], new.ranks[p] = bins[one], old.ranks[one]
        new.bins[q], new.ranks[q] = bins[other], old.ranks[other]
    for slot in range(LANES * old.depth):
        bins[slot] = 0
    for k in range(n_columns):
        new.ends[k] = new_slots[old.ends[kept[k]]]
    for index in range(0, n_rows, 4):
        a, b, c, d = _four_rows(old, rows, index, n_rows)[:4]
        target = pointer(new.slots, index)
        for k in range(n_columns):
            slots = pointer(old.slots, sources[k])
            target[0] = new_slots[slots[a]]
            target[1] = new_slots[slots[b]]
            target[2] = new_slots[slots[c]]
            target[3] = new_slots[slots[d]]
            target = pointer(target, new.stride)
    return new


@inlined
def _four_rows(frame: Frame, rows: Any, index: int, n_rows: int) -> tuple[int, ...]:
    """Four rows and their tallies. Past the end of the list, the last row comes with none."""
    some, last, of = pointer(rows, index), n_rows - 1 - index, frame.tallies
    if last >= 3:
        a, b, c, d = some[0], some[1], some[2], some[3]
        # Adding 0 widens a tally, so that both results have one type.
        return a, b, c, d, of[a] + 0, of[b] + 0, of[c] + 0, of[d] + 0
    a, b, c = some[0], some[min(1, last)], some[last]
    return a, b, c, c, of[a] + 0, of[b] * (last > 0), of[c] * (last > 1), 0


@inlined
def count_rows(frame: Frame, rows: Any, n_rows: int, n_columns: int, leave: bool) -> None:
    """Add rows to the bins, four at a time. Rows that `leave` are taken out of the node."""
    bins, sign = frame.bins, -1 if leave else 1
    for index in range(0, n_rows, 4):
        a, b, c, d, of_a, of_b, of_c, of_d = _four_rows(frame, rows, index, n_rows)
        if leave:
            frame.tallies[a] = frame.tallies[b] = frame.tallies[c] = frame.tallies[d] = 0
        column = 0
        while column < n_columns * frame.stride:
            slots = pointer(frame.slots, column)
            bins[slots[a]] += sign * of_a
            bins[slots[b]] += sign * of_b
            bins[slots[c]] += sign * of_c
            bins[slots[d]] += sign * of_d
            column += frame.stride
