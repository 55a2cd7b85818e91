"""What the plans of all density-ratio scores share. Nothing here sees an imputed value."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from iscores_framework.errors import ComponentError, IScoresError, describe
from iscores_framework.interfaces import ContrastBatch, DensityRatio, ProjectionDistribution
from iscores_framework.interrupts import check_cancelled
from iscores_framework.notes import Note
from iscores_framework.tables.patterns import pack_bits
from iscores_framework.tables.table import IncompleteTable

# One draw and at most 20 more, in growing rounds so that few calls are needed.
TRIES = (1, 4, 16)
_CELLS_PER_CHUNK = 5_000_000


@dataclass(frozen=True)
class Fits:
    """A chunk of a plan: a `ContrastBatch` that still lacks its values."""

    columns: np.ndarray
    rows: np.ndarray
    bounds: np.ndarray
    seeds: np.ndarray
    smoothed: bool = False

    def log_ratios(
        self, table: IncompleteTable, classifier: DensityRatio, imputations: Sequence[np.ndarray]
    ) -> Iterator[np.ndarray]:
        """For each imputation, a matrix of query rows by ensemble members."""
        rows = self.rows
        if table.n_rows > len(rows) // 4:
            # Complete only the rows in use, so that no worker copies a large table.
            in_use = np.zeros(table.n_rows, dtype=bool)
            in_use[rows] = True
            used = np.flatnonzero(in_use)
            renumbered = np.empty(table.n_rows, dtype=np.int32)
            renumbered[used] = np.arange(len(used))
            return self._evaluate(
                table.take(used), renumbered[rows], classifier, imputations, table.holes_of(used)
            )
        return self._evaluate(table, rows, classifier, imputations, slice(None))

    def _evaluate(
        self,
        table: IncompleteTable,
        rows: np.ndarray,
        classifier: DensityRatio,
        imputations: Sequence[np.ndarray],
        holes: np.ndarray | slice,
    ) -> Iterator[np.ndarray]:
        for cells in imputations:
            check_cancelled()
            batch = ContrastBatch(
                values=table.fill(cells[holes]),
                kinds=table.kinds,
                columns=self.columns,
                rows=rows,
                bounds=self.bounds,
                seeds=self.seeds,
                smoothed=self.smoothed,
            )
            yield _checked_log_ratios(classifier, batch)


def _checked_log_ratios(classifier: DensityRatio, batch: ContrastBatch) -> np.ndarray:
    try:
        ratios = np.asarray(classifier.log_ratio_batch(batch), dtype=float)
    except IScoresError:
        raise
    except Exception as error:
        raise ComponentError(f"The classifier {classifier!r} raised {describe(error)}") from error
    expected = batch.query_counts.sum()
    if ratios.ndim not in (1, 2) or len(ratios) != expected or not np.isfinite(ratios).all():
        raise ComponentError(
            f"The classifier {classifier!r} must return finite log-ratios, one row for each of "
            f"{expected} query rows; got shape {ratios.shape}. testing.check_density_ratio helps."
        )
    return ratios.reshape(expected, -1)


def constant_note(classifier: DensityRatio, lowest: float, highest: float) -> tuple[str, ...]:
    # A constant at the clipping bound is perfect separation, not blindness.
    if highest - lowest > 1e-9 or abs(lowest) > 20:
        return ()
    text = f"The classifier {classifier!r} predicted a constant everywhere, so it saw nothing."
    return (Note(text, code="blind-classifier", is_warning=True),)


def sides(folds: np.ndarray | None) -> list[np.ndarray | None]:
    """The rows that supply class 0 in each pass: all of them, or each fold in turn."""
    return [None] if folds is None else [folds, ~folds]


def row_bits(table: IncompleteTable, side: np.ndarray | None) -> np.ndarray:
    """The bit sets that `row_sets` works on. Class 1 comes from outside `side`, if there is one."""
    allowed = np.ones((2, table.n_rows), dtype=bool) if side is None else np.array([~side, side])
    skipped = table.skipped.T[: table.n_columns if table.not_applicable else 0]
    return np.concatenate([table.missing_bits, pack_bits(np.concatenate([skipped, allowed]))])


def chunks(n_fits: int, rows_per_fit: int, n_columns: int, most: int = 250) -> list[slice]:
    """Cut a plan into pieces of bounded memory. They never depend on the number of workers."""
    if not n_fits:
        return []
    size = max(1, min(_CELLS_PER_CHUNK // (rows_per_fit * n_columns), most))
    size = -(-n_fits // -(-n_fits // size))
    return [slice(start, min(start + size, n_fits)) for start in range(0, n_fits, size)]


def checked_projections(
    distribution: ProjectionDistribution, drawn: np.ndarray, patterns: np.ndarray
) -> np.ndarray:
    drawn = np.asarray(drawn)
    if drawn.dtype != bool or drawn.shape != patterns.shape:
        raise ComponentError(
            f"{distribution!r} must return a boolean matrix of shape {patterns.shape}; "
            f"got {drawn.dtype} of shape {drawn.shape}."
        )
    if not (drawn & patterns).any(axis=1).all():
        raise ComponentError(f"{distribution!r} drew a projection that holds no missing column.")
    return drawn


def draw_usable(
    n_slots: int,
    tries: Sequence[int],
    draw: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    first_usable: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The slots that found a usable projection, with those projections and their patterns.

    `draw(slots)` gives a projection and a pattern for each entry of `slots`.
    `first_usable(slots, projections, patterns)` picks one try for each slot, or -1.
    """
    waiting = np.arange(n_slots)
    found = []
    for count in tries:
        projections, patterns = (
            np.require(drawn, bool, ["C", "W"]).reshape(len(waiting), count, -1)
            for drawn in draw(np.repeat(waiting, count))
        )
        chosen = first_usable(waiting, projections, patterns)
        lucky = np.flatnonzero(chosen >= 0)
        picks = lucky, chosen[lucky]
        found.append((waiting[lucky], projections[picks], patterns[picks]))
        if not len(waiting := waiting[chosen < 0]):
            break
    slots, projections, patterns = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return slots, projections, patterns


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))
