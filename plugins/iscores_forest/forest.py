"""Fit the forests of a whole batch of contrasts in one compiled call."""

import math
from typing import Any, NamedTuple

import numpy as np

import iscores_framework as isf
from iscores_forest.partition import BLOCK_SHIFT, MOST_BLOCKS
from iscores_forest.sorting import HISTOGRAM_SIZE, rank_words
from iscores_forest.tree import NODE_FIELDS, grow
from iscores_forest.words import CLASS_SHIFT, FIELD, ID_SHIFT, LANES, RANK_SHIFT, pointer
from iscores_framework.jit import compiled, random_bits


class Space(NamedTuple):
    """Scratch memory, allocated once for a batch: arrays outside the kernel, pointers inside."""

    values: Any
    cells: Any  # one column of the rows being ranked
    columns: Any  # the contrast's columns, as positions in `values`
    by_share: Any  # whether each of them is split by ordering its levels
    tags: Any  # table row -> id and class, or -1
    row_of: Any  # id -> table row
    draws: Any  # the id of each training draw
    weights: Any
    marks: Any  # a bit set of ids: one side of the split under way
    table_order: Any  # each table column's sorted words, when presorted
    order: Any  # each contrast column's sorted words
    words: Any  # two buffers of those words, with weights
    histogram: Any
    levels: Any
    level_words: Any
    queries: Any
    stack: Any


class Fit(NamedTuple):
    """What stays the same for all trees of one contrast."""

    n_columns: int
    stride: int
    n_blocks: int
    width: int
    n_queries: int
    query_rows: Any
    n_trees: int
    leaf_size: int
    pseudo_count: float
    log_prior_odds: float


def fit_forests(
    batch: isf.ContrastBatch, n_trees: int, leaf_size: int, pseudo_count: float, bootstrap: bool
) -> np.ndarray:
    """Each tree's log-ratio at each query row."""
    values = np.require(batch.values, np.float64, ["C", "W"])
    rows = np.require(batch.rows, np.int32, ["C", "W"])
    bounds = np.require(batch.bounds, np.int64, ["C", "W"])
    _require_safe(batch, values, rows, bounds)
    n_rows, width = values.shape
    n_draws = bounds[:, 2] - bounds[:, 0]
    most_draws, most_queries = int(n_draws.max()), int(batch.query_counts.max())
    most_ids = min(most_draws, n_rows)
    most_words = int(batch.columns.sum(axis=1).max()) * (most_ids + 1) + LANES

    # With two levels there is one possible cut, so such a column is scanned like a number.
    by_share = np.array([kind == "unordered" for kind in batch.kinds])
    if by_share.any():
        by_share &= np.ptp(values, axis=0) > 1
    n_levels = most_ids if by_share.any() else 0
    # Sorting the table once pays unless each contrast holds only a sliver of it.
    presort = bool(n_rows <= FIELD and n_rows * (len(bounds) + 40) < 16 * n_draws.sum())
    sizes = {
        "columns": width + 1,
        "by_share": width + 1,
        "tags": n_rows,
        "row_of": most_ids + 1,
        "draws": most_draws,
        "weights": most_ids,
        "marks": (most_ids >> 6) + (MOST_BLOCKS << BLOCK_SHIFT - 6),
        "table_order": n_rows * width * presort,
        "order": most_words,
        "words": max(2 * most_words, n_rows * presort),
        "histogram": HISTOGRAM_SIZE,
        "levels": 4 * n_levels + 1,
        "level_words": 2 * n_levels + LANES,
        "queries": most_queries,
        "stack": NODE_FIELDS * (most_queries + 1),
    }
    memory = {name: np.empty(size, np.int64) for name, size in sizes.items()}
    memory["tags"][:] = -1
    space = Space(values, np.empty(n_rows if presort else most_ids), **memory)
    out = np.empty((int(batch.query_counts.sum()), n_trees))
    columns, seeds = (
        np.require(batch.columns, bool, ["C", "W"]),
        np.require(batch.seeds, np.int64, ["C", "W"]),
    )
    settings = (int(leaf_size), float(pseudo_count), bootstrap, presort)
    _fit_all(space, columns, by_share, rows, bounds, seeds, settings, out)
    return out


def _require_safe(
    batch: isf.ContrastBatch, values: np.ndarray, rows: np.ndarray, bounds: np.ndarray
) -> None:
    """The kernel checks no index, so whatever could lead it astray is refused here."""
    sizes = np.diff(bounds, axis=1)
    if (sizes[:, 0] + sizes[:, 1]).max() > FIELD:
        raise isf.InputError(
            f"The forest takes at most {FIELD:,} training rows a fit. Set max_class_size."
        )
    if not (
        (sizes >= (1, 1, 0)).all()
        and 0 <= bounds.min() <= bounds.max() <= len(rows)
        and 0 <= rows.min() <= rows.max() < len(values)
        and batch.columns.shape == (len(batch.seeds), len(batch.kinds))
        and batch.columns.shape == (len(bounds), values.shape[1])
        and np.isfinite(values).all()
    ):
        raise isf.InputError(
            "A contrast needs finite values, a row in each class, and indices inside its table."
        )


