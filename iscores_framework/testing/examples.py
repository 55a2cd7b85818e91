"""The small tables that the checks run on."""

import numpy as np

from iscores_framework.study import GaussianWorld
from iscores_framework.tables.table import Column, IncompleteTable

WORLD = GaussianWorld(n_columns=4, n_rows=150)


def numeric_table(seed: int) -> IncompleteTable:
    """Four correlated columns of `WORLD`, with holes in all but the first."""
    values, mask = WORLD.simulate(np.random.default_rng(seed))
    mask[:, 0] = False
    return IncompleteTable.from_values(np.where(mask, np.nan, values))


def mixed_table(seed: int) -> IncompleteTable:
    """The same with an ordered column, and an unordered one with a level that never occurs."""
    table = numeric_table(seed)
    values = table.values.copy()
    values[:, 2:] = np.floor(values[:, 2:] + 1.5).clip(0, 2)
    categories = (
        Column("x3", "ordered", ("low", "middle", "high")),
        Column("x4", "unordered", ("red", "green", "blue", "never seen")),
    )
    return IncompleteTable.from_values(values, table.columns[:2] + categories)
