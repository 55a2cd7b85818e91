"""The chained-equations loop: impute each column from all the others, in sweeps."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

import iscores_framework as isf
from iscores_imputers.marginal import Sample


@dataclass(frozen=True)
class Step:
    """One column to impute. `features` holds every column as `Chained.feature` encodes it."""

    table: isf.IncompleteTable
    values: np.ndarray
    features: list[Any]
    target: int
    rng: np.random.Generator
    check_cancelled: Callable[[], None]

    @property
    def column(self) -> isf.Column:
        return self.table.columns[self.target]

    @property
    def holes(self) -> np.ndarray:
        return self.table.mask[:, self.target]

    @property
    def seen(self) -> np.ndarray:
        return self.values[~self.holes, self.target]


@dataclass(frozen=True)
class Chained(isf.Imputer):
    n_sweeps: int = 5

    releases_gil = True

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type is int:
                isf.require_count(field.name, getattr(self, field.name))

    @abstractmethod
    def feature(self, column: isf.Column, cells: np.ndarray) -> Any:
        """A completed column in the form that `draw` wants its predictors in."""

    @abstractmethod
    def draw(self, step: Step) -> np.ndarray:
        """New values for the holes of the target column."""

    def impute(self, task: isf.ImputeTask) -> np.ndarray:
        values = Sample().impute(task)
        for _ in self.sweeps(task, values, np.flatnonzero(task.table.missing_counts)):
            pass
        return values

    def sweeps(
        self, task: isf.ImputeTask, values: np.ndarray, targets: Iterable[int]
    ) -> Iterator[None]:
        """Update `values` in place, pausing after each sweep."""
        table = task.table
        features = [self.feature(*pair) for pair in zip(table.columns, values.T, strict=True)]
        # With a single incomplete column the predictors never change, so one sweep is all.
        for _ in range(self.n_sweeps if np.count_nonzero(table.missing_counts) > 1 else 1):
            for j in targets:
                task.check_cancelled()
                step = Step(table, values, features, j, task.rng, task.check_cancelled)
                values[step.holes, j] = self.draw(step)
                features[j] = self.feature(table.columns[j], values[:, j])
            yield