@compiled(_nrt=False)
def _fit_all(
    arrays: Space,
    projections: np.ndarray,
    by_share: np.ndarray,
    rows: np.ndarray,
    bounds: np.ndarray,
    seeds: np.ndarray,
    settings: tuple[int, float, bool, bool],
    out: np.ndarray,
) -> None:
    leaf_size, pseudo_count, bootstrap, presort = settings
    space = _pointers(arrays)
    n_rows, width = arrays.values.shape
    n_trees = out.shape[1]
    for j in range(width * presort):
        for row in range(n_rows):
            space.cells[row] = space.values[row * width + j]
        ranked = pointer(space.table_order, j * n_rows)
        rank_words(space.cells, n_rows, ranked, space.words, space.histogram)

    done = 0
    for contrast in range(len(bounds)):
        start, middle = bounds[contrast, 0], bounds[contrast, 1]
        stop, end = bounds[contrast, 2], bounds[contrast, 3]
        n_columns = 0
        for j in range(width):
            space.columns[n_columns], space.by_share[n_columns] = j, by_share[j]
            n_columns += projections[contrast, j]
        n_ids = _number_rows(space, pointer(rows, start), middle - start, stop - start)
        prior = math.log((middle - start) / (stop - middle))
        query_rows = pointer(rows, stop)
        fit = Fit(
            n_columns,
            n_ids + 1,
            (n_ids - 1 >> BLOCK_SHIFT) + 1,
            width,
            end - stop,
            query_rows,
            n_trees,
            leaf_size,
            pseudo_count,
            prior,
        )
        _sort_columns(space, fit, n_ids, n_rows, presort)

        counter = seeds[contrast]
        for tree in range(n_trees):
            counter = _draw_weights(space, n_ids, stop - start, bootstrap, counter)
            count, observed = _keep_drawn(space, fit, n_ids)
            for query in range(fit.n_queries):
                space.queries[query] = query
            results = pointer(out, done * n_trees + tree)
            counter = grow(space, fit, count, stop - start, observed, counter, results)
        for row_id in range(n_ids):
            space.tags[space.row_of[row_id]] = -1
        done += fit.n_queries


@compiled(_nrt=False, forceinline=True)
def _pointers(a: Space) -> Space:
    p = pointer
    return Space(
        p(a[0], 0), p(a[1], 0), p(a[2], 0), p(a[3], 0), p(a[4], 0), p(a[5], 0),
        p(a[6], 0), p(a[7], 0), p(a[8], 0), p(a[9], 0), p(a[10], 0), p(a[11], 0),
        p(a[12], 0), p(a[13], 0), p(a[14], 0), p(a[15], 0), p(a[16], 0),
    )  # fmt: skip


@compiled(_nrt=False)
def _number_rows(space: Space, rows: Any, n_observed: int, n_draws: int) -> int:
    """Give each distinct training row an id, so that repeats become weights."""
    n_ids = 0
    for draw in range(n_draws):
        row = rows[draw]
        is_new = space.tags[row] < 0
        fresh = n_ids << ID_SHIFT | (draw < n_observed) << CLASS_SHIFT
        tag = fresh if is_new else space.tags[row]
        space.tags[row], space.row_of[n_ids], space.draws[draw] = tag, row, tag >> ID_SHIFT
        n_ids += is_new
    return n_ids


@compiled(_nrt=False)
def _sort_columns(space: Space, fit: Fit, n_ids: int, n_rows: int, presorted: bool) -> None:
    n_observed = 0  # they have the first ids
    for row_id in range(0 if presorted else n_ids):
        n_observed += space.tags[space.row_of[row_id]] >> CLASS_SHIFT & 1
    for k in range(fit.n_columns):
        j, order = space.columns[k], pointer(space.order, k * fit.stride)
        if presorted:
            table_order, kept = pointer(space.table_order, j * n_rows), 0
            for position in range(n_rows):
                word = table_order[position]
                tag = space.tags[word >> ID_SHIFT & FIELD]
                order[kept] = word >> RANK_SHIFT << RANK_SHIFT | tag
                kept += tag >= 0
        else:
            for row_id in range(n_ids):
                space.cells[row_id] = space.values[space.row_of[row_id] * fit.width + j]
            rank_words(space.cells, n_ids, order, space.words, space.histogram)
            for position in range(n_ids):
                is_observed = order[position] >> ID_SHIFT & FIELD < n_observed
                order[position] |= is_observed << CLASS_SHIFT


@compiled(_nrt=False)
def _draw_weights(space: Space, n_ids: int, n_draws: int, bootstrap: bool, counter: int) -> int:
    weights, draws = space.weights, space.draws
    for row_id in range(n_ids):
        weights[row_id] = 0
    if not bootstrap:
        for draw in range(n_draws):
            weights[draws[draw]] += 1
        return counter
    for draw in range(0, n_draws, 2):
        counter += 1
        bits = random_bits(counter)
        weights[draws[(bits >> 31) * n_draws >> 32]] += 1
        weights[draws[(bits & 0x7FFFFFFF) * n_draws >> 31]] += draw + 1 < n_draws
    return counter


@compiled(_nrt=False)
def _keep_drawn(space: Space, fit: Fit, n_ids: int) -> tuple[int, int]:
    """Copy the rows that have weight into the first buffer; count them and their class 1."""
    kept = observed = 0
    for k in range(fit.n_columns):
        order, words = pointer(space.order, k * fit.stride), pointer(space.words, k * fit.stride)
        kept = 0
        for position in range(n_ids):
            weight = space.weights[order[position] >> ID_SHIFT & FIELD]
            words[kept] = order[position] | weight
            kept += weight > 0
    for position in range(kept):
        word = space.words[position]
        observed += (word & FIELD) * (word >> CLASS_SHIFT & 1)
    return kept, observed
