"""`compare` and `score`."""

import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from iscores_framework.api.inputs import as_dataset, labelled, read_methods
from iscores_framework.api.ranking import Ranking, with_source
from iscores_framework.api.running import running
from iscores_framework.api.score_result import ScoreResult
from iscores_framework.api.source import Source
from iscores_framework.comparison.options import RunOptions
from iscores_framework.comparison.rank import score_methods
from iscores_framework.comparison.run import all_notes, run_comparison
from iscores_framework.comparison.run_notes import notes_on_scores
from iscores_framework.comparison.second_opinion import chosen_second_opinion
from iscores_framework.diagnostics.suspect_columns import suspect_codes
from iscores_framework.errors import IScoresWarning
from iscores_framework.notes import Note
from iscores_framework.registry import get_score
from iscores_framework.scores.estimates import average
from iscores_framework.seeds import Seed, root_seed
from iscores_framework.tables.dataset import Names, as_names, quoted
from iscores_framework.tables.frames import source_file

# The other warnings are read with the result. These say that it is not the one asked for.
_RAISED_AS_WARNINGS = ("failed", "suspect-code")
_MOST_CELLS_KEPT_FOR_NOTES = 20_000


def compare(
    data: Any,
    methods: Any = None,
    *,
    score: Any = "dr",
    second_opinion: Any = "auto",
    n_imputations: int = 5,
    n_resamples: int = 30,
    confidence: float = 0.95,
    variance: Literal["halves", "paper"] = "halves",
    reference: str | None = None,
    holdout: bool = False,
    reimpute: bool | None = None,
    categorical: Names = None,
    columns: Names = None,
    exclude: Names = None,
    where: Any = None,
    skip: Names = None,
    groups: Any = None,
    restore_observed: bool = False,
    timeout: float | None = None,
    rng: Seed = None,
    n_jobs: int = -1,
    progress: bool = True,
) -> Ranking:
    """Rank imputation methods by how well they preserve the distribution of `data`.

    Args:
        data: The incomplete table: a pandas or Polars DataFrame, an Arrow table, an array, or
            the path of a file.
        methods: A list of imputer names, or a dict from a label to any of: a name, an `Imputer`,
            a scikit-learn transformer, a function `f(table)` or `f(table, rng)`, an imputed
            table, a list of them, or a path or glob. None takes the default panel.
        score: The score that orders the table: a name or an `IScore`.
        second_opinion: Another score for the same imputations, which breaks the first one's ties
            and decides `Ranking.recommended`. `"auto"` takes `guided` when there are intervals,
            unless `score` is `guided` itself. None takes no second opinion.
        n_imputations: How many times each imputer fills the table. Given tables are all used.
        n_resamples: How many times the rows are split into half-samples, from which the intervals
            come. 0 gives no intervals. A score that reports influences needs no half-samples.
        confidence: The level of the intervals and of the verdict.
        variance: `"paper"` averages the two half-samples of a split first, as published. Its
            intervals are too short.
        reference: Test each method against this one, and not against the best.
        holdout: Impute two folds of the rows apart and compare only across them. That takes away
            the advantage of methods that copy observed values. It needs imputers, not tables.
        reimpute: Whether imputers run again on each half-sample. None means yes for tables of
            up to 200,000 cells.
        categorical: The columns whose numbers are codes of categories.
        columns: Score only these columns, even if they look like identifiers or dates.
        exclude: Leave these columns out.
        where: A table of the data's shape that is True for each hole to fill. The other holes
            are not applicable: they stay empty and are not scored.
        skip: Rules that name holes which are not applicable, such as `"cigarettes:smoker=no"`.
        groups: The column that says which rows belong together, such as a patient's ID, or a
            label for each row. Half-samples and folds then keep each group whole.
        restore_observed: Put back observed cells that a method changed, instead of failing it.
        timeout: The seconds that one run of an imputer may take. A slower method fails.
        rng: A seed or a NumPy Generator. None draws a seed, and `settings["seed"]` records it.
        n_jobs: The number of workers, or -1 for all cores. The results do not depend on it.
        progress: Show progress on standard error.

    Raises:
        InputError: The table or a setting is unusable, or every method failed. A method that
            fails beside others is left out, with a note and a warning.
    """
    options = RunOptions(
        seed=root_seed(rng),
        n_imputations=n_imputations,
        n_resamples=n_resamples,
        confidence=confidence,
        variance=variance,
        reference=reference,
        holdout=holdout,
        reimpute=reimpute,
    )
    scorer = get_score(score)
    second = chosen_second_opinion(second_opinion, scorer, options)
    dataset = as_dataset(data, categorical, columns, exclude, where=where, skip=skip, groups=groups)
    dataset, candidates, paths = read_methods(labelled(methods), dataset, restore_observed, timeout)

    with running(options, n_jobs, progress) as run:
        findings, ranked, *_ = run_comparison(dataset, scorer, candidates, run, second)
    _warn_of(findings.notes)

    data_file = source_file(dataset.frame)
    asked = {
        "restore_observed": bool(restore_observed),
        "timeout": timeout and float(timeout),
        "skip": as_names(skip),
        "imputed_in_folds": bool(holdout),
        "data_file": data_file and Path(data_file).name,
    }
    inputs = tuple(filter(None, [data_file, *paths]))
    source = Source(dataset, {m.label: m for m in ranked}, inputs, n_jobs, in_folds=holdout)
    return with_source(findings, source, asked)


