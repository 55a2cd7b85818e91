"""Score every method's imputations of the whole table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iscores_framework.errors import ComponentError, ImputationError, IScoresError, describe
from iscores_framework.interfaces import Candidate, Estimate, IScore, ScoreBatch
from iscores_framework.ranking.methods import Method
from iscores_framework.ranking.progress import Progress
from iscores_framework.ranking.seeds import seed_for
from iscores_framework.tables.table import IncompleteTable
from iscores_framework.workers import Workers


def score_all(
    table: IncompleteTable,
    score: IScore,
    methods: Sequence[Method],
    folds: Sequence[np.ndarray | None],
    seed: int,
    workers: Workers,
    progress: Progress,
) -> tuple[list[Method], dict[str, list[Estimate]]]:
    """The methods, with any new failures, and the estimate of each imputation of the others."""
    current = {method.label: method for method in methods}
    estimates: dict[str, list[Estimate]] = {m.label: [] for m in methods if not m.failure}
    n_rounds = max(len(method.imputations) for method in methods)
    for k in progress.track("Scoring", range(n_rounds), n_rounds):
        present = [m for m in current.values() if not m.failure and k < len(m.imputations)]
        if not present:
            break
        batch = ScoreBatch(
            table=table,
            candidates=tuple(candidate(score, m, m.imputations[k], seed, k) for m in present),
            seed=seed_for(seed, "plan", k),
            folds=folds[k] if k < len(folds) else None,
            workers=workers,
        )
        for method, outcome in zip(present, checked_outcomes(score, batch), strict=True):
            if isinstance(outcome, ImputationError):
                current[method.label] = replace(method, failure=str(outcome))
                del estimates[method.label]
            else:
                estimates[method.label].append(outcome)
    return list(current.values()), estimates


def candidate(
    score: IScore, method: Method, cells: np.ndarray, seed: int, *purpose: str | int
) -> Candidate:
    cells = cells.view()
    cells.flags.writeable = False
    return Candidate(
        cells=cells,
        imputer=method.imputer if score.needs_imputer else None,
        imputer_seed=seed_for(seed, "impute again", method.label, *purpose),
    )


def checked_outcomes(score: IScore, batch: ScoreBatch) -> list[Estimate | ImputationError]:
    try:
        outcomes = score.score_batch(batch)
    except IScoresError:
        raise
    except Exception as error:
        raise ComponentError(f"The score {score!r} raised {describe(error)}") from error
    return [
        ImputationError(f"Its score is {outcome.value}, not a finite number.")
        if isinstance(outcome, Estimate) and not np.isfinite(outcome.value)
        else outcome
        for outcome in outcomes
    ]
