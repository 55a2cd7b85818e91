"""Score several imputers on one table, with as little noise between them as can be."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from iscores_framework.errors import ImputationError
from iscores_framework.interfaces import Candidate, Imputer, IScore, ScoreBatch
from iscores_framework.ranking.imputing import draw
from iscores_framework.ranking.scoring import checked_outcomes
from iscores_framework.ranking.seeds import rng_for, seed_for
from iscores_framework.tables.table import IncompleteTable


def paired_batch(
    score: IScore, table: IncompleteTable, imputers: Iterable[Imputer], seed: int, **settings: Any
) -> ScoreBatch:
    """All imputers get the same random numbers, which changes no score's expectation."""
    candidates = tuple(
        Candidate(
            cells=draw(table, imputer, rng_for(seed, "impute"), settings.get("folds"))[0],
            imputer=imputer if score.needs_imputer else None,
            imputer_seed=seed_for(seed, "impute again"),
        )
        for imputer in imputers
    )
    return ScoreBatch(table=table, candidates=candidates, seed=seed_for(seed, "plan"), **settings)


def values_of(score: IScore, batch: ScoreBatch) -> np.ndarray:
    """One finite value per candidate, or else an error that says why not."""
    values = []
    for _, outcome in zip(batch.candidates, checked_outcomes(score, batch), strict=True):
        if isinstance(outcome, ImputationError):
            raise outcome
        values.append(outcome.value)
    return np.array(values)
