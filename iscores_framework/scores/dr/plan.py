"""The plan of the DR I-Score: groups, test sets, projections and balanced classes."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Literal, NamedTuple

import numpy as np

from iscores_framework.errors import InputError
from iscores_framework.interfaces import ProjectionDistribution, ProjectionTask
from iscores_framework.notes import Note
from iscores_framework.scores.dr.effort import allot, effective_fits, fits_by_need, share_of_work
from iscores_framework.scores.projected import planning
from iscores_framework.tables.patterns import Patterns
from iscores_framework.tables.table import IncompleteTable, concatenated_ranges

LEAST_CLASS_SIZES = (3, 1)


@dataclass(frozen=True)
class PlanSettings:
    """The settings of `DRScore` that shape its plan; they are documented there."""

    n_projections: int | Literal["auto"]
    aggregate: Literal["tree", "projection", "pooled"]
    lone_rows: Literal["own", "merged"]
    halves: Literal["random", "row-order"]
    redraw: bool
    max_class_size: int | None
    max_test_size: int | None
    max_groups: int | None

    @classmethod
    def of(cls, score: object) -> "PlanSettings":
        return cls(**{field.name: getattr(score, field.name) for field in fields(cls)})


class Projections(NamedTuple):
    """For each fit: its test set, its columns, and the seeds of its rows and its classifier."""

    test_sets: np.ndarray
    columns: np.ndarray
    row_seeds: np.ndarray
    seeds: np.ndarray


@dataclass(frozen=True)
class Plan:
    """The test sets of one table. Their contrasts are drawn chunk by chunk.

    Per test set: `patterns`, `merged`, `spans` (into `rows`), `n_queries` and `groups`.
    Per group: `group_weights`; the lone rows, if any, are the last group.
    Per fit: `test_sets`.
    Per row of the table, if its rows belong together: `kin`, the next of those in a ring.
    """

    settings: PlanSettings
    distribution: ProjectionDistribution
    bits: np.ndarray
    kin: np.ndarray
    rows: np.ndarray
    patterns: np.ndarray
    merged: np.ndarray
    spans: np.ndarray
    n_queries: np.ndarray
    groups: np.ndarray
    group_weights: np.ndarray
    has_lone_rows: bool
    test_sets: np.ndarray
    work: float
    seed: int
    notes: tuple[str, ...]

    def blocks(self, table: IncompleteTable) -> list[slice]:
        """The fits whose projections are drawn together. Drawing is cheap, so these are many."""
        return planning.chunks(len(self.test_sets), 64 + table.n_rows // 256, table.n_columns, 4000)

    def chunks(self, table: IncompleteTable, blocks: Iterable[Projections]) -> list[Projections]:
        """The same projections, in the pieces that a classifier gets at once."""
        parts = [np.concatenate(field) for field in zip(*blocks, strict=True)]
        pieces = planning.chunks(len(parts[0]), 2 * self._cap(table), table.n_columns)
        return [Projections(*(part[piece] for part in parts)) for piece in pieces]

    def draw_projections(self, table: IncompleteTable, block: slice) -> Projections:
        """A projection for each fit of a block that finds a usable one."""
        from iscores_framework.scores.projected import row_sets

        wanted, rng = self.test_sets[block], np.random.default_rng([self.seed, block.start])
        slots, projections, _ = planning.draw_usable(
            len(wanted),
            planning.TRIES if self.settings.redraw else (1,),
            lambda slots: self._draw_projections(table, wanted[slots], rng),
            lambda slots, columns, patterns: row_sets.first_usable(
                self.bits, columns, patterns, *self._held_out(wanted[slots]), LEAST_CLASS_SIZES
            ),
        )
        # Seeds are counters, so those of the rows lie too far apart for one to reach the next.
        row_seeds = planning.new_seed(rng) + (np.arange(len(slots)) << 40)
        seeds = rng.integers(2**62, size=len(slots))
        return Projections(wanted[slots], projections, row_seeds, seeds)

    def balanced_classes(
        self, table: IncompleteTable, chunk: Projections
    ) -> tuple[planning.Fits, bool]:
        """The rows of each fit, and whether a class was capped."""
        from iscores_framework.scores.projected import row_sets

        sets, columns, row_seeds, seeds = chunk
        rows, bounds, capped = row_sets.balanced_classes(
            self.bits,
            columns,
            self.patterns[sets],
            *self._held_out(sets),
            self.n_queries[sets],
            self._cap(table),
            row_seeds[0],
        )
        return planning.Fits(columns, rows, bounds, seeds), capped

    def _held_out(self, sets: np.ndarray) -> tuple[np.ndarray, ...]:
        return self.merged[sets], self.rows, self.spans[sets], self.kin

    def _cap(self, table: IncompleteTable) -> int:
        return min(self.settings.max_class_size or table.n_rows, table.n_rows)

    def _draw_projections(
        self, table: IncompleteTable, sets: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        patterns, merged = self.patterns[sets], self.merged[sets]
        drawn = np.empty_like(patterns)
        if not merged.all():
            ordinary = self.distribution.sample_each(table, patterns[~merged], rng)
            drawn[~merged] = planning.checked_projections(
                self.distribution, ordinary, patterns[~merged]
            )
        if merged.any():
            union, count = patterns[merged][0], int(merged.sum())
            task = ProjectionTask(table=table, pattern=union, count=count, rng=rng, merged=True)
            drawn[merged] = planning.checked_projections(
                self.distribution, self.distribution.sample(task), patterns[merged]
            )
        return drawn, patterns


def make_plan(
    table: IncompleteTable,
    found: Patterns,
    settings: PlanSettings,
    distribution: ProjectionDistribution,
    side: np.ndarray | None,
    effort: float,
    rng: np.random.Generator,
) -> Plan:
    if not len(found.counts):
        raise InputError("There is no incomplete row to score in this part of the table.")
    # R's halves take no account of rows that belong together.
    units = table.groups if settings.halves == "random" else None
    is_single = found.counts == 1 if units is None else _within_one_unit(found, units)
    all_repeated, all_lone = np.flatnonzero(~is_single), np.flatnonzero(is_single)
    merged = settings.lone_rows == "merged" and len(all_lone) > 0
    most_groups = min(len(all_repeated), settings.max_groups or len(all_repeated))
    full = allot(settings.n_projections, table.n_columns, most_groups, len(all_lone), merged)
    share = share_of_work(full, effort)
    n_groups = min(full.n_groups, math.ceil(full.n_groups * full.per_half * share))
    repeated = np.sort(rng.permutation(all_repeated)[:n_groups])
    lone = rng.permutation(all_lone)[: None if merged else full.n_lone]

    rows, sizes = _halve(found, repeated, settings.halves, units, rng)
    lone_sizes, lone_patterns = found.counts[lone], found.masks[lone]
    if merged:
        lone_sizes, lone_patterns = lone_sizes.sum()[None], lone_patterns.any(axis=0)[None]
    sizes = np.concatenate([sizes, lone_sizes])
    n_queries = np.minimum(sizes, settings.max_test_size or table.n_rows)
    # A sampled pattern stands in for those left out, so the lone rows keep their share.
    group_weights = np.repeat([len(all_repeated) / max(n_groups, 1), 1], [n_groups, len(lone) > 0])
    groups = np.minimum(np.arange(len(sizes)) // 2, n_groups)
    weights = group_weights[groups] / np.bincount(groups)[groups]

    n_fits = np.where(groups < n_groups, full.per_half, full.per_lone)
    # Pooled log-odds depend on the number of projections, and a few cannot be dealt out finely.
    is_free = settings.n_projections == "auto" and settings.aggregate != "pooled"
    if share < 1 or (is_free and full.per_half >= 10):
        n_fits = fits_by_need(weights, n_queries, n_fits, share, groups == n_groups)
        weights = group_weights[groups] / np.bincount(groups, n_fits > 0)[groups]
    used = n_fits > 0
    return Plan(
        settings=settings,
        distribution=distribution,
        bits=planning.row_bits(table, side),
        kin=np.empty(0, np.int32) if units is None else _rings(units),
        rows=np.concatenate([rows, _rows_of(found, lone)]).astype(np.int32),
        patterns=np.concatenate([np.repeat(found.masks[repeated], 2, axis=0), lone_patterns])[used],
        merged=(groups[used] == n_groups) & merged,
        spans=np.column_stack([np.cumsum(sizes) - sizes, np.cumsum(sizes)])[used],
        n_queries=n_queries[used],
        groups=groups[used],
        group_weights=group_weights,
        has_lone_rows=len(lone) > 0,
        test_sets=np.repeat(np.arange(len(sizes)), n_fits),
        work=effective_fits(weights[used], n_queries[used], n_fits[used]),
        seed=planning.new_seed(rng),
        notes=tuple(_notes(table, settings, (repeated, all_repeated), (lone, all_lone), sizes)),
    )


def _notes(
    table: IncompleteTable,
    settings: PlanSettings,
    repeated: tuple[np.ndarray, np.ndarray],
    lone: tuple[np.ndarray, np.ndarray],
    sizes: np.ndarray,
) -> Iterator[Note]:
    for what, (some, every) in ("patterns", repeated), ("rows with a pattern of their own", lone):
        if len(some) < len(every):
            text = f"{len(some):,} of {len(every):,} {what} were scored, chosen at random."
            yield Note(text, code=f"sampled-{what.split()[0]}")
    if sizes.max() > (settings.max_test_size or table.n_rows):
        text = f"Test sets were capped at {settings.max_test_size:,} rows (max_test_size)."
        yield Note(text, code="capped-test-sets")
    as_published = settings.halves == "row-order" or settings.lone_rows == "merged"
    if table.groups is not None and as_published:
        text = (
            "With the published halves or merged lone rows, a test row can meet rows of its own "
            "group in training. The defaults of the score 'dr' keep them apart."
        )
        yield Note(text, code="groups-not-held-out")


def _rows_of(found: Patterns, patterns: np.ndarray) -> np.ndarray:
    return found.rows[concatenated_ranges(found.starts[patterns], found.counts[patterns])]


def _within_one_unit(found: Patterns, units: np.ndarray) -> np.ndarray:
    """Which patterns occur only in one subject, or in the copies of one row: they are lone."""
    own, starts = units[found.rows], found.starts
    return np.minimum.reduceat(own, starts) == np.maximum.reduceat(own, starts)


def _rings(units: np.ndarray) -> np.ndarray:
    order = np.argsort(units, kind="stable")
    firsts = np.flatnonzero(np.diff(units[order], prepend=-1))
    following = np.arange(1, len(units) + 1)
    following[np.append(firsts[1:], len(units)) - 1] = firsts
    rings = np.empty(len(units), np.int32)
    rings[order] = order[following]
    return rings


def _halve(
    found: Patterns,
    groups: np.ndarray,
    halves: str,
    units: np.ndarray | None,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The groups' rows, half after half and shuffled within each, and the halves' sizes."""
    rows, counts = _rows_of(found, groups), found.counts[groups]
    owners, first = np.repeat(np.arange(len(groups)), counts), counts // 2
    if units is not None and len(rows):
        # Halve each group's units, not its rows.
        keys = owners * (units.max() + 1) + rng.permutation(units.max() + 1)[units[rows]]
        order, starts = np.argsort(keys, kind="stable"), np.cumsum(counts) - counts
        numbers = np.cumsum(np.diff(keys[order], prepend=-1) > 0)
        middles = (numbers[starts] + numbers[starts + counts - 1] + 1) // 2
        rows, first = rows[order], np.bincount(owners, numbers < middles[owners]).astype(int)
    sizes = np.column_stack([first, counts - first]).ravel()
    blocks = counts if halves == "random" and units is None else sizes
    keys = np.repeat(np.arange(len(blocks)), blocks) + 0.5 * rng.random(len(rows))
    return rows[np.argsort(keys)], sizes
