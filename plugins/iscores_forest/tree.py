"""Grow one tree, along only those branches that hold a query row.

Every column keeps a node's words in sorted order, in the same span `start:stop` of its list.
A split copies the lists into the other of two buffers, left child first.
"""

import math
from typing import Any

from iscores_forest.partition import BACK, BLOCK_SHIFT, FRONT, partition
from iscores_forest.words import CLASS_SHIFT, FIELD, ID_SHIFT, RANK_SHIFT, best_cut, pointer
from iscores_framework.jit import compiled, random_bits

NODE_FIELDS = 7
_FLOOR = 1e-9
# A query exactly midway between two values must go the same way in any units.
_MIDWAY = 0.5 + 1e-9


@compiled(_nrt=False)
def grow(
    space: Any,
    fit: Any,
    count: int,
    total: int,
    observed: int,
    counter: int,
    out: Any,
) -> int:
    """Predict at the queries from the `count` words in the first buffer; return the counter."""
    stack, queries = space.stack, space.queries
    depth = _settle(space, fit, out, 0, (0, count, 0, fit.n_queries, total, observed, 0))
    while depth:
        depth -= 1
        node = pointer(stack, depth * NODE_FIELDS)
        start, stop, first, last = node[0], node[1], node[2], node[3]
        total, observed, buffer = node[4], node[5], node[6]
        count = stop - start
        source = pointer(space.words, buffer * fit.n_columns * fit.stride + start)

        best, column = -1, 0
        for k in range(fit.n_columns):
            words = pointer(source, k * fit.stride)
            if space.by_share[k]:
                key = _best_level_cut(space, words, count, total, observed)
            else:
                key = best_cut(words, count, total, observed)
            counter += 1
            key |= (random_bits(counter) & 2047) << 21  # breaks ties between columns
            column = k if key > best else column
            best = max(key, best)
        if best < 0:
            _predict(space, fit, out, first, last, total, observed)
            continue

        for slot in range(fit.n_blocks << BLOCK_SHIFT - 6):
            space.marks[slot] = 0
        words = pointer(source, column * fit.stride)
        cut = FIELD - (best & FIELD) + 1
        cells = pointer(space.values, space.columns[column])
        if space.by_share[column]:
            _best_level_cut(space, words, count, total, observed)
            marked, weight, weight_observed = _mark_levels(space, words, cut)
            middle = _route_levels(space, fit, cells, words, cut, first, last, 2 * weight >= total)
        else:
            below = cells[space.row_of[words[cut - 1] >> ID_SHIFT & FIELD] * fit.width]
            above = cells[space.row_of[words[cut] >> ID_SHIFT & FIELD] * fit.width]
            threshold = below + (above - below) * _MIDWAY
            threshold = threshold if threshold < above else below
            # Cuts near an end are the rule, so mark the shorter side.
            mark_left = 2 * cut <= count
            marked = cut if mark_left else count - cut
            weight, weight_observed = _mark(space, pointer(words, 0 if mark_left else cut), marked)
            middle = first
            for slot in range(first, last):
                query = queries[slot]
                queries[slot] = queries[middle]
                queries[middle] = query
                middle += (cells[fit.query_rows[query] * fit.width] <= threshold) == mark_left

        split, buffer, before = start + marked, 1 - buffer, depth
        depth = _settle(
            space,
            fit,
            out,
            depth,
            (split, stop, middle, last, total - weight, observed - weight_observed, buffer),
        )
        between = depth
        depth = _settle(
            space,
            fit,
            out,
            depth,
            (start, split, first, middle, weight, weight_observed, buffer),
        )
        sides = BACK * (between - before) + FRONT * (depth - between)
        if sides:
            target = pointer(space.words, buffer * fit.n_columns * fit.stride + start)
            for k in range(fit.n_columns):
                offset = k * fit.stride
                partition(
                    pointer(source, offset),
                    pointer(target, offset),
                    count,
                    marked,
                    space.marks,
                    fit.n_blocks,
                    sides,
                )
    return counter


