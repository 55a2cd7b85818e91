"""Grow one tree, along only those branches that hold a query row.

Most cuts fall near an end, so a child usually inherits its parent's frame, less the few rows that
went the other way. A child that is much smaller, or whose sibling needs the frame, gets its own.
"""

import math
from typing import Any

from iscores_forest.compiling import inlined, pointer
from iscores_forest.frames import Frame, extract, frame_at, remove
from iscores_forest.lanes import LANES
from iscores_forest.levels import order_levels, restore_levels, route_levels
from iscores_forest.routing import route
from iscores_forest.vectors import equal_flags, scan_cuts, select
from iscores_framework.jit import inner, random_bits, trailing_zeros

NODE_FIELDS = 8
_SEED_BITS = (1 << 31) - 1
_MOST_LOG_ODDS = math.log(1e9)


@inner
def grow(space: Any, fit: Any, frame: Frame, total: int, seed: int, out: Any) -> None:
    """Predict at the queries, from a frame at the start of the arena whose tally is `total`."""
    low, n_columns, picked = (1 << space.half) - 1, fit.n_columns, space.picked
    first, last, capacity, waiting = 0, fit.n_queries, total & low, 0
    is_open = _is_open(space, fit, out, first, last, total)
    while is_open or waiting:
        if not is_open:
            waiting -= 1
            node = pointer(space.stack, waiting * NODE_FIELDS)
            first, last, total, seed = node[0], node[1], node[2], node[3]
            capacity, frame = node[5], frame_at(space, node[4], node[6], n_columns, node[7])

        cut, k, left = _best_cut(space, fit, frame, total, seed)
        if cut < 0:
            _predict(space, fit, out, first, last, total)
            is_open = False
            continue
        right = total - left
        left_is_larger = left & low >= right & low
        if space.by_share[k]:
            middle = route_levels(space, frame, k, cut, fit.query_rows, first, last, left_is_larger)
            slots = space.reordered
        else:
            middle = route(space, fit, frame, k, cut, first, last)
            slots = pointer(frame.slots, k * frame.stride)
        left_is_open = _is_open(space, fit, out, first, middle, left)
        right_is_open = _is_open(space, fit, out, middle, last, right)
        is_open, both = left_is_open | right_is_open, left_is_open & right_is_open
        if not is_open:
            continue

        # The smaller child goes first, so that each frame has at most half the draws of the last.
        go_left = not left_is_larger if both else left_is_open
        # A seed that follows from the path keeps a prediction free of the other queries.
        seeds = random_bits(~seed)
        one, other = (first, middle, left, seeds >> 32), (middle, last, right, seeds & _SEED_BITS)
        sibling = other if go_left else one
        first, last, total, seed = one if go_left else other
        # These costs were found by timing. They change the speed alone, never the tree.
        draws = total & low
        minority = min(total >> space.half, draws - (total >> space.half))
        later_splits = min(draws / 8, 0.7 * minority, 4 * (last - first)) - 1
        extra_cost = (8 * draws - 2 * (sibling[2] & low)) * n_columns
        moves_out = both or (
            2 * draws <= capacity and extra_cost < later_splits * (frame.n_bins + 2 * frame.n_rows)
        )
        count = select(slots, frame.tallies, frame.n_rows, cut, go_left == moves_out, picked)
        if both:
            node = sibling + (frame.start, capacity, frame.n_rows, frame.n_bins)  # noqa: RUF005 (numba)
            for field in range(NODE_FIELDS):
                space.stack[waiting * NODE_FIELDS + field] = node[field]
            waiting += 1
        if moves_out:
            frame, capacity = extract(space, frame, count, n_columns), draws
        else:
            remove(frame, picked, count, n_columns)


@inlined
def _best_cut(space: Any, fit: Any, frame: Frame, total: int, seed: int) -> tuple[int, int, int]:
    """The slot to cut after, or -1; its column; and the tally on its left.

    Of equal cuts, a random column wins, and in it the first.
    """
    for k in range(fit.n_columns):
        frame.bins[frame.ends[k]] = -total
    for index in range(fit.n_unordered):
        order_levels(space, frame, space.unordered[index])
    gain = scan_cuts(frame.bins, frame.n_bins, total, space.gains, space.lefts)
    cut, column, start = -1, 0, 0
    while start < frame.n_bins and gain >= 0:
        flags = shift = 0
        while shift < min(64, frame.n_bins - start):
            flags |= equal_flags(space.gains, start + shift, gain) << shift
            shift += LANES
        flags &= ~(flags << 1)  # an empty bin repeats the gain before it
        while flags:
            slot, flags = start + trailing_zeros(flags), flags & flags - 1
            k = space.column_of[frame.origins[slot]]
            if cut < 0 or random_bits(seed << 32 | k) > random_bits(seed << 32 | column):
                cut, column = slot, k
        start += 64
    for index in range(fit.n_unordered):
        restore_levels(space, frame, space.unordered[index])
    return cut, column, space.lefts[max(cut, 0)]


@inlined
def _is_open(space: Any, fit: Any, out: Any, first: int, last: int, tally: int) -> bool:
    """Whether a node must be split. If it is a leaf, its queries get their prediction."""
    if first == last:
        return False
    draws, observed = tally & (1 << space.half) - 1, tally >> space.half
    if draws > fit.leaf_size and 0 < observed < draws:
        return True
    _predict(space, fit, out, first, last, tally)
    return False


@inlined
def _predict(space: Any, fit: Any, out: Any, first: int, last: int, tally: int) -> None:
    draws, observed = tally & (1 << space.half) - 1, tally >> space.half
    log_odds = space.logs[observed] - space.logs[draws - observed]
    log_ratio = min(max(log_odds, -_MOST_LOG_ODDS), _MOST_LOG_ODDS) - fit.log_prior_odds
    for place in range(first, last):
        out[space.queries[place] * fit.n_trees] = log_ratio
