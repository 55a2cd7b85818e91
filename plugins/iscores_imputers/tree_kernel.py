"""Compiled trees for the imputers, which a comparison runs over a hundred times each.

A row adds its `response` to output number `labels[row]`. One output makes a regression tree;
a response of 1 and an output per class make variance reduction equal Gini's.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from iscores_framework.jit import compiled, random_below, trailing_zeros

# Compiled code cannot be interrupted, so it grows only about this many rows' worth of trees a call.
_ROWS_PER_CALL = 100_000


class Target(NamedTuple):
    """What is predicted, row by row, with the current tree's weights and node's totals."""

    response: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    totals: np.ndarray


class Holes(NamedTuple):
    """`numbers` maps a row to its hole, or to -1. The rest has an entry per hole."""

    numbers: np.ndarray
    donors: np.ndarray
    offered: np.ndarray
    sums: np.ndarray


class Bins(NamedTuple):
    """Weight and outputs by rank, all zero between uses; two levels of bit sets mark full bins."""

    sums: np.ndarray
    fine: np.ndarray
    coarse: np.ndarray
    left_totals: np.ndarray


def grow_forest(
    predictors: list[tuple[np.ndarray, np.ndarray]],
    response: np.ndarray,
    labels: np.ndarray,
    n_outputs: int,
    is_hole: np.ndarray,
    sizes: tuple[int, int, int, int],
    modes: tuple[bool, bool],
    seed: int,
    check_cancelled: Callable[[], None],
) -> tuple[np.ndarray, np.ndarray]:
    """For each hole, a random row from all its leaves, and the sum of those leaves' means."""
    n_rows, n_holes = len(is_hole), int(is_hole.sum())
    ranks, distinct = (np.array(part) for part in zip(*predictors, strict=True))
    target = Target(response, labels, np.zeros(n_rows), np.zeros(n_outputs))
    numbers = np.where(is_hole, is_hole.cumsum() - 1, -1)
    donors, offered = np.zeros((2, n_holes), np.int64)
    holes = Holes(numbers, donors, offered, np.zeros((n_holes, n_outputs)))
    fine, coarse = (np.zeros(n_rows // width + 1, np.int64) for width in (64, 4096))
    bins = Bins(np.zeros((n_rows, n_outputs + 1)), fine, coarse, np.zeros(n_outputs))
    seen, order = np.flatnonzero(~is_hole), np.arange(len(predictors))
    n_trees, at_once = sizes[0], max(1, _ROWS_PER_CALL // n_rows)
    for grown in range(0, n_trees, at_once):
        check_cancelled()
        some = (min(at_once, n_trees - grown), *sizes[1:])
        seed = _grow_trees(ranks, distinct, order, target, holes, bins, seen, some, modes, seed)
    return holes.donors, holes.sums


@compiled()
def _grow_trees(
    ranks: np.ndarray,
    distinct: np.ndarray,
    predictors: np.ndarray,
    target: Target,
    holes: Holes,
    bins: Bins,
    seen: np.ndarray,
    sizes: tuple[int, int, int, int],
    modes: tuple[bool, bool],
    counter: int,
) -> int:
    n_trees, n_tried, min_split, min_leaf = sizes
    bootstrap, donate = modes
    (n_predictors, n_rows), weights = ranks.shape, target.weights
    # `drawn` rows shape the tree; the `riders` (holes, and undrawn donors) only follow it.
    drawn, riders = np.empty(n_rows, np.int64), np.empty(n_rows, np.int64)
    for _ in range(n_trees):
        for row in seen:
            weights[row] = 0 if bootstrap else 1
        for _ in range(len(seen) * bootstrap):
            counter += 1
            weights[seen[random_below(len(seen), counter)]] += 1
        n_drawn = n_riders = 0
        for row in range(n_rows):
            drawn[n_drawn] = riders[n_riders] = row
            n_drawn += weights[row] > 0
            n_riders += weights[row] == 0 and (donate or holes.numbers[row] >= 0)

        stack = [(0, n_drawn, 0, n_riders)]
        while stack:
            start, stop, first, last = stack.pop()
            rows, followers = drawn[start:stop], riders[first:last]
            if not _has_hole(followers, holes.numbers):
                continue
            weight, is_pure = _summarise(rows, target)
            best, j, below, above = -1.0, -1, 0, 0
            for tried in range(n_tried if weight >= min_split and not is_pure else 0):
                counter += 1
                pick = tried + random_below(n_predictors - tried, counter)
                k = predictors[pick]
                predictors[pick], predictors[tried] = predictors[tried], k
                gain, low, high = _best_cut(ranks[k], rows, target, weight, min_leaf, bins)
                if gain > best:
                    best, j, below, above = gain, k, low, high
            if j < 0:
                counter = _serve_leaf(rows, followers, target, weight, holes, counter)
                continue
            midway = (distinct[j, below] + distinct[j, above]) / 2
            threshold = midway if midway < distinct[j, above] else distinct[j, below]
            split = _partition(drawn, start, stop, ranks[j], distinct[j], threshold)
            middle = _partition(riders, first, last, ranks[j], distinct[j], threshold)
            stack.append((start, split, first, middle))
            stack.append((split, stop, middle, last))
    return counter


@compiled(_nrt=False)
def _has_hole(rows: np.ndarray, numbers: np.ndarray) -> bool:
    for row in rows:  # noqa: SIM110 (numba compiles no generator expressions)
        if numbers[row] >= 0:
            return True
    return False


@compiled(_nrt=False)
def _serve_leaf(
    rows: np.ndarray, riders: np.ndarray, target: Target, weight: float, holes: Holes, counter: int
) -> int:
    """Add the leaf's mean to its holes, and offer them its rows by reservoir sampling."""
    n_undrawn = 0
    for slot in range(len(riders)):
        row = riders[slot]
        riders[slot], riders[n_undrawn] = riders[n_undrawn], row
        n_undrawn += holes.numbers[row] < 0
    size = len(rows) + n_undrawn
    for slot in range(n_undrawn, len(riders)):
        hole = holes.numbers[riders[slot]]
        for output in range(len(target.totals)):
            holes.sums[hole, output] += target.totals[output] / weight
        holes.offered[hole] += size
        counter += 1
        pick = random_below(holes.offered[hole], counter)
        if pick < size:
            holes.donors[hole] = rows[pick] if pick < len(rows) else riders[pick - len(rows)]
    return counter


@compiled(_nrt=False)
def _summarise(rows: np.ndarray, target: Target) -> tuple[float, bool]:
    response, labels, weights, totals = target
    for output in range(len(totals)):
        totals[output] = 0
    weight, is_pure = 0.0, True
    for row in rows:
        weight += weights[row]
        totals[labels[row]] += weights[row] * response[row]
        is_pure &= (labels[row] == labels[rows[0]]) & (response[row] == response[rows[0]])
    return weight, is_pure


@compiled(_nrt=False)
def _best_cut(
    ranks: np.ndarray, rows: np.ndarray, target: Target, weight: float, min_leaf: int, scratch: Bins
) -> tuple[float, int, int]:
    """The best gain and the ranks on either side. Dropping rows into bins takes a sort's place."""
    response, labels, weights, totals = target
    bins, fine, coarse, left_totals = scratch
    for index in range(len(rows)):
        row = np.uint64(rows[index])
        rank = np.uint32(ranks[row])
        bins[rank, 0] += weights[row]
        bins[rank, np.uint64(labels[row] + 1)] += weights[row] * response[row]
        fine[np.uint32(rank >> 6)] |= 1 << (rank & 63)
        coarse[np.uint32(rank >> 12)] |= 1 << (rank >> 6 & 63)
    for output in range(len(totals)):
        left_totals[output] = 0

    best, below, above, left, previous = -1.0, 0, 0, 0.0, 0
    for block in range(len(coarse)):
        words, coarse[block] = coarse[block], 0
        while words:
            word = 64 * block + trailing_zeros(words)
            words &= words - 1
            members, fine[word] = fine[word], 0
            while members:
                position = 64 * word + trailing_zeros(members)
                members &= members - 1
                row, imbalance = np.uint64(position), 0.0
                for output in range(len(totals)):
                    imbalance += (left_totals[output] * weight - totals[output] * left) ** 2
                    left_totals[output] += bins[row, output + 1]
                    bins[row, output + 1] = 0
                allowed = min(left, weight - left) >= min_leaf
                gain = imbalance / (left * (weight - left)) if allowed else -1.0
                below, above = (previous, position) if gain > best else (below, above)
                best = max(best, gain)
                left, previous, bins[row, 0] = left + bins[row, 0], position, 0
    return best, below, above


@compiled(_nrt=False)
def _partition(
    rows: np.ndarray,
    start: int,
    stop: int,
    ranks: np.ndarray,
    distinct: np.ndarray,
    threshold: float,
) -> int:
    for slot in range(start, stop):
        row = rows[slot]
        rows[slot], rows[start] = rows[start], row
        start += distinct[ranks[row]] <= threshold
    return start
