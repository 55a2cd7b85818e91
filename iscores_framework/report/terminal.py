"""The ranking as plain text. Names never pass through a markup language."""

import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from rich.cells import cell_len

from iscores_framework.comparison.findings import Findings
from iscores_framework.notes import for_reader, warnings_first

ONLY_DIFFERENCES = "Higher is better. Only differences between methods carry meaning."
_TERMS_A_LINE = 4


def as_text(findings: Findings, notes: bool = True) -> str:
    table, settings, second = findings.table, findings.settings, findings.second_opinion
    decimals = decimals_for(table["score"].to_numpy())
    scores = [f"{findings._name} score", f"{100 * settings['confidence']:g}% interval"]
    tests = [f"vs {settings['reference'] or 'best'}", "its se", "p worse"]
    rows = [["rank", "method", *scores, *tests, second._name if second else "", ""]]
    for method, row in table.iterrows():
        interval = f"{rounded(row['ci_low'], decimals)} to {rounded(row['ci_high'], decimals)}"
        scores = [rounded(row["score"], decimals), "" if np.isnan(row["se"]) else interval]
        tests = [rounded(row["diff"], decimals, "+"), "", ""]
        if method == findings._baseline:
            tests[0] = ""
        elif not np.isnan(row["p_worse"]):
            tests[1:] = f"{row['diff_se']:.{decimals}f}", p_text(row["p_worse"])
        verdict = second_score(findings, method), outcome_for(findings, method)
        rows.append([f"{row['rank']:.0f}", method, *scores, *tests, *verdict])
    paragraphs = map(printable, findings._paragraphs)
    lines = [*aligned(rows, left=(1, 8)), "", *paragraphs, ONLY_DIFFERENCES]
    if notes and findings.notes:
        lines += ["", *note_lines(findings.notes)]
    return "\n".join(lines)


def second_score(findings: Findings, method: str) -> str:
    if (second := findings.second_opinion) is None or method not in second.table.index:
        return ""
    scores = second.table["score"]
    # One very poor method must not round away the gaps between the good ones.
    leaders = scores.to_numpy()[: max(len(scores) // 2, 2)]
    return rounded(scores[method], min(decimals_for(leaders), decimals_for(scores.to_numpy()) + 1))


def rounded(value: float, decimals: int, sign: str = "") -> str:
    """What rounds to zero has no sign."""
    text = f"{value:{sign}.{decimals}f}"
    return text if float(text) else text.lstrip("+-")


def outcome_for(findings: Findings, method: str) -> str:
    """Which scores rule a method out, or that it is the one to use."""
    scores = findings._ruled_out_by(method)
    if findings.second_opinion is None:
        return "worse" * bool(scores)
    words = ["recommended"] * (method == findings.recommended and len(findings.table) > 1)
    return ", ".join(words + [f"worse by {' and '.join(scores)}"] * bool(scores))


def pooled_text(pooled: pd.DataFrame, chosen: str) -> str:
    """The full results under the chosen method, then every method's estimates side by side."""
    lines = []
    if chosen in pooled.index.unique(0):
        rows = [["term", "estimate", "se", "interval", "p", "missing information"]]
        for term, row in pooled.loc[chosen].iterrows():
            estimate, se = _digits(row["estimate"]), _digits(row["se"])
            interval = f"{_digits(row['ci_low'])} to {_digits(row['ci_high'])}"
            share = "" if np.isnan(row["fmi"]) else f"{row['fmi']:.0%}"
            rows.append([str(term), estimate, se, interval, p_text(row["p"]), share])
        lines += [f"Pooled estimates under {printable(chosen)}:", *aligned(rows, left=[0]), ""]
    terms = list(pooled.index.unique(1))
    lines.append("Estimates under each method, with their standard errors:")
    for start in range(0, len(terms), _TERMS_A_LINE):
        some = terms[start : start + _TERMS_A_LINE]
        rows = [["method", *map(str, some)]]
        for method in pooled.index.unique(0):
            own = pooled.loc[method].reindex(some)[["estimate", "se"]].to_numpy()
            cells = ("" if np.isnan(x) else f"{_digits(x)} ({_digits(se, 2)})" for x, se in own)
            rows.append([method, *cells])
        lines += [*aligned(rows, left=[0]), ""]
    return "\n".join(lines[:-1])


def p_text(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def _digits(value: float, count: int = 3) -> str:
    size = np.floor(np.log10(abs(value))) if value and np.isfinite(value) else 0
    return f"{value:.{max(count - 1 - int(size), 0)}f}" if -6 < size < 9 else f"{value:.{count}g}"


def note_lines(notes: Iterable[str]) -> list[str]:
    return [
        f"{'Warning' if note.is_warning else 'Note'}: {printable(for_reader(note))}"
        for note in warnings_first(notes)
    ]


def aligned(rows: Sequence[Sequence[str]], left: Iterable[int]) -> list[str]:
    """A header and its rows in columns, right-aligned unless in `left`; empty columns go."""
    columns, left = [], set(left)
    for position, raw in enumerate(zip(*rows, strict=True)):
        if any(raw[1:]):
            cells = [printable(cell) for cell in raw]
            pads = [" " * (max(map(cell_len, cells)) - cell_len(cell)) for cell in cells]
            pairs = zip(cells, pads, strict=True)
            columns.append([cell + pad if position in left else pad + cell for cell, pad in pairs])
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(repr(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in text)


def decimals_for(scores: np.ndarray) -> int:
    spread = np.ptp(scores) or np.abs(scores).max() or 1
    return int(np.clip(2 - np.floor(np.log10(spread)), 2, 8))
