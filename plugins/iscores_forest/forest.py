"""Fit the forests of a whole batch of contrasts in one compiled call."""

import math
from typing import Any, NamedTuple

import numpy as np

import iscores_framework as isf
from iscores_forest.compiling import pointer
from iscores_forest.root import draw_sample, number_rows, root_frame
from iscores_forest.sorting import rank_column
from iscores_forest.space import allocate, space_in
from iscores_forest.tree import grow
from iscores_framework.jit import compiled, random_bits

_MOST_DRAWS = (1 << 21) - 1


class Fit(NamedTuple):
    """What stays the same for all trees of one contrast."""

    n_columns: int
    n_unordered: int
    n_queries: int
    query_rows: Any
    n_trees: int
    leaf_size: int
    log_prior_odds: float


def fit_forests(
    batch: isf.ContrastBatch, n_trees: int, leaf_size: int, pseudo_count: float, bootstrap: bool
) -> np.ndarray:
    """Each tree's log-ratio at each query row."""
    values = np.require(batch.values, np.float64, ["C", "W"])
    columns = np.require(batch.columns, bool, ["C", "W"])
    rows = np.require(batch.rows, np.int32, ["C", "W"])
    bounds = np.require(batch.bounds, np.int64, ["C", "W"])
    seeds = np.require(batch.seeds, np.int64, ["C", "W"])
    # The kernel checks no index, so whatever could lead it astray is refused here.
    fits_together = (
        columns.shape == (len(seeds), len(batch.kinds))
        and values.shape[1:] == columns.shape[1:]
        and bounds.shape == (len(seeds), 4)
    )
    if not (fits_together and _is_safe(values, rows, bounds)):
        raise isf.InputError(
            "A contrast needs finite values, a row in each class, and indices inside its table."
        )
    n_draws, n_queries, most_draws, most_columns, most_queries = _sizes(bounds, columns)
    if most_draws > _MOST_DRAWS:
        raise isf.InputError(
            f"The forest takes at most {_MOST_DRAWS:,} training rows a fit. Set `max_class_size=`."
        )

    # With two levels there is one possible cut, so such a column is scanned like a number.
    kinds = enumerate(batch.kinds)
    by_share = np.array([kind == "unordered" and np.ptp(values[:, j]) > 1 for j, kind in kinds])
    # Sorting the table once pays unless each contrast holds only a sliver of it.
    presort = len(values) * (len(bounds) + 40) < 16 * n_draws
    memory = allocate(values.shape, presort, most_draws, most_columns, most_queries)
    out = np.empty((n_queries, n_trees))
    settings = (int(leaf_size), float(pseudo_count), bootstrap, presort, most_draws)
    _fit_all(values, memory, columns, by_share, rows, bounds, seeds, settings, out)
    return out


@compiled(_nrt=False, no_cfunc_wrapper=True)
def _is_safe(values: np.ndarray, rows: np.ndarray, bounds: np.ndarray) -> bool:
    cells, indices, is_safe = pointer(values, 0), pointer(rows, 0), True
    for cell in range(values.size):
        is_safe &= math.isfinite(cells[cell])
    lowest = highest = np.int32(0)
    for index in range(len(rows)):
        lowest, highest = min(lowest, indices[index]), max(highest, indices[index])
    for contrast in range(len(bounds)):
        own = pointer(bounds, 4 * contrast)
        is_safe &= 0 <= own[0] < own[1] < own[2] <= own[3] <= len(rows)
    return bool(is_safe and lowest == 0 and highest < len(values))


@compiled(_nrt=False, no_cfunc_wrapper=True)
def _sizes(bounds: np.ndarray, columns: np.ndarray) -> tuple[int, int, int, int, int]:
    """The draws and queries of all contrasts; the most draws, columns and queries of one."""
    n_draws = n_queries = most_draws = most_columns = most_queries = 0
    for contrast in range(len(bounds)):
        own, n_columns = pointer(bounds, 4 * contrast), 0
        for j in range(columns.shape[1]):
            n_columns += columns[contrast, j]
        n_draws, most_draws = n_draws + own[2] - own[0], max(most_draws, own[2] - own[0])
        n_queries, most_queries = n_queries + own[3] - own[2], max(most_queries, own[3] - own[2])
        most_columns = max(most_columns, n_columns)
    return n_draws, n_queries, most_draws, most_columns, most_queries


@compiled(_nrt=False, no_cfunc_wrapper=True)
def _fit_all(
    values: np.ndarray,
    memory: tuple[np.ndarray, ...],
    projections: np.ndarray,
    by_share: np.ndarray,
    rows: np.ndarray,
    bounds: np.ndarray,
    seeds: np.ndarray,
    settings: tuple[int, float, bool, bool, int],
    out: np.ndarray,
) -> None:
    leaf_size, pseudo_count, bootstrap, presort, most_draws = settings
    space, n_ranked, n_trees = space_in(values, memory), len(values) * presort, out.shape[1]
    for count in range(most_draws + 1):
        space.logs[count] = math.log(count + pseudo_count)
    for j in range(space.width * presort):
        ranks, value_of = pointer(space.ranks, j * n_ranked), pointer(space.value_of, j * n_ranked)
        space.n_ranks[j] = rank_column(space, j, space.counting, n_ranked, ranks, value_of)

    done = 0
    for contrast in range(len(bounds)):
        start, middle = bounds[contrast, 0], bounds[contrast, 1]
        stop, end = bounds[contrast, 2], bounds[contrast, 3]
        n_columns = n_unordered = 0
        for j in range(space.width):
            if projections[contrast, j]:
                space.columns[n_columns], space.by_share[n_columns] = j, by_share[j]
                space.unordered[n_unordered] = n_columns
                n_columns, n_unordered = n_columns + 1, n_unordered + by_share[j]
        n_observed = number_rows(space, pointer(rows, start), 0, middle - start, 0)
        n_ids = number_rows(space, pointer(rows, start), middle - start, stop - start, n_observed)
        frame = root_frame(space, n_observed, n_ids, n_columns, n_ranked)

        prior, query_rows = math.log((middle - start) / (stop - middle)), pointer(rows, stop)
        fit = Fit(n_columns, n_unordered, end - stop, query_rows, n_trees, leaf_size, prior)
        for tree in range(n_trees):
            # A tree's draws depend on the seed alone, so that all methods get the same ones.
            counter, n_draws = random_bits(seeds[contrast] + tree) >> 1, stop - start
            total = draw_sample(space, frame, n_columns, n_observed, n_draws, bootstrap, counter)
            for query in range(fit.n_queries):
                space.queries[query] = query
            grow(space, fit, frame, total, counter >> 31, pointer(out, done * n_trees + tree))
        done += fit.n_queries
