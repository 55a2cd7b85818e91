"""A whole comparison, from the encoded table and the methods to the findings."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any

import pandas as pd

from iscores_framework.errors import ImputationError, InputError, require_choice, require_count
from iscores_framework.interfaces import IScore
from iscores_framework.ranking import notes
from iscores_framework.ranking.halves import score_halves
from iscores_framework.ranking.imputing import impute_all, split_in_two
from iscores_framework.ranking.inference import Spread, rank_table
from iscores_framework.ranking.methods import Method
from iscores_framework.ranking.progress import Progress
from iscores_framework.ranking.result import Findings
from iscores_framework.ranking.scoring import score_all
from iscores_framework.ranking.seeds import rng_for
from iscores_framework.ranking.settings import record_settings
from iscores_framework.scores.estimates import average
from iscores_framework.tables.dataset import Dataset, quoted
from iscores_framework.workers import Workers

MOST_CELLS_TO_REIMPUTE = 200_000


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `compare` that shape the run; they are documented there."""

    seed: int
    n_imputations: int = 5
    n_resamples: int = 0
    confidence: float = 0.95
    variance: str = "halves"
    reference: str | None = None
    holdout: bool = False
    reimpute: bool | None = None

    def __post_init__(self) -> None:
        require_count("n_imputations", self.n_imputations)
        require_count("n_resamples", self.n_resamples, 0)
        if self.n_resamples == 1:
            raise InputError("n_resamples must be 0, for no intervals, or at least 2; got 1.")
        if not isinstance(self.confidence, Real) or not 0.5 <= self.confidence < 1:
            raise InputError(
                f"confidence must be at least 0.5 and below 1; got {self.confidence!r}."
            )
        require_choice("variance", self.variance, ("halves", "paper"))
        require_choice("holdout", self.holdout, (False, True))
        require_choice("reimpute", self.reimpute, (None, False, True))
        if self.holdout and self.reimpute is False:
            raise InputError("holdout imputes every half-sample anew; leave out reimpute=False.")


def run_comparison(
    dataset: Dataset,
    score: IScore,
    methods: Sequence[Method],
    options: Options,
    workers: Workers,
    progress: Progress,
) -> tuple[Findings, list[Method]]:
    """The findings, and the methods with their imputations."""
    table, seed = dataset.table, options.seed
    methods = _admit(methods, score, options)
    _require_survivors(methods, options.reference)
    folds = [
        split_in_two(table, rng_for(seed, "folds", k)) if options.holdout else None
        for k in range(options.n_imputations)
    ]
    methods = impute_all(table, methods, folds, seed, workers, progress)
    methods, estimates = score_all(table, score, methods, folds, seed, workers, progress)
    _require_survivors(methods, options.reference)
    ranked = {method.label: method for method in methods if not method.failure}
    totals = {label: average(own) for label, own in estimates.items()}
    draws = {label: [estimate.value for estimate in own] for label, own in estimates.items()}
    remarks = [
        *dataset.warnings,
        *notes.size_notes(table),
        *dataset.notes,
        *notes.method_notes(methods, totals),
        *notes.count_notes(list(ranked.values())),
    ]

    halves = {}
    too_large = options.reimpute is None and table.values.size > MOST_CELLS_TO_REIMPUTE
    reimpute = options.holdout or (not too_large and options.reimpute is not False)
    if options.n_resamples:
        survivors = list(ranked.values())
        halves = score_halves(
            table,
            score,
            survivors,
            options.n_resamples,
            reimpute,
            options.holdout,
            seed,
            workers,
            progress,
        )
        remarks += notes.half_notes(halves) + notes.subset_notes(survivors, reimpute, too_large)
    spreads = {
        label: Spread.of(own, draws[label], totals[label].work) for label, own in halves.items()
    }
    results = rank_table(totals, spreads, options.reference, options.confidence, options.variance)
    best = ranked[results.index[0]]
    if len(ranked) > 1:
        remarks += notes.implausible_notes(table, best)
        if score.supports_holdout and not options.holdout and best.copies_observed(table):
            remarks.append(notes.donor_note(best.label))

    def by_method(rows: Mapping[str, Any]) -> pd.DataFrame:
        return pd.DataFrame(
            [rows.get(label, {}) for label in results.index], results.index, dtype=float
        )

    findings = Findings(
        table=results,
        by_column=by_method({label: dict(total.by_column) for label, total in totals.items()}),
        by_pattern=by_method({label: dict(total.by_pattern) for label, total in totals.items()}),
        draws=by_method({label: dict(enumerate(own)) for label, own in draws.items()}),
        half_scores=by_method({m: dict(enumerate(s.raw[:, 0])) for m, s in spreads.items()}),
        notes=tuple(remarks),
        failures={method.label: method.failure for method in methods if method.failure},
        settings=record_settings(table, score, methods, asdict(options) | {"reimpute": reimpute}),
    )
    return findings, list(ranked.values())


def _admit(methods: Sequence[Method], score: IScore, options: Options) -> list[Method]:
    """Mark the methods that this score, or holdout, cannot judge."""
    if options.holdout and not score.supports_holdout:
        raise InputError(f"{type(score).__name__} has no holdout; use the score 'dr' or 'matched'.")
    labels = [method.label for method in methods]
    if options.reference is not None and options.reference not in labels:
        raise InputError(f"reference must be one of {quoted(labels)}; got {options.reference!r}.")

    def obstacle(method: Method) -> str | None:
        if method.imputer is None and options.holdout:
            return (
                "Holdout needs the imputer itself, not only its tables. Pass it, or drop holdout."
            )
        if method.imputer is None and score.needs_imputer:
            return (
                f"{type(score).__name__} needs the imputer itself, not only its tables. "
                "Pass it, or use the score 'dr' or 'matched'."
            )
        if method.imputer and method.imputer.is_oracle and score.needs_imputer:
            return f"{type(score).__name__} runs each method anew, so it cannot score the truth."
        return None

    return [replace(method, failure=method.failure or obstacle(method)) for method in methods]


def _require_survivors(methods: Sequence[Method], reference: str | None) -> None:
    failures = {method.label: method.failure for method in methods if method.failure}
    if len(failures) == len(methods):
        causes = [f"{label}: {cause}" for label, cause in failures.items()]
        heading = ["No method could be scored."] * (len(causes) > 1)
        raise ImputationError("\n".join(heading + causes))
    if reference in failures:
        raise ImputationError(f"The reference {reference} failed. {failures[reference]}")
