"""Rank methods by one score: impute, prepare, score, infer."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from iscores_framework.comparison.admit import admit, blaming_few_holes, require_survivors
from iscores_framework.comparison.findings import Findings
from iscores_framework.comparison.impute import holdout_folds, impute_all
from iscores_framework.comparison.infer import infer
from iscores_framework.comparison.options import Run
from iscores_framework.comparison.run_notes import notes_on_scores
from iscores_framework.comparison.score import prepare_score, score_all
from iscores_framework.comparison.settings import record_settings
from iscores_framework.imputers.methods import Method
from iscores_framework.inference.rank_table import Uncertainty
from iscores_framework.interfaces import Estimate, IScore
from iscores_framework.notes import warnings_first
from iscores_framework.scores.estimates import average
from iscores_framework.tables.table import IncompleteTable


class Outcome(NamedTuple):
    """The findings, the ranked methods with their imputations, and what the score made of them."""

    findings: Findings
    methods: list[Method]
    prepared: Any
    estimates: dict[str, list[Estimate]]
    spreads: Mapping[str, Uncertainty]


def score_methods(
    table: IncompleteTable, score: IScore, methods: Sequence[Method], run: Run
) -> tuple[list[Method], Any, dict[str, list[Estimate]]]:
    """The methods with their imputations, what the score prepared, and each imputation's estimate.

    A method that has its imputations already is not run again.
    """
    options = run.options
    methods, folds = admit(methods, score, options), holdout_folds(table, options)
    methods = impute_all(table, methods, folds, run)
    require_survivors(methods, options.reference)

    with blaming_few_holes(table):
        prepared = prepare_score(score, table, options.seed, run.workers)
        methods, estimates = score_all(table, score, prepared, methods, folds, run)
    require_survivors(methods, options.reference)
    return methods, prepared, estimates


def rank_methods(
    table: IncompleteTable, score: IScore, methods: Sequence[Method], run: Run
) -> Outcome:
    options = run.options
    methods, prepared, estimates = score_methods(table, score, methods, run)
    ranked = [method for method in methods if not method.failure]
    totals = {label: average(own) for label, own in estimates.items()}

    inference = infer(table, score, ranked, estimates, totals, run)
    order = inference.table.index
    methods = [replace(m, failure=m.failure or inference.stopped.get(m.label)) for m in methods]
    ranked = [method for method in methods if not method.failure]
    totals = {label: total for label, total in totals.items() if label in order}

    notes = [*notes_on_scores(table, score, methods, totals, options), *inference.notes]
    used = asdict(options) | {"reimpute": options.reimputes(table)}
    findings = Findings(
        table=inference.table,
        by_column=_by_method(order, {m: total.by_column for m, total in totals.items()}),
        by_pattern=_by_method(order, {m: total.by_pattern for m, total in totals.items()}),
        draws=_by_method(order, {m: [e.value for e in own] for m, own in estimates.items()}),
        half_scores=_by_method(order, inference.half_scores),
        notes=warnings_first(notes),
        failures={method.label: method.failure for method in methods if method.failure},
        settings=record_settings(table, score, methods, used),
    )
    return Outcome(findings, ranked, prepared, estimates, inference.spreads)


def _by_method(order: pd.Index, rows: Mapping[str, Any]) -> pd.DataFrame:
    entries = (rows.get(label, {}) for label in order)
    keyed = [dict(row if isinstance(row, Mapping) else enumerate(row)) for row in entries]
    keys = list(dict.fromkeys(chain(*keyed)))
    cells = np.array([[row.get(key, np.nan) for key in keys] for row in keyed], float)
    return pd.DataFrame(cells, order, keys or None)
