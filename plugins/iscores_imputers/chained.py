"""The chained-equations loop: impute each column from all the others, in sweeps."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

import iscores_framework as isf
from iscores_imputers.marginal import Sample
from iscores_imputers.rows import Coding, Rows
from iscores_imputers.schedule import Target, schedule_of
from iscores_imputers.twins import Twins

# A new row starts from one of the nearest few among a sample of the training rows.
_START_SAMPLE, _START_DONORS, _STARTS_AT_ONCE = 500, 5, 2000
# The first sweep replaces every cell of a start, and the second fits its models without them.
_SWEEPS_FROM_A_START = 2

# Takes rows, the positions of those to impute, and a uniform draw for each; returns their cells.
Draw = Callable[[Rows, np.ndarray, np.ndarray], np.ndarray]


class Step:
    """One `Target`, with the `rows` as they are now."""

    def __init__(self, task: isf.ImputeTask, rows: Rows, target: Target) -> None:
        self.rows, self.rng, self.check_cancelled = rows, task.rng, task.check_cancelled
        self.target, self.column = target.number, task.table.columns[target.number]
        self.holes, self.seen, self.cells = target.holes, target.seen, target.cells
        self.is_predictor, self.design_columns = target.is_predictor, target.design_columns


@dataclass(frozen=True)
class Chained(isf.Imputer):
    n_sweeps: int = 5

    releases_gil = True

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type is int:
                isf.require_count(field.name, getattr(self, field.name))

    @abstractmethod
    def model(self, step: Step) -> Draw:
        """Fit the target column's model, and return the way to draw from it."""

    def impute(self, task: isf.ImputeTask) -> np.ndarray:
        if task.start is not None and self.n_sweeps > _SWEEPS_FROM_A_START:
            values, n_sweeps = task.start.copy(), _SWEEPS_FROM_A_START
        else:
            values, n_sweeps = Sample().impute(task), self.n_sweeps
        for _ in self.sweeps(task, values, np.flatnonzero(task.table.missing_counts), n_sweeps):
            pass
        return values

    def sweeps(
        self,
        task: isf.ImputeTask,
        values: np.ndarray,
        targets: np.ndarray,
        n_sweeps: int | None = None,
    ) -> Iterator[None]:
        """Update `values` in place, pausing after each sweep."""
        schedule = schedule_of(task.table, targets)
        rows = Rows(task.table, schedule.coding, values)
        # With a single incomplete column the predictors never change, so one sweep is all.
        for sweep in range((n_sweeps or self.n_sweeps) if len(targets) > 1 else 1):
            for target, holes in schedule.later if sweep else schedule.first:
                task.check_cancelled()
                draw = self.model(Step(task, rows, target))
                rows.put(target.number, holes, draw(rows, holes, task.rng.random(len(holes))))
            yield
        if self.copies_observed:
            schedule.twins.reconcile(task.table, values, task.table.mask)

    def fit(self, task: isf.ImputeTask) -> Callable[[isf.NewRows], np.ndarray]:
        # The completed table and a seed fix every column's model, so only they need to be kept.
        seed = int(task.rng.integers(2**62))
        return partial(self._impute_new_rows, task.table, self.impute(task), seed)

    def _impute_new_rows(
        self, table: isf.IncompleteTable, completed: np.ndarray, seed: int, new: isf.NewRows
    ) -> np.ndarray:
        mask, coding = np.isnan(new.values), Coding(table)
        training = Rows(table, coding, completed)
        rows = Rows(table, coding, _start(table, completed, new, np.random.default_rng(seed)))
        draws = {}
        for j in np.flatnonzero(mask.any(axis=0)).tolist():
            task = isf.ImputeTask(table=table, rng=np.random.default_rng([seed, j + 1]))
            draws[j] = self.model(Step(task, training, Target.of(table, coding, j, [])))
        for sweep in range(self.n_sweeps):
            for j, draw in draws.items():
                holes = np.flatnonzero(mask[:, j])
                uniforms = new.uniforms(1 + sweep * table.n_columns + j)[holes]
                rows.put(j, holes, draw(rows, holes, uniforms))
        if self.copies_observed:
            Twins(table, np.arange(table.n_columns)).reconcile(table, rows.values, mask)
        return rows.values


def _start(
    table: isf.IncompleteTable, completed: np.ndarray, new: isf.NewRows, rng: np.random.Generator
) -> np.ndarray:
    """Fill all the holes of a new row from one similar training row, which keeps twins in step."""
    donors, values = completed[rng.permutation(table.n_rows)[:_START_SAMPLE]], new.values.copy()
    places = (new.uniforms(0) * min(_START_DONORS, len(donors))).astype(int)
    for first in range(0, len(values), _STARTS_AT_ONCE):
        block = values[first : first + _STARTS_AT_ONCE]
        distances = np.zeros((len(block), len(donors)))
        for j, kind in enumerate(table.kinds):
            gaps = np.nan_to_num(block[:, j, None] - donors[:, j]) / table.scales[j]
            distances += 2 * (gaps != 0) if kind == "unordered" else gaps**2
        order = distances.argsort(axis=1, kind="stable")
        chosen = order[np.arange(len(block)), places[first : first + len(block)]]
        np.copyto(block, donors[chosen], where=np.isnan(block))
    return values