@compiled(_nrt=False, forceinline=True)
def _settle(space: Any, fit: Any, out: Any, depth: int, node: Any) -> int:
    """Predict at a node that is a leaf, stack one that is not; return the stack's depth."""
    _, _, first, last, total, observed, _ = node
    if first == last:
        return depth
    if total <= fit.leaf_size or observed == 0 or observed == total:
        _predict(space, fit, out, first, last, total, observed)
        return depth
    for field in range(NODE_FIELDS):
        space.stack[depth * NODE_FIELDS + field] = node[field]
    return depth + 1


@compiled(_nrt=False, forceinline=True)
def _predict(
    space: Any, fit: Any, out: Any, first: int, last: int, total: int, observed: int
) -> None:
    floor = _FLOOR * total
    odds = max(observed + fit.pseudo_count, floor) / max(total - observed + fit.pseudo_count, floor)
    log_ratio = math.log(odds) - fit.log_prior_odds
    for slot in range(first, last):
        out[space.queries[slot] * fit.n_trees] = log_ratio


@compiled(_nrt=False, forceinline=True)
def _mark(space: Any, words: Any, count: int) -> tuple[int, int]:
    weight = observed = 0
    for position in range(count):
        word = words[position]
        row_id = word >> ID_SHIFT & FIELD
        space.marks[row_id >> 6] |= 1 << (row_id & 63)
        weight += word & FIELD
        observed += (word & FIELD) * (word >> CLASS_SHIFT & 1)
    return weight, observed


@compiled(_nrt=False)
def _best_level_cut(space: Any, words: Any, count: int, total: int, observed: int) -> int:
    """`best_cut` for an unordered column, whose levels are first ordered by class share.

    Leaves `start, stop, weight, observed` of each level in `space.levels`, in that order, with
    a start of -1 after the last. The position in the key counts levels, not words.
    """
    levels, n_levels, start = space.levels, 0, 0
    while start < count:
        stop, weight, ones = start, 0, 0
        while stop < count and (words[stop] ^ words[start]) >> RANK_SHIFT == 0:
            weight += words[stop] & FIELD
            ones += (words[stop] & FIELD) * (words[stop] >> CLASS_SHIFT & 1)
            stop += 1
        slot = 4 * n_levels
        while slot and levels[slot - 1] * weight > ones * levels[slot - 2]:
            for field in range(4):
                levels[slot + field] = levels[slot - 4 + field]
            slot -= 4
        levels[slot], levels[slot + 1], levels[slot + 2], levels[slot + 3] = (
            start,
            stop,
            weight,
            ones,
        )
        n_levels, start = n_levels + 1, stop
    levels[4 * n_levels] = -1

    # Two words a level, one for each class, let the numeric scan do the rest.
    pairs = space.level_words
    for level in range(n_levels):
        weight, ones = levels[4 * level + 2], levels[4 * level + 3]
        pairs[2 * level] = level << RANK_SHIFT | weight - ones
        pairs[2 * level + 1] = level << RANK_SHIFT | 1 << CLASS_SHIFT | ones
    key = best_cut(pairs, 2 * n_levels, total, observed)
    return key & ~FIELD | FIELD - (FIELD - (key & FIELD)) // 2


@compiled(_nrt=False)
def _mark_levels(space: Any, words: Any, n_levels: int) -> tuple[int, int, int]:
    count = weight = observed = 0
    for level in range(n_levels):
        start, stop = space.levels[4 * level], space.levels[4 * level + 1]
        level_weight, level_observed = _mark(space, pointer(words, start), stop - start)
        count += stop - start
        weight += level_weight
        observed += level_observed
    return count, weight, observed


@compiled(_nrt=False)
def _route_levels(
    space: Any, fit: Any, cells: Any, words: Any, cut: int, first: int, last: int, unseen: bool
) -> int:
    """Move the queries of the first `cut` levels to the front, and other levels if `unseen`."""
    queries, middle = space.queries, first
    for slot in range(first, last):
        query = queries[slot]
        code, is_marked, level = cells[fit.query_rows[query] * fit.width], unseen, 0
        while space.levels[4 * level] >= 0:
            row = space.row_of[words[space.levels[4 * level]] >> ID_SHIFT & FIELD]
            if cells[row * fit.width] == code:
                is_marked = level < cut
                break
            level += 1
        queries[slot] = queries[middle]
        queries[middle] = query
        middle += is_marked
    return middle
