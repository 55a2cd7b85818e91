"""Average the DR I-Score's log-ratios: within each fit, then over test sets and groups."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from iscores_framework.errors import InputError
from iscores_framework.interfaces import Estimate
from iscores_framework.interfaces.density_ratio import log_odds
from iscores_framework.notes import Note
from iscores_framework.scores.dr.plan import Plan
from iscores_framework.scores.estimates import mean_by_column, pattern_label
from iscores_framework.scores.projected.planning import constant_note
from iscores_framework.tables.table import IncompleteTable, concatenated_ranges

LONE_ROWS = "(rows with a pattern of their own)"


class Fitted(NamedTuple):
    """The last three fields have one row per imputation."""

    test_sets: np.ndarray
    imputed_columns: np.ndarray
    capped: bool
    tested: np.ndarray  # positions in `plan.rows`, when pooling
    fit_means: np.ndarray
    probability_sums: np.ndarray
    extremes: np.ndarray


def mean_of_each_fit(
    aggregate: str,
    plan: Plan,
    sets: np.ndarray,
    projections: np.ndarray,
    capped: bool,
    log_ratios: Iterable[np.ndarray],
) -> Fitted:
    counts = plan.n_queries[sets]
    starts = np.cumsum(counts) - counts
    tested = slot = np.empty(0, dtype=int)
    if aggregate == "pooled":
        tested, slot = np.unique(
            concatenated_ranges(plan.spans[sets, 0], counts), return_inverse=True
        )
    means, sums, extremes = [], [], []
    for ratios in log_ratios:
        extremes.append((ratios.min(), ratios.max()))
        if aggregate != "tree":
            probability = (0.5 + 0.5 * np.tanh(ratios / 2)).mean(axis=1)
            ratios = log_odds(probability)[:, None]
        sums.append(np.bincount(slot, probability) if len(slot) else slot)
        members = ratios.shape[1]
        means.append(np.add.reduceat(ratios.ravel(), starts * members) / (counts * members))
    imputed_columns = projections & plan.patterns[sets]
    return Fitted(sets, imputed_columns, capped, tested, *map(np.array, (means, sums, extremes)))


def mean_over_groups(
    score: Any, table: IncompleteTable, plan: Plan, fitted: Iterable[Fitted], detailed: bool
) -> list[Estimate]:
    if not (chunks := list(fitted)):
        raise InputError(
            "No projection was usable: each needs 3 rows that lack nothing on its columns, "
            "and a second row with the same holes. The table has too few rows for its "
            "missingness, or too few complete ones for these projections. Leave out the "
            "emptiest columns, or use projections that hold fewer columns."
        )
    sets = np.concatenate([chunk.test_sets for chunk in chunks])
    fits_per_set = np.bincount(sets, minlength=len(plan.groups))
    used = np.flatnonzero(fits_per_set)
    sets_per_group = np.bincount(plan.groups[used], minlength=len(plan.group_weights))
    scored = np.flatnonzero(sets_per_group)
    groups = plan.groups[sets]
    fit_weights = plan.group_weights[groups] / (sets_per_group[groups] * fits_per_set[sets])

    notes = [*plan.notes, *_unusable_notes(plan, fits_per_set, sets_per_group)]
    if not table.missing_counts[np.array(table.kinds) == "numeric"].any():
        text = (
            "Only categories are missing. There this score can fail to tell the commonest level "
            "from a good imputation; the score 'matched' sees more."
        )
        notes.append(Note(text, code="only-categories"))
    if any(chunk.capped for chunk in chunks):
        text = f"Classes were capped at {score.max_class_size:,} rows (max_class_size)."
        notes.append(Note(text, code="capped-classes"))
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
        columns = mean_by_column(table, fit_means, fit_weights, imputed_columns) if detailed else {}
        estimates.append(
            Estimate(
                value=float((group_means * weights).sum() / weights.sum()),
                by_column=columns,
                by_pattern=dict(zip(labels, group_means.tolist(), strict=detailed)),
                notes=(*notes, *constant_note(score.classifier, extremes.min(), extremes.max())),
                work=plan.work,
            )
        )
    return estimates


def _pooled_means(
    plan: Plan, chunks: list[Fitted], imputation: int, fits_per_set: np.ndarray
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
        Note(
            f"{sizes[uses == 0].sum():,} of {sizes.sum():,} {what} had no usable projection, "
            "and are left out for all methods alike.",
            code=f"unusable-{what.split()[0]}",
        )
        for what, (sizes, uses) in counts.items()
        if (uses == 0).any()
    ]
