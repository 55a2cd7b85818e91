"""The density-ratio I-Score."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from iscores_framework.errors import InputError, require_choice, require_count
from iscores_framework.interfaces import Estimate, ScoreBatch
from iscores_framework.interfaces.density_ratio import log_odds
from iscores_framework.scores.base import ProjectedScore
from iscores_framework.scores.dr_plan import Plan, PlanSettings, make_plan
from iscores_framework.scores.estimates import mean_by_column, pattern_label
from iscores_framework.scores.planning import constant_note
from iscores_framework.tables.table import IncompleteTable, concatenated_ranges

LONE_ROWS = "(rows with a pattern of their own)"


@dataclass(frozen=True)
class DRScore(ProjectedScore):
    """The density-ratio I-Score of Näf, Spohn, Michel and Meinshausen.

        mean over patterns m, projections A and imputed rows x of m of
        log( p(x_A | nothing missing in A) / h(x_A | pattern m on A) )

    A classifier estimates the ratio. The true data do not score 0: compare methods only.

    Attributes:
        classifier: The back end, as `get_classifier` takes it.
        projections: Their distribution, as `get_projections` takes it.
        n_projections: Per test set. `"auto"` is 50, 100 or 200 by the number of columns,
            lowered so that a table costs about 4,000 fits at most.
        aggregate: Take the log-odds of each `"tree"` (or other ensemble member), of each
            `"projection"`'s classifier, or of the probability `"pooled"` over projections.
            The first two are the same for a back end without members.
        lone_rows: Test each row whose pattern occurs once on its `"own"`, or all of them
            `"merged"` as published, which goes blind on wide tables.
        halves: Split each pattern's rows at `"random"` or by `"row-order"`.
        redraw: Replace an unusable projection, up to 20 times, instead of dropping it.
        max_class_size: Sample each class down to this many rows; None for no cap.
        max_test_size: The same for each test set.
        max_groups: Score a random sample of this many patterns if there are more.
    """

    classifier: Any = "forest"
    projections: Any = "paper"
    _: KW_ONLY
    n_projections: int | Literal["auto"] = "auto"
    aggregate: Literal["tree", "projection", "pooled"] = "tree"
    lone_rows: Literal["own", "merged"] = "own"
    halves: Literal["random", "row-order"] = "random"
    redraw: bool = True
    max_class_size: int | None = 2000
    max_test_size: int | None = 1000
    max_groups: int | None = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n_projections != "auto":
            require_count("n_projections", self.n_projections)
        require_choice("aggregate", self.aggregate, ("tree", "projection", "pooled"))
        require_choice("lone_rows", self.lone_rows, ("own", "merged"))
        require_choice("halves", self.halves, ("random", "row-order"))
        require_choice("redraw", self.redraw, (True, False))
        for name, least in (("max_class_size", 3), ("max_test_size", 1), ("max_groups", 1)):
            if getattr(self, name) is not None:
                require_count(name, getattr(self, name), least)

    def _score_side(
        self, batch: ScoreBatch, side: np.ndarray | None, rng: np.random.Generator
    ) -> list[Estimate]:
        table = batch.table
        settings = PlanSettings.of(self)
        plan = make_plan(table, settings, self.projections, side, batch.effort, rng)
        imputations = tuple(candidate.cells for candidate in batch.candidates)
        outcomes = batch.workers.map(
            _fit_chunk,
            plan.chunks(table),
            table,
            (self, plan, imputations),
            threads=self.releases_gil,
        )
        chunks = [chunk for chunk in outcomes if chunk is not None]
        if not chunks:
            raise InputError(
                "No projection was usable: each needs 3 rows that lack nothing on its columns, "
                "and a second row with the same holes. The table has too few rows for its "
                "missingness, or too few complete ones for these projections. Leave out the "
                "emptiest columns, or use projections that hold fewer columns."
            )
        return _reduce(self, table, plan, chunks, detailed=batch.effort >= 1)


# `dr-r`: the settings that give the numbers of the R package Iscores 1.2.0.
r_compatible = partial(
    DRScore,
    projections="r",
    n_projections=100,
    lone_rows="merged",
    halves="row-order",
    redraw=False,
    max_class_size=None,
    max_test_size=None,
    max_groups=None,
)


class _Chunk(NamedTuple):
    """The last three fields have one row per imputation."""

    test_sets: np.ndarray
    imputed_columns: np.ndarray
    capped: bool
    tested: np.ndarray  # positions in `plan.rows`, when pooling
    fit_means: np.ndarray
    probability_sums: np.ndarray
    extremes: np.ndarray


def _fit_chunk(
    table: IncompleteTable, job: tuple[DRScore, Plan, Sequence[np.ndarray]], chunk: slice
) -> _Chunk | None:
    score, plan, imputations = job
    fits, sets, capped = plan.draw(table, chunk)
    if not len(sets):
        return None
    counts = plan.n_queries[sets]
    starts = np.cumsum(counts) - counts
    tested = slot = np.empty(0, dtype=int)
    if score.aggregate == "pooled":
        tested, slot = np.unique(
            concatenated_ranges(plan.spans[sets, 0], counts), return_inverse=True
        )
    means, sums, extremes = [], [], []
    for ratios in fits.log_ratios(table, score.classifier, imputations):
        extremes.append((ratios.min(), ratios.max()))
        if score.aggregate != "tree":
            probability = (0.5 + 0.5 * np.tanh(ratios / 2)).mean(axis=1)
            ratios = log_odds(probability)[:, None]
        sums.append(np.bincount(slot, probability) if len(slot) else slot)
        members = ratios.shape[1]
        means.append(np.add.reduceat(ratios.ravel(), starts * members) / (counts * members))
    imputed_columns = fits.columns & plan.patterns[sets]
    return _Chunk(sets, imputed_columns, capped, tested, *map(np.array, (means, sums, extremes)))


def _reduce(
    score: DRScore, table: IncompleteTable, plan: Plan, chunks: list[_Chunk], detailed: bool
) -> list[Estimate]:
    sets = np.concatenate([chunk.test_sets for chunk in chunks])
    fits_per_set = np.bincount(sets, minlength=len(plan.groups))
    used = np.flatnonzero(fits_per_set)
    sets_per_group = np.bincount(plan.groups[used], minlength=len(plan.group_weights))
    scored = np.flatnonzero(sets_per_group)
    groups = plan.groups[sets]
    fit_weights = plan.group_weights[groups] / (sets_per_group[groups] * fits_per_set[sets])

    notes = [*plan.notes, *_unusable_notes(plan, fits_per_set, sets_per_group)]
    if not table.missing_counts[np.array(table.kinds) == "numeric"].any():
        notes.append(
            "Only categories are missing. There this score can fail to tell the commonest level "
            "from a good imputation; the score 'matched' sees more."
        )
    if any(chunk.capped for chunk in chunks):
        notes.append(f"Classes were capped at {score.max_class_size:,} rows (max_class_size).")
    imputed_columns = np.concatenate([chunk.imputed_columns for chunk in chunks])
    labels = [_group_label(table, plan, group) for group in scored.tolist()] if detailed else []

    estimates = []
    for k in range(len(chunks[0].fit_means)):
        fit_means = np.concatenate([chunk.fit_means[k] for chunk in chunks])
        if score.aggregate == "pooled":
            set_means = _pooled_means(plan, chunks, k, fits_per_set)[used]
        else:
            set_means = np.bincount(sets, fit_means)[used] / fits_per_set[used]
        group_means = np.bincount(plan.groups[used], set_means)[scored] / sets_per_group[scored]
        weights = plan.group_weights[scored]
        extremes = np.array([chunk.extremes[k] for chunk in chunks])
        estimates.append(
            Estimate(
                value=float((group_means * weights).sum() / weights.sum()),
                by_column=mean_by_column(table, fit_means, fit_weights, imputed_columns)
                if detailed
                else {},
                by_pattern=dict(zip(labels, group_means.tolist(), strict=detailed)),
                notes=(*notes, *constant_note(score.classifier, extremes.min(), extremes.max())),
                work=len(plan.test_sets),
            )
        )
    return estimates


def _pooled_means(
    plan: Plan, chunks: list[_Chunk], imputation: int, fits_per_set: np.ndarray
) -> np.ndarray:
    sums = np.zeros(len(plan.rows))
    for chunk in chunks:
        sums[chunk.tested] += chunk.probability_sums[imputation]
    owners = np.repeat(np.arange(len(plan.groups)), plan.n_queries)
    tested = concatenated_ranges(plan.spans[:, 0], plan.n_queries)
    pooled = log_odds(sums[tested] / np.maximum(fits_per_set, 1)[owners])
    return np.bincount(owners, pooled) / plan.n_queries


def _group_label(table: IncompleteTable, plan: Plan, group: int) -> str:
    is_lone = plan.has_lone_rows and group == len(plan.group_weights) - 1
    return LONE_ROWS if is_lone else pattern_label(table, plan.patterns[2 * group])


def _unusable_notes(plan: Plan, fits_per_set: np.ndarray, sets_per_group: np.ndarray) -> list[str]:
    n_groups = len(sets_per_group) - plan.has_lone_rows
    lone_sets = slice(2 * n_groups, None)
    counts = {
        "patterns": (np.ones(n_groups, dtype=int), sets_per_group[:n_groups]),
        "rows with a pattern of their own": (plan.n_queries[lone_sets], fits_per_set[lone_sets]),
    }
    return [
        f"{sizes[uses == 0].sum():,} of {sizes.sum():,} {what} had no usable projection, "
        "and are left out for all methods alike."
        for what, (sizes, uses) in counts.items()
        if (uses == 0).any()
    ]
