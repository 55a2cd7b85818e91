"""The notes of a run, in the order in which a reader needs them."""

from collections.abc import Mapping, Sequence

import numpy as np

from iscores_framework.interfaces import Estimate
from iscores_framework.ranking.halves import HalfScores
from iscores_framework.ranking.inference import LEAST_HALVES
from iscores_framework.ranking.methods import Method
from iscores_framework.scores.estimates import distinct_notes
from iscores_framework.tables.dataset import quoted
from iscores_framework.tables.table import IncompleteTable

_FEW_ROWS = 60
_FEW_INCOMPLETE_ROWS = 20


def size_notes(table: IncompleteTable) -> list[str]:
    n_incomplete = table.mask.any(axis=1).sum()
    if table.n_rows >= _FEW_ROWS and n_incomplete >= _FEW_INCOMPLETE_ROWS:
        return []
    return [
        f"Little can be concluded from {table.n_rows:,} rows, {n_incomplete} of them incomplete: "
        "the order of the methods may be chance, and the intervals are rough."
    ]


def method_notes(methods: Sequence[Method], totals: Mapping[str, Estimate]) -> list[str]:
    """Failures first. A note on several methods stands once; the score's own names none."""
    notes = [f"{m.label} is not ranked. {m.failure}" for m in methods if m.failure]
    of_methods = {m.label: m.notes for m in methods if not m.failure}
    of_score = {label: total.notes for label, total in totals.items()}
    notes += [f"{', '.join(labels)}: {note}" for note, labels in _holders(of_methods).items()]
    return notes + list(
        distinct_notes(
            note if len(labels) == len(totals) else f"{', '.join(labels)}: {note}"
            for note, labels in _holders(of_score).items()
        )
    )


def count_notes(ranked: Sequence[Method]) -> list[str]:
    most = max(len(method.imputations) for method in ranked)
    if fewer := [method.label for method in ranked if len(method.imputations) < most]:
        return [
            f"{', '.join(fewer)}: Scored on fewer than the {most} imputations of others, which "
            "leaves more to chance. Give more tables, or the same one several times; for an "
            "imputer, raise n_imputations (--imputations)."
        ]
    return []


def half_notes(halves: Mapping[str, HalfScores]) -> list[str]:
    notes = {}
    for label, scores in halves.items():
        n_halves, n_failed = len(scores.values), np.isnan(scores.values[:, 0, 0]).sum()
        if n_failed:
            effect = (
                "there is no interval"
                if n_halves - n_failed < LEAST_HALVES
                else "the rest give the interval"
            )
            notes[label] = [
                f"{n_failed} of {n_halves} half-samples failed, so {effect}. {scores.cause}"
            ]
    return [f"{', '.join(labels)}: {note}" for note, labels in _holders(notes).items()]


def subset_notes(methods: Sequence[Method], reimpute: bool, too_large: bool) -> list[str]:
    labels = [m.label for m in methods if m.imputer is None or not reimpute]
    if not labels:
        return []
    whose = "" if len(labels) == len(methods) else f"{', '.join(labels)}: "
    note = (
        f"{whose}Half-samples reuse the imputations of the whole table, so the "
        "intervals leave out how the fitted imputer would vary with the data."
    )
    if too_large and any(method.imputer for method in methods):
        note += (
            " The table is too large to impute them anew unasked; reimpute=True (--reimpute) does."
        )
    return [note]


def donor_note(best: str) -> str:
    return (
        f"{best} copies observed values, which this score can favour even over the true data. "
        "holdout=True (--holdout) removes that advantage, except for tables imputed elsewhere."
    )


def implausible_notes(table: IncompleteTable, best: Method) -> list[str]:
    """A score can miss these, and whoever uses the winner's tables will not."""
    found: dict[str, list[str]] = {"fractions": [], "negative values": []}
    for column, seen, imputed in best.by_column(table):
        if (imputed % 1).any() and not (seen % 1).any():
            found["fractions"].append(column.name)
        if imputed.min() < 0 <= seen.min():
            found["negative values"].append(column.name)
    faults = [f"{what} in {quoted(names)}" for what, names in found.items() if names]
    note = (
        f"{best.label} imputes {' and '.join(faults)}, where none are observed. If that matters, "
        "prefer a method that copies observed values, such as pmm or cart."
    )
    return [note] if faults else []


def _holders(notes: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    holders: dict[str, list[str]] = {}
    for label, own in notes.items():
        for note in own:
            holders.setdefault(note, []).append(label)
    return holders