def score(
    data: Any,
    imputed: Any,
    *,
    score: Any = "dr",
    n_imputations: int = 5,
    holdout: bool = False,
    categorical: Names = None,
    columns: Names = None,
    exclude: Names = None,
    where: Any = None,
    skip: Names = None,
    groups: Any = None,
    restore_observed: bool = False,
    timeout: float | None = None,
    rng: Seed = None,
    n_jobs: int = -1,
    progress: bool = False,
) -> ScoreResult:
    """Score one method, without an interval.

    `imputed` is a table, a list of tables, or an imputer. The other arguments are those of
    `compare`. Use one seed for all the methods that you mean to compare.

    Raises:
        InputError: The table, the imputation or a setting is unusable.
    """
    options = RunOptions(seed=root_seed(rng), n_imputations=n_imputations, holdout=holdout)
    scorer, label = get_score(score), imputed if isinstance(imputed, str) else "imputed"
    dataset = as_dataset(data, categorical, columns, exclude, where=where, skip=skip, groups=groups)
    asked_to_skip = dataset.table.not_applicable.keys()
    dataset, methods, _ = read_methods({label: imputed}, dataset, restore_observed, timeout)

    with running(options, n_jobs, progress) as run:
        methods, _, estimates = score_methods(dataset.table, scorer, methods, run)
    _warn_of(tuple(suspect_codes(dataset.table)))
    if guessed := dataset.table.not_applicable.keys() - asked_to_skip:
        text = (
            f"The imputed tables leave holes in {quoted(sorted(guessed))}, which are not scored. "
            "This score can be compared only with that of a method which leaves the same holes."
        )
        warnings.warn(text, IScoresWarning, stacklevel=2)

    total = average(estimates[label])
    own_notes = tuple(notes_on_scores(dataset.table, scorer, methods, {label: total}, options))
    notes: Any = partial(all_notes, dataset, methods, own_notes)
    return ScoreResult(
        value=float(total.value),
        by_pattern=_parts(total.by_pattern),
        by_column=_parts(total.by_column),
        draws=tuple(float(estimate.value) for estimate in estimates[label]),
        notes=notes if dataset.table.values.size <= _MOST_CELLS_KEPT_FOR_NOTES else notes(),
        seed=options.seed,
    )


def _parts(scores: Mapping[str, float]) -> Any:
    values, labels = np.fromiter(scores.values(), float), list(scores) or None
    return partial(pd.Series, values, labels, name="score")


def _warn_of(notes: tuple[Note, ...]) -> None:
    if concerns := [n for n in notes if n.code in _RAISED_AS_WARNINGS and n.is_warning]:
        warnings.warn("\n".join(concerns), IScoresWarning, stacklevel=3)
