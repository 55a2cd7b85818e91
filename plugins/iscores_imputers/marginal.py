"""Methods that look at one column at a time."""

from dataclasses import dataclass

import numpy as np

import iscores_framework as isf


@dataclass(frozen=True)
class Mean(isf.Imputer):
    """The column's mean, or its commonest level."""

    releases_gil = True

    def impute(self, task: isf.ImputeTask) -> np.ndarray:
        values = task.table.values.copy()
        for column, cells, holes in zip(
            task.table.columns, values.T, task.table.mask.T, strict=True
        ):
            seen = cells[~holes]
            cells[holes] = (
                np.bincount(seen.astype(int)).argmax() if column.is_categorical else seen.mean()
            )
        return values


@dataclass(frozen=True)
class Sample(isf.Imputer):
    """A random observed value of the column."""

    releases_gil = True
    copies_observed = True

    def impute(self, task: isf.ImputeTask) -> np.ndarray:
        values = task.table.values.copy()
        for cells, holes in zip(values.T, task.table.mask.T, strict=True):
            seen = cells[~holes]
            cells[holes] = seen[task.rng.integers(len(seen), size=len(cells) - len(seen))]
        return values
