"""Chained methods built on classification and regression trees."""

from dataclasses import dataclass
from math import isqrt

import numpy as np

import iscores_framework as isf
from iscores_imputers.chained import Chained, Step
from iscores_imputers.marginal import Mean


@dataclass(frozen=True)
class _Trees(Chained):
    def feature(self, column: isf.Column, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _ranked(cells)


@dataclass(frozen=True)
class Cart(_Trees):
    """The value of a random row from the same leaf of one tree."""

    min_leaf_size: int = 5

    copies_observed = True

    def draw(self, step: Step) -> np.ndarray:
        leaf, n_predictors = self.min_leaf_size, step.table.n_columns - 1
        return _grow(step, 1, n_predictors, (3 * leaf, leaf), bootstrap=False, donate=True)


@dataclass(frozen=True)
class RandomForest(_Trees):
    """The value of a random row from the same leaves of a small forest."""

    n_trees: int = 10

    copies_observed = True

    def draw(self, step: Step) -> np.ndarray:
        n_tried = isqrt(step.table.n_columns - 1)
        return _grow(step, self.n_trees, n_tried, _forest_sizes(step), bootstrap=True, donate=True)


@dataclass(frozen=True)
class MissForest(_Trees):
    """A random forest's prediction, repeated until the table stops settling; no noise."""

    n_sweeps: int = 10
    n_trees: int = 100

    def draw(self, step: Step) -> np.ndarray:
        n_tried = isqrt(step.table.n_columns)
        return _grow(step, self.n_trees, n_tried, _forest_sizes(step), bootstrap=True, donate=False)

    def impute(self, task: isf.ImputeTask) -> np.ndarray:
        table, values = task.table, Mean().impute(task)
        targets = [
            j for j in np.argsort(table.missing_counts, kind="stable") if table.missing_counts[j]
        ]
        numeric = np.array(table.kinds) == "numeric"
        previous, last_change = values.copy(), np.full(2, np.inf)
        for _ in self.sweeps(task, values, targets):
            moved = (values - previous) / table.scales
            change = np.array([(moved[:, numeric] ** 2).sum(), (moved[:, ~numeric] != 0).sum()])
            if not (change < last_change).any():
                break
            previous, last_change = values.copy(), change
        return previous


def _forest_sizes(step: Step) -> tuple[int, int]:
    return (2 if step.column.is_categorical else 6), 1


def _ranked(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's dense rank, and each rank's value."""
    distinct, ranks = np.unique(cells, return_inverse=True)
    padded = np.empty(len(cells))
    padded[: len(distinct)] = distinct
    return ranks.astype(np.int32), padded


def _grow(
    step: Step, n_trees: int, n_tried: int, sizes: tuple[int, int], bootstrap: bool, donate: bool
) -> np.ndarray:
    """`sizes` are the fewest draws in a node that is split, and in a leaf."""
    from iscores_imputers.tree_kernel import grow_forest

    cells, holes = step.values[:, step.target], step.holes
    if step.column.is_categorical:
        labels, response = cells.astype(np.int64), np.ones(len(cells))
        signal = step.seen == np.bincount(labels[~holes]).argmax()
    else:
        labels, response = np.zeros(len(cells), np.int64), cells - step.seen.mean()
        signal = response[~holes]
    predictors = []
    for j, column in enumerate(step.table.columns):
        if j != step.target and column.kind == "unordered" and len(column.levels) > 2:
            # Ordering the levels by the target lets ordinary cuts group them.
            codes, width = step.values[:, j].astype(int), len(column.levels)
            sums = np.bincount(codes[~holes], signal, width) + signal.mean()
            means = sums / (np.bincount(codes[~holes], minlength=width) + 1)
            predictors.append(_ranked(np.argsort(np.argsort(means, kind="stable"))[codes]))
        elif j != step.target:
            predictors.append(step.features[j])
    donors, sums = grow_forest(
        predictors,
        response,
        labels,
        len(step.column.levels) or 1,
        holes,
        (n_trees, min(n_tried, len(predictors)), *sizes),
        (bootstrap, donate),
        int(step.rng.integers(2**62)),
        step.check_cancelled,
    )
    if donate:
        return cells[donors]
    if step.column.is_categorical:
        return sums.argmax(axis=1)
    return sums[:, 0] / n_trees + step.seen.mean()
