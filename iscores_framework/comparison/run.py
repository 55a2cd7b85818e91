"""A whole comparison, from the encoded table and the methods to the findings."""

from collections.abc import Sequence
from dataclasses import replace

from iscores_framework.comparison.diagnose import with_diagnosis
from iscores_framework.comparison.options import Run
from iscores_framework.comparison.rank import Outcome, rank_methods
from iscores_framework.comparison.second_opinion import with_second_opinion
from iscores_framework.diagnostics.imputation_checks import check_imputations
from iscores_framework.diagnostics.table_checks import check_table
from iscores_framework.imputers.methods import Method
from iscores_framework.interfaces import IScore
from iscores_framework.notes import Note, about_methods, warnings_first
from iscores_framework.tables.dataset import Dataset


def run_comparison(
    dataset: Dataset,
    score: IScore,
    methods: Sequence[Method],
    run: Run,
    second_opinion: IScore | str | None = None,
) -> Outcome:
    outcome = rank_methods(dataset.table, score, methods, run)
    findings, ranked = with_diagnosis(score, outcome), outcome.methods
    if second_opinion is not None:
        findings = with_second_opinion(findings, dataset.table, second_opinion, ranked, run)
    notes = all_notes(dataset, ranked, findings.notes)
    return outcome._replace(findings=replace(findings, notes=notes))


def all_notes(
    dataset: Dataset, ranked: Sequence[Method], of_scores: Sequence[Note]
) -> tuple[Note, ...]:
    """The notes of the scores, with those from checking the table and the imputations."""
    of_methods = about_methods({method.label: method.notes for method in ranked})
    of_table, of_imputations = check_table(dataset), check_imputations(dataset, ranked)
    return warnings_first([*of_table, *dataset.notes, *of_methods, *of_scores, *of_imputations])
