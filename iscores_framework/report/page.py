"""The ranking as HTML: a whole page, or a summary for a notebook."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from iscores_framework.comparison.findings import Findings
from iscores_framework.imputers.methods import Method
from iscores_framework.notes import Note, as_note, for_reader
from iscores_framework.report.citations import IMPUTATION_SCORES, REFERENCES
from iscores_framework.report.methods_text import methods_text
from iscores_framework.report.standings import standings
from iscores_framework.report.terminal import (
    ONLY_DIFFERENCES,
    decimals_for,
    outcome_for,
    printable,
    rounded,
    second_score,
)
from iscores_framework.tables.table import IncompleteTable

_MOST_DIAGNOSED_COLUMNS = 30
_TEMPLATES = Environment(
    loader=PackageLoader("iscores_framework.report"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=lambda value: printable(for_reader(value)) if type(value) in (str, Note) else value,
    trim_blocks=True,
    lstrip_blocks=True,
)


def as_page(
    findings: Findings,
    table: IncompleteTable | None,
    methods: Mapping[str, Method],
    pooled: pd.DataFrame | None = None,
) -> str:
    # Imported here so that showing a ranking in a notebook does not load matplotlib.
    from iscores_framework.report.figures import draw_figures

    paragraph, _, references = methods_text(findings).partition("\n\n")
    return _render(
        "page.html",
        findings,
        figures=draw_figures(findings, table, methods, pooled),
        faults={method: _by_problem(findings._faults(method)) for method in findings.table.index},
        diagnosed=[m for m in findings.table.index if not findings._columns_of(m).empty],
        most_faults=_MOST_DIAGNOSED_COLUMNS,
        pooled=pooled,
        doubts=_doubts(pooled),
        paragraph=paragraph,
        references=references.splitlines() or [REFERENCES[IMPUTATION_SCORES]],
    )


def _doubts(pooled: pd.DataFrame | None) -> list[Note]:
    """The warnings of the analysis, which stand at the top beside those of the ranking."""
    notes = map(as_note, [] if pooled is None else pooled.attrs.get("notes", []))
    return [note for note in notes if note.is_warning or note.code == "more-imputations"]


def _by_problem(faults: Mapping[str, str]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for column, problem in faults.items():
        grouped.setdefault(problem, []).append(column)
    return grouped


def as_summary(findings: Findings) -> str:
    return _render("summary.html", findings)


def _render(template: str, findings: Findings, **more: Any) -> str:
    table = findings.table.assign(standing=standings(findings))
    table["second"] = [second_score(findings, method) for method in table.index]
    table["outcome"] = [
        (findings.second_opinion and (outcome_for(findings, method) or "not ruled out")) or standing
        for method, standing in table["standing"].items()
    ]
    context = {
        "findings": findings,
        "settings": findings.settings,
        "rows": table.reset_index(names="method").to_dict("records"),
        "warnings": [note for note in findings.notes if as_note(note).is_warning],
        "baseline": findings._baseline,
        "has_intervals": table["se"].notna().any(),
        "tested": bool(findings.tied or findings.worse),
        "decimals": decimals_for(table["score"].to_numpy()),
        "rounded": rounded,
        "confidence": f"{100 * findings.settings['confidence']:g}%",
        "only_differences": ONLY_DIFFERENCES,
    }
    return _TEMPLATES.get_template(template).render(context, **more)
