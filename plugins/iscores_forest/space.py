"""The scratch memory of a batch: a few arrays, cut into named pieces."""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from iscores_forest.compiling import inlined, pointer
from iscores_forest.frames import most_frame_size
from iscores_forest.lanes import LANES
from iscores_forest.sorting import HISTOGRAM_SIZE
from iscores_forest.tree import NODE_FIELDS


class Space(NamedTuple):
    values: Any
    width: int
    half: int  # the bits in half a tally
    sorting: Any

    cells: Any  # one column of the rows being ranked
    value_of: Any  # each rank, column after column
    lowest: Any  # the least value in each bin of the root
    highest: Any
    logs: Any  # of each count plus the pseudo-count

    counting: Any  # 0, 1, 2, ...
    id_of: Any  # each row of the table, or -1
    zeros: Any  # all zero between uses
    ranks: Any  # of each cell, column after column
    n_ranks: Any  # of each column of the table
    columns: Any  # the contrast's columns, as positions in `values`
    by_share: Any  # whether each of them is split by ordering its levels
    unordered: Any  # those that are
    members: Any  # the contrast's distinct training rows
    draws: Any  # the id of each training draw
    queries: Any
    stack: Any
    lefts: Any
    gains: Any
    tally_arena: Any  # the frames of one tree, each after its parent

    index_arena: Any  # their slots and ids, at the same offsets
    picked: Any  # the rows that `select` found
    new_slots: Any
    column_of: Any  # each bin of the root
    homes: Any
    reordered: Any


def allocate(
    shape: tuple[int, int], presort: bool, n_draws: int, n_columns: int, n_queries: int
) -> tuple[np.ndarray, ...]:
    """Memory for contrasts up to this size, in a table of this shape, and its pieces' offsets."""
    n_rows, width = shape
    n_ids, n_halvings = min(n_draws, n_rows) + 1, n_draws.bit_length()
    ranked, ranked_cells = (n_rows, n_rows * width) if presort else (n_ids, n_ids)
    slots, either = n_ids * n_columns, max(n_ids * n_columns, ranked)
    # Each frame has at most half the draws of the one before it.
    arena = sum(most_frame_size(min(n_ids, n_draws + 1 >> k), n_columns) for k in range(n_halvings))
    floats = {
        "cells": ranked,
        "value_of": ranked_cells,
        **dict.fromkeys(["lowest", "highest"], slots),
        "logs": n_draws + 1,
    }
    tallies = {
        "counting": ranked,
        "id_of": n_rows,
        "zeros": either,
        "ranks": ranked_cells,
        **dict.fromkeys(["n_ranks", "columns", "by_share", "unordered"], width),
        "members": n_ids,
        "draws": n_draws,
        "queries": n_queries,
        "stack": NODE_FIELDS * n_halvings,
        "lefts": slots,
        "gains": either,
        "tally_arena": arena,
    }
    indices = {
        "index_arena": arena,
        "picked": n_ids,
        "new_slots": either,
        **dict.fromkeys(["column_of", "homes"], slots),
        "reordered": n_ids,
    }
    # Fewer bits take less time. A kernel for more bits is compiled only if it is ever needed.
    has_few_draws = n_draws < 1 << 15 and arena < 1 << 29
    has_few_slots = has_few_draws and slots + LANES < 1 << 16
    f, f_starts = _block(floats, np.float64)
    t, t_starts = _block(tallies, np.int32 if has_few_draws else np.int64)
    i, i_starts = _block(indices, np.uint16 if has_few_slots else np.int32)
    id_of, zeros, after = t_starts[1:4]
    t[:id_of], t[id_of:zeros], t[zeros:after] = np.arange(id_of), -1, 0
    sorting = np.empty(HISTOGRAM_SIZE + 2 * ranked, np.int64)
    return sorting, f, t, i, np.array(f_starts + t_starts + i_starts)


def _block(sizes: dict[str, int], dtype: type) -> tuple[np.ndarray, list[int]]:
    """Each piece has a vector to spare, and starts on a whole vector."""
    *starts, total = accumulate((size + 2 * LANES & -LANES for size in sizes.values()), initial=0)
    memory: np.ndarray = np.empty(total + 32, dtype)
    return memory[-memory.__array_interface__["data"][0] % 64 // memory.itemsize :], starts


@inlined
def space_in(values: np.ndarray, memory: tuple[np.ndarray, ...]) -> Space:
    p, (sorting, floats, tallies, indices, offsets) = pointer, memory
    f, t, i, o = p(floats, 0), p(tallies, 0), p(indices, 0), p(offsets, 0)
    return Space(
        p(values, 0), values.shape[1], 4 * tallies.itemsize, p(sorting, 0),
        p(f, o[0]), p(f, o[1]), p(f, o[2]), p(f, o[3]), p(f, o[4]),
        p(t, o[5]), p(t, o[6]), p(t, o[7]), p(t, o[8]), p(t, o[9]), p(t, o[10]), p(t, o[11]),
        p(t, o[12]), p(t, o[13]), p(t, o[14]), p(t, o[15]), p(t, o[16]), p(t, o[17]), p(t, o[18]),
        p(t, o[19]),
        p(i, o[20]), p(i, o[21]), p(i, o[22]), p(i, o[23]), p(i, o[24]), p(i, o[25]),
    )  # fmt: skip
