"""Columns whose numbers may stand for something else: a hole, a date or a subject."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from iscores_framework.diagnostics.observed import observed_columns
from iscores_framework.notes import Note
from iscores_framework.tables.columns import as_numbers, content_of, holds_times, why_not_a_variable
from iscores_framework.tables.dataset import Dataset, quoted
from iscores_framework.tables.table import IncompleteTable

_MISSING_CODES = (-9999, -999, -99, 999, 9999, 99999)
_DATE_NAME = re.compile(
    r"\b(?<!\bto )(?!up|candi|vali|man)\w*(dates?|datum)\d*\b"
    r"|\b(dob|dt|fecha|datetime|timestamp|birthday|born)\b|ed (at|on)$"
)
_SUBJECT_NAME = re.compile(
    r"(u?subj(ect)?|patient|pat|participant|person|respondent|individual|animal|customer|user)"
    r" ?(id|no|nr|num|number|code|key|name)?|p?id|mrn"
)


def suspect_codes(table: IncompleteTable) -> Iterator[Note]:
    """A value such as -999, -1 or 0 that is piled up apart from the other values."""
    found: dict[int, list[str]] = {}
    columns = observed_columns(table)
    counts = {code: (columns == code).sum(axis=1).tolist() for code in (*_MISSING_CODES, -1, 0)}
    for j, (column, cells) in enumerate(zip(table.columns, columns, strict=True)):
        piled = [code for code in counts if counts[code][j] >= 2]
        if column.is_categorical or not piled:
            continue
        usual = cells[~np.isin(cells, _MISSING_CODES) & ~np.isnan(cells)]
        for code in piled:
            rest = usual[usual != code]
            if len(rest) and _lies_apart(code, counts[code][j], rest):
                found.setdefault(code, []).append(column.name)
                break
    for code, names in found.items():
        one = names[0] if len(names) == 1 else None
        text = (
            f"{f'Column {one!r} has' if one else f'Columns {quoted(names)} have'} {code} piled up "
            "far outside the other values; it is used as a number. If it means missing, replace "
            f"it by NaN, or read the file with `na={code}`, which applies to every column."
        )
        yield Note(text, code="suspect-code", column=one, is_warning=True)


def _lies_apart(code: int, count: int, rest: np.ndarray) -> bool:
    if code in _MISSING_CODES:
        return bool(max(rest.min() - code, code - rest.max()) > 2 * rest.std())
    if rest.min() < 0:
        return False
    n_distinct = len(pd.unique(rest))
    if code == 0:
        # An amount that can be nothing, such as a cost, also has values on the way to nothing.
        # Common zeros must lie further off, since an ingredient is often either absent or ample.
        distance = 3.5 if count < len(rest) / 10 else 5.5
        is_far = rest.min() > 1.2 * rest.std() and rest.mean() > distance * rest.std()
        return bool(is_far and n_distinct >= 10)
    is_tail_of_a_scale = count < (rest == 0).sum() < (rest == 1).sum()
    return not is_tail_of_a_scale and n_distinct >= (5 if rest.min() == 0 else 3)


def serial_dates(table: IncompleteTable) -> Iterator[Note]:
    for column, cells in zip(table.columns, table.values.T, strict=True):
        # Spreadsheets count days from 1900, so these are the years 1908 to 2099.
        is_in_range = _DATE_NAME.search(_words(column.name)) and np.nanmin(cells) > 3000
        if is_in_range and np.nanmax(cells) < 73000:
            text = (
                f"Column {column.name!r} looks like dates saved as a spreadsheet's day numbers, "
                "and is scored as a number. To set it aside like other dates, use `exclude=`."
            )
            yield Note(text, code="serial-dates", column=column.name)


def grouped_rows(dataset: Dataset) -> Iterator[Note]:
    """The column, scored or not, that looks most like a subject's ID and is not yet a group."""
    found = []
    for label, whole in dataset.frame.items():
        head = whole.iloc[:1000].dropna()
        is_text = content_of(whole) == "labels"
        if holds_times(head) or not (
            is_text or (as_numbers(head) == as_numbers(head).round()).all()
        ):
            continue
        try:
            labels = pd.factorize(whole)[0][dataset.rows]
        except (TypeError, NotImplementedError):  # nested values
            continue
        sizes = np.bincount(labels[labels >= 0])
        if len(sizes) < 5 or sizes[sizes > 1].sum() < len(labels) / 4:
            continue
        name = _words(str(label))
        is_named = bool(_SUBJECT_NAME.fullmatch(name))
        is_balanced = np.bincount(sizes).max() >= 0.8 * len(sizes) and np.median(sizes) > 1
        is_in_runs = np.count_nonzero(np.diff(labels[labels >= 0])) < len(sizes)
        is_like_one = len(sizes) >= 20 and (
            "id" in name.split()
            or sum(map(bool, (is_text, is_balanced, is_in_runs))) >= 2
            or (is_in_runs and why_not_a_variable(str(label), whole) is not None)
        )
        if (is_named or is_like_one) and not _is_covered(labels, dataset.table.groups):
            found.append((is_named, np.count_nonzero(sizes), str(label)))
    if found:
        _, count, name = max(found)
        text = (
            f"Column {name!r} looks like the ID of {count:,} subjects, with several rows to a "
            f"subject. If so, pass `groups={name!r}`; otherwise the rows count as independent, "
            "and the intervals may be too short."
        )
        yield Note(text, code="grouped-rows", column=name, is_warning=True)


def _is_covered(labels: np.ndarray, groups: np.ndarray | None) -> bool:
    """Whether each label lies within one group. A negative label marks a hole."""
    if groups is None:
        return False
    return bool(pd.Series(groups[labels >= 0]).groupby(labels[labels >= 0]).nunique().max() == 1)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
