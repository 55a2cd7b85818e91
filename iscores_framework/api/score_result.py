"""The result of scoring one method."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from iscores_framework.notes import Note

# Loops rarely read these, and on a small table the notes take longer than the score.
_MADE_WHEN_READ = {"by_pattern", "by_column", "notes"}


@dataclass(frozen=True, eq=False, kw_only=True)
class ScoreResult:
    """One method's score. It means something only beside another's on the same table.

    Attributes:
        value: The mean over the imputations; higher is better.
        by_pattern: The score of each group of rows, by the columns that it lacks.
        by_column: The score as seen through each imputed column.
        draws: The score of each imputation.
        notes: All that was skipped, capped or dropped, and why.
        seed: Repeats this result when passed as `rng`.
    """

    value: float
    by_pattern: pd.Series = field(repr=False)
    by_column: pd.Series = field(repr=False)
    draws: tuple[float, ...] = field(repr=False)
    notes: tuple[Note, ...]
    seed: int

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if name in _MADE_WHEN_READ and callable(value):
            object.__setattr__(self, name, value := value())
        return value

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in vars(self)}  # never the table's rows

    def __float__(self) -> float:
        return self.value
