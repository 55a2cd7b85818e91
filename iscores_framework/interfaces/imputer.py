"""The interface of an imputation method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from iscores_framework.errors import ImputationError, describe
from iscores_framework.interrupts import check_cancelled
from iscores_framework.tables.imputed import cells_of_matrix
from iscores_framework.tables.table import IncompleteTable


@dataclass(frozen=True, kw_only=True)
class ImputeTask:
    """One request for an imputation.

    Attributes:
        table: The table to complete. Every column has an observed value.
        rng: The only source of randomness to use.
        restore_observed: Whether changed observed cells are put back instead of being an error.
        notes: Append what the user should know about this imputation.
    """

    table: IncompleteTable
    rng: np.random.Generator
    restore_observed: bool = False
    notes: list[str] = field(default_factory=list)

    def check_cancelled(self) -> None:
        """Call this now and then in a long imputation, so that Ctrl-C can stop its thread."""
        check_cancelled()


class Imputer(ABC):
    """A way to complete a table.

    Attributes:
        releases_gil: True if it is thread-safe and mostly compiled, so that threads can run it.
        copies_observed: True if it fills holes with values taken from other rows.
        is_oracle: True if it looks up the true values, as the truth in a study does.
    """

    releases_gil = False
    copies_observed = False
    is_oracle = False

    @abstractmethod
    def impute(self, task: ImputeTask) -> np.ndarray:
        """Return a copy of `task.table.values` with every NaN filled."""

    def draw_cells(self, task: ImputeTask) -> np.ndarray:
        """Run `impute`, check its output, and return the imputed cells, row by row.

        Raises:
            ImputationError: The method raised, or its output is no imputation of the table.
        """
        check_cancelled()
        try:
            cells, notes = cells_of_matrix(self.impute(task), task.table, task.restore_observed)
        except ImputationError:
            raise
        except Exception as error:
            raise ImputationError(f"The imputer raised {describe(error)}") from error
        task.notes.extend(notes)
        return cells
