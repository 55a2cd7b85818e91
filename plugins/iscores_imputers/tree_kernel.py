"""Compiled trees for the imputers, which a comparison runs over a hundred times each.

A row adds its `response` to output number `labels[row]`. One output makes a regression tree;
a response of 1 and an output per class make variance reduction equal Gini's.
"""

from typing import Any

import numpy as np

from iscores_framework.jit import compiled, random_below, random_bits, trailing_zeros


@compiled()
def grow_forest(
    ranks: np.ndarray,
    distinct: np.ndarray,
    response: np.ndarray,
    labels: np.ndarray,
    n_outputs: int,
    seen: np.ndarray,
    holes: np.ndarray,
    sizes: tuple[int, int, int, int],
    modes: tuple[bool, bool],
    counter: int,
) -> tuple[np.ndarray, np.ndarray]:
    """For each hole, a random row from all its leaves, and the sum of those leaves' means."""
    n_trees, n_tried, min_split, min_leaf = sizes
    bootstrap, donate = modes
    n_predictors, n_rows = ranks.shape
    hole_number = np.full(n_rows, -1)
    for number in range(len(holes)):
        hole_number[holes[number]] = number
    donors, offered = np.zeros(len(holes), np.int64), np.zeros(len(holes), np.int64)
    sums = np.zeros((len(holes), n_outputs))
    weights, totals = np.zeros(n_rows), np.zeros(n_outputs)
    # `drawn` rows shape the tree; the `riders` (holes, and undrawn donors) only follow it.
    drawn, riders = np.empty(n_rows, np.int64), np.empty(n_rows, np.int64)
    bins = np.zeros((n_rows, n_outputs + 1)), np.zeros(n_outputs)
    occupied = np.zeros(n_rows // 64 + 1, np.int64), np.zeros(n_rows // 4096 + 1, np.int64)
    predictors, stack = np.arange(n_predictors), np.empty((n_rows + 2, 4), np.int64)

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
            n_riders += weights[row] == 0 and (donate or hole_number[row] >= 0)

        stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = 0, n_drawn, 0, n_riders
        depth = 1
        while depth:
            depth -= 1
            start, stop, first, last = (
                stack[depth, 0],
                stack[depth, 1],
                stack[depth, 2],
                stack[depth, 3],
            )
            rows, n_holes = drawn[start:stop], 0
            for slot in range(first, last):
                n_holes += hole_number[riders[slot]] >= 0
            if n_holes == 0:
                continue
            weight, is_pure = _summarise(rows, weights, response, labels, totals)

            best, column, below, above = -1.0, -1, 0, 0
            for tried in range(n_tried if weight >= min_split and not is_pure else 0):
                counter += 1
                pick = tried + random_below(n_predictors - tried, counter)
                j = predictors[pick]
                predictors[pick], predictors[tried] = predictors[tried], j
                gain, low, high = _best_cut(
                    ranks[j],
                    rows,
                    weights,
                    response,
                    labels,
                    totals,
                    weight,
                    min_leaf,
                    bins,
                    occupied,
                )
                if gain > best:
                    best, column, below, above = gain, j, low, high

            if column >= 0:
                threshold = (distinct[column, below] + distinct[column, above]) / 2
                threshold = (
                    threshold if threshold < distinct[column, above] else distinct[column, below]
                )
                split = _partition(drawn, start, stop, ranks[column], distinct[column], threshold)
                middle = _partition(riders, first, last, ranks[column], distinct[column], threshold)
                stack[depth, 1], stack[depth, 3] = split, middle
                depth += 1
                stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = (
                    split,
                    stop,
                    middle,
                    last,
                )
                depth += 1
                continue

            # A leaf. Its holes move behind its undrawn donors.
            n_undrawn = 0
            for slot in range(first, last):
                row = riders[slot]
                riders[slot], riders[first + n_undrawn] = riders[first + n_undrawn], row
                n_undrawn += hole_number[row] < 0
            size = len(rows) + n_undrawn
            for slot in range(first + n_undrawn, last):
                number = hole_number[riders[slot]]
                for output in range(n_outputs):
                    sums[number, output] += totals[output] / weight
                offered[number] += size
                counter += 1
                pick = random_bits(counter) % offered[number]  # may be past random_below's bound
                if pick < size:
                    donors[number] = (
                        rows[pick] if pick < len(rows) else riders[first + pick - len(rows)]
                    )
    return donors, sums


@compiled(_nrt=False)
def _summarise(
    rows: np.ndarray,
    weights: np.ndarray,
    response: np.ndarray,
    labels: np.ndarray,
    totals: np.ndarray,
) -> tuple[float, bool]:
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
    ranks: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    response: np.ndarray,
    labels: np.ndarray,
    totals: np.ndarray,
    weight: float,
    min_leaf: int,
    scratch: Any,
    occupied: Any,
) -> tuple[float, int, int]:
    """Sort by dropping rows into a bin per rank; two levels of bit sets find the full bins."""
    (bins, left_totals), (fine, coarse) = scratch, occupied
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
