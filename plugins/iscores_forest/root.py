"""The frame that all trees of a contrast start from, and each tree's sample of its rows.

The best Gini cut never falls inside a run of values that all belong to one class, so such a run
shares one bin.
"""

from typing import Any

import numpy as np

from iscores_forest.compiling import pointer
from iscores_forest.frames import Frame, count_rows, four, frame_at, pad
from iscores_forest.lanes import LANES
from iscores_forest.sorting import rank_column
from iscores_forest.vectors import list_used
from iscores_framework.jit import inner, random_below, random_bits

_OBSERVED, _IMPUTED, _BOTH = 1, 2, 3
# Bootstrap draws take the high half of a linear congruential generator, with Knuth's constants.
_FACTOR, _STEP = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


@inner
def number_rows(space: Any, rows: Any, first: int, last: int, n_ids: int) -> int:
    """Give each distinct training row an id, so that repeats become tallies."""
    for draw in range(first, last):
        row = rows[draw]
        is_new = space.id_of[row] < 0
        space.id_of[row] = space.draws[draw] = n_ids if is_new else space.id_of[row]
        space.members[n_ids] = row
        n_ids += is_new
    return n_ids


@inner
def root_frame(space: Any, n_observed: int, n_ids: int, n_columns: int, n_ranked: int) -> Frame:
    """Class 1 has the first ids. `n_ranked` counts the table's rows if it is ranked, or is 0.

    The frame ends in a spare row, which is never drawn.
    """
    frame, n_bins = frame_at(space, 0, n_ids + 1, n_columns, 0), 0
    classes, used, slot_of = space.zeros, space.gains, space.new_slots
    for k in range(n_columns):
        j, rows = space.columns[k], space.members if n_ranked else space.counting
        ranks, value_of = pointer(space.ranks, j * n_ranked), pointer(space.value_of, j * n_ranked)
        if not n_ranked:
            space.n_ranks[j] = rank_column(space, j, space.members, n_ids, ranks, value_of)
        for row in range(n_observed):
            classes[ranks[rows[row]]] = _OBSERVED
        for row in range(n_observed, n_ids):
            classes[ranks[rows[row]]] |= _IMPUTED

        slot, before, apart = n_bins - 1, _BOTH, _BOTH * space.by_share[k]
        for index in range(list_used(classes, space.n_ranks[j], used)):
            rank = used[index]
            own, classes[rank] = classes[rank] | apart, 0
            space.lowest[slot + 1] = value_of[rank]  # in case it starts a bin
            slot, before = slot + ((own | before) == _BOTH), own
            space.highest[slot], slot_of[rank] = value_of[rank], slot
        for own in range(n_bins, slot + 2):
            frame.origins[own], space.column_of[own] = own, k
        frame.ends[k], n_bins = slot + 1, slot + 2

        slots = pointer(frame.slots, k * frame.stride)
        for row in range(n_ids):
            slots[row] = slot_of[ranks[rows[row]]]
        slots[n_ids] = slot
    for row in range(n_ids):
        frame.ids[row], space.id_of[space.members[row]] = row, -1
    return frame_at(space, 0, n_ids + 1, n_columns, n_bins)


@inner
def draw_sample(
    space: Any,
    frame: Frame,
    n_columns: int,
    n_observed: int,
    n_draws: int,
    bootstrap: bool,
    counter: int,
) -> int:
    """Fill the root's frame with one tree's sample, and return its tally."""
    tallies, draws, total = frame.tallies, space.draws, 0
    for row in range(frame.stride):
        tallies[row] = 0
    for draw in range(0 if bootstrap else n_draws):
        tallies[draws[draw]] += 1
    # Two streams, so that neither waits for its last multiplication.
    odd, even = np.uint64(random_bits(counter)), np.uint64(random_bits(counter + 1))
    for _ in range(n_draws // 2 * bootstrap):
        odd, even = odd * _FACTOR + _STEP, even * _FACTOR + _STEP
        tallies[draws[np.int64(odd >> 32) * n_draws >> 32]] += 1
        tallies[draws[np.int64(even >> 32) * n_draws >> 32]] += 1
    tallies[draws[random_below(n_draws, counter + 2)]] += n_draws % 2 * bootstrap
    for row in range(n_observed):
        total += tallies[row]
        tallies[row] |= tallies[row] << space.half

    for slot in range(frame.n_bins + LANES):
        frame.bins[slot] = 0
    count = list_used(tallies, frame.n_rows, space.picked)
    pad(space.picked, count, frame.n_rows - 1)
    for index in range(0, count, 4):
        a, b, c, d = rows = four(space.picked, index)
        own = tallies[a], tallies[b], tallies[c], tallies[d]
        count_rows(frame, n_columns, rows, own, frame.bins, 1)
    return total << space.half | n_draws
