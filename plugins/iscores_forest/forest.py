"""Fit the forests of a whole batch of contrasts in one compiled call."""

import math
from typing import Any, NamedTuple

import numpy as np

import iscores_framework as isf
from iscores_forest.compiling import pointer
from iscores_forest.frames import Frame, count_rows, extract, most_frame_size, ranked_frame
from iscores_forest.sorting import HISTOGRAM_SIZE
from iscores_forest.tree import NODE_FIELDS, grow
from iscores_forest.vectors import LANES, list_used
from iscores_framework.jit import compiled, inner, random_below, random_bits

_MOST_DRAWS = (1 << 21) - 1
# Bootstrap draws take the high half of a linear congruential generator, with Knuth's constants.
_FACTOR, _STEP = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


class Space(NamedTuple):
    """The table and the scratch memory of a batch."""

    values: Any
    width: int
    half: int  # the bits in half a tally
    cells: Any  # one column of the rows being ranked
    value_of: Any  # each rank
    logs: Any  # of each count plus the pseudo-count
    sorting: Any
    # The rest are pieces of one array.
    counting: Any  # 0, 1, 2, ...
    ids: Any  # table row -> row of the contrast's frame, or -1
    zeros: Any  # all zero between uses
    columns: Any  # the contrast's columns, as positions in `values`
    positions: Any  # the inverse of `columns`
    by_share: Any  # whether each of them is split by ordering its levels
    unordered: Any  # those that are
    members: Any  # the contrast's distinct training rows
    draws: Any  # the id of each training draw
    picked: Any  # the rows that `select` found
    queries: Any
    stack: Any
    lefts: Any
    gains: Any
    homes: Any
    new_slots: Any
    column_of: Any  # each rank
    arena: Any  # the frames of one tree, each after its parent
    ranked: Any  # the frame from which a contrast's is extracted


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
    rows = np.require(batch.rows, np.int32, ["C", "W"])
    bounds = np.require(batch.bounds, np.int64, ["C", "W"])
    _require_safe(batch, values, rows, bounds)
    columns = np.require(batch.columns, bool, ["C", "W"])
    seeds = np.require(batch.seeds, np.int64, ["C", "W"])
    n_rows, width = values.shape
    n_draws, n_queries = bounds[:, 2] - bounds[:, 0], batch.query_counts
    most_draws, most_columns = int(n_draws.max()), int(columns.sum(axis=1).max())
    most_ids = min(most_draws, n_rows)

    # With two levels there is one possible cut, so such a column is scanned like a number.
    by_share = np.array([kind == "unordered" for kind in batch.kinds])
    for j in by_share.nonzero()[0]:
        by_share[j] = np.ptp(values[:, j]) > 1
    # Sorting the table once pays unless each contrast holds only a sliver of it.
    presort = bool(n_rows * (len(bounds) + 40) < 16 * n_draws.sum())
    ranked = (n_rows, width) if presort else (most_ids, most_columns)
    ranked_slots, slots = (ranked[0] + 1) * ranked[1], (most_ids + 1) * most_columns
    n_halvings = most_draws.bit_length()
    sizes = {
        "counting": max(ranked[0], width),
        "ids": n_rows,
        "zeros": ranked_slots,
        **dict.fromkeys(["columns", "positions", "by_share", "unordered"], width),
        "members": most_ids,
        "draws": most_draws,
        "picked": most_ids,
        "queries": n_queries.max(),
        "stack": NODE_FIELDS * n_halvings,
        "lefts": slots,
        "gains": slots,
        "homes": slots,
        "new_slots": ranked_slots,
        "column_of": ranked_slots,
        "arena": n_halvings * most_frame_size(most_ids, most_columns),
        "ranked": most_frame_size(*ranked),
    }
    # Each piece has a vector to spare, and starts on a whole vector.
    offsets = np.cumsum([0, *(size + 2 * LANES & -LANES for size in sizes.values())])
    # Half the bits take half the time. The wide kernel is compiled only if it is ever needed.
    is_narrow = most_draws < 1 << 15 and offsets[-1] < 1 << 29
    memory = np.empty(offsets[-1] + LANES, np.int32 if is_narrow else np.int64)
    memory = memory[-memory.ctypes.data % 64 // memory.itemsize :]
    memory[: offsets[1]] = np.arange(offsets[1])
    memory[offsets[1] : offsets[2]], memory[offsets[2] : offsets[3]] = -1, 0
    scratch = (
        np.empty(ranked[0] + 1),
        np.empty(ranked_slots),
        np.empty(most_draws + 1),
        np.empty(HISTOGRAM_SIZE + 2 * ranked[0], np.int64),
    )
    out = np.empty((int(n_queries.sum()), n_trees))
    settings = (int(leaf_size), float(pseudo_count), bootstrap, presort)
    contrasts = (columns, by_share, rows, bounds, seeds)
    _fit_all(values, *scratch, memory, offsets, *contrasts, settings, out)
    return out


def _require_safe(
    batch: isf.ContrastBatch, values: np.ndarray, rows: np.ndarray, bounds: np.ndarray
) -> None:
    """The kernel checks no index, so whatever could lead it astray is refused here."""
    sizes = np.diff(bounds, axis=1)
    if (sizes[:, 0] + sizes[:, 1]).max() > _MOST_DRAWS:
        raise isf.InputError(
            f"The forest takes at most {_MOST_DRAWS:,} training rows a fit. Set `max_class_size=`."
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


@compiled(_nrt=False, no_cfunc_wrapper=True)
def _fit_all(
    values: np.ndarray,
    cells: np.ndarray,
    value_of: np.ndarray,
    logs: np.ndarray,
    sorting: np.ndarray,
    memory: np.ndarray,
    offsets: np.ndarray,
    projections: np.ndarray,
    by_share: np.ndarray,
    rows: np.ndarray,
    bounds: np.ndarray,
    seeds: np.ndarray,
    settings: tuple[int, float, bool, bool],
    out: np.ndarray,
) -> None:
    leaf_size, pseudo_count, bootstrap, presort = settings
    (n_rows, width), n_trees = values.shape, out.shape[1]
    p, m, o = pointer, pointer(memory, 0), pointer(offsets, 0)
    space = Space(
        p(values, 0), width, 4 * memory.itemsize,
        p(cells, 0), p(value_of, 0), p(logs, 0), p(sorting, 0),
        p(m, o[0]), p(m, o[1]), p(m, o[2]), p(m, o[3]), p(m, o[4]), p(m, o[5]), p(m, o[6]),
        p(m, o[7]), p(m, o[8]), p(m, o[9]), p(m, o[10]), p(m, o[11]), p(m, o[12]), p(m, o[13]),
        p(m, o[14]), p(m, o[15]), p(m, o[16]), p(m, o[17]), p(m, o[18]),
    )  # fmt: skip
    for count in range(len(logs)):
        space.logs[count] = math.log(count + pseudo_count)
    counting = space.counting
    table = ranked_frame(space, counting, n_rows * presort, counting, width * presort)

    done = 0
    for contrast in range(len(bounds)):
        start, middle = bounds[contrast, 0], bounds[contrast, 1]
        stop, end = bounds[contrast, 2], bounds[contrast, 3]
        n_columns = n_unordered = 0
        for j in range(width):
            if projections[contrast, j]:
                space.columns[n_columns], space.positions[j] = j, n_columns
                space.by_share[n_columns], space.unordered[n_unordered] = by_share[j], n_columns
                n_columns, n_unordered = n_columns + 1, n_unordered + by_share[j]
        n_observed = _number_rows(space, p(rows, start), 0, middle - start, 0)
        n_ids = _number_rows(space, p(rows, start), middle - start, stop - start, n_observed)
        for member in range(n_ids):
            space.ids[space.members[member]] = -1
        members, kept = space.members, space.columns
        if not presort:
            table = ranked_frame(space, members, n_ids, kept, n_columns)
            members = kept = counting
        for member in range(n_ids):
            table.tallies[members[member]] = 1
        frame = extract(space, table, members, n_ids, kept, n_columns, space.arena)

        prior = math.log((middle - start) / (stop - middle))
        fit = Fit(n_columns, n_unordered, end - stop, p(rows, stop), n_trees, leaf_size, prior)
        for tree in range(n_trees):
            # A tree's draws depend on the seed alone, so that all methods get the same ones.
            counter = random_bits(seeds[contrast] + tree) >> 1
            total = _draw(space, frame, n_columns, n_observed, stop - start, bootstrap, counter)
            for query in range(fit.n_queries):
                space.queries[query] = query
            grow(space, fit, frame, total, counter >> 31, p(out, done * n_trees + tree))
        done += fit.n_queries


@inner
def _number_rows(space: Space, rows: Any, first: int, last: int, n_ids: int) -> int:
    """Give each distinct training row an id, so that repeats become tallies."""
    for draw in range(first, last):
        row = rows[draw]
        is_new = space.ids[row] < 0
        space.ids[row] = space.draws[draw] = n_ids if is_new else space.ids[row]
        space.members[n_ids] = row
        n_ids += is_new
    return n_ids


@inner
def _draw(
    space: Space,
    frame: Frame,
    n_columns: int,
    n_observed: int,
    n_draws: int,
    bootstrap: bool,
    counter: int,
) -> int:
    """Fill the frame with one tree's sample, and return its tally. Class 1 has the first ids."""
    tallies, draws, total = frame.tallies, space.draws, 0
    for row in range(frame.n_rows):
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
    for slot in range(frame.depth * LANES):
        frame.bins[slot] = 0
    count = list_used(tallies, frame.n_rows, space.picked)
    count_rows(frame, space.picked, count, n_columns, False)
    return total << space.half | n_draws
