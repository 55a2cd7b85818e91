"""Stata and SPSS files, with the labels and codes of the file that the data came from."""

import re
import warnings
from itertools import count
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from iscores_framework.errors import InputError, IScoresWarning, describe
from iscores_framework.files.excel_writer import is_long_integer
from iscores_framework.files.labelled import is_declared_missing, level_names
from iscores_framework.files.numerals import is_number, parse_number

_INVALID = {"dta": r"\W", "sav": r"[^\w.@#$]|\.$"}
_LONGEST_NAME = {"dta": 32, "sav": 64}
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")
_RESERVED = {
    "dta": r"byte|double|float|if|in|int|long|str(\d+|L)|using|with|_(all|b|cons|n|N|pi|rc|se)",
    "sav": r"(?i)all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with|_.*",
}


def write_labelled(
    table: pd.DataFrame, stream: BinaryIO, kind: str, source: dict[str, Any], markers: list[str]
) -> None:
    """`source` is the format of the input. Its "codes" are the rows to give their codes back."""
    import pyreadstat

    columns, titles, labels, measures, missing = {}, {}, {}, {}, {}
    for name, (old, column) in zip(_valid_names(table, kind), table.items(), strict=True):
        variable = source.get("variables", {}).get(old, {})
        values = dict(variable.get("values", ()))
        if kind != source.get("kind"):  # the two programs have different codes for missing values
            values = {code: label for code, label in values.items() if not isinstance(code, str)}
        is_category = isinstance(column.dtype, pd.CategoricalDtype)
        scale = "scale" if column.dtype.kind in "iufM" else "nominal"
        measures[name] = "ordinal" if is_category and column.cat.ordered else scale
        # Stata imputes only numbers, and sets text that varies between imputations back.
        is_imputed_text = pd.api.types.infer_dtype(column) == "string" and column.hasnans
        if is_category or (is_imputed_text and markers and kind == "dta"):
            column, values = _as_codes(column.astype("category"), values)
        column = _storable(column)
        if kind == source.get("kind") and variable.get("missing"):
            missing[name] = variable["missing"]
            column = _with_codes(column, missing[name], source["codes"].get(old, {}))
        titles[name] = variable.get("label") or (str(old) if name != str(old) else None)
        columns[name], labels[name] = column, values
    settings: dict[str, Any] = {"missing_user_values": missing, "version": 14}
    if kind == "sav":
        for name in markers:
            labels[name], measures[name] = {0: "Original data"}, "nominal"
        formats = {name: "F8.0" for name, cells in columns.items() if _fits_seven_digits(cells)}
        settings = {
            "missing_ranges": missing,
            "variable_measure": measures,
            "variable_format": formats,
        }
    try:
        getattr(pyreadstat, f"write_{kind}")(
            pd.DataFrame(columns),
            stream.name,  # pyreadstat writes only to a path
            file_label=source.get("title") or "",
            column_labels=list(titles.values()),
            variable_value_labels={name: own for name, own in labels.items() if own},
            **settings,
        )
    except (pyreadstat.PyreadstatError, pyreadstat.ReadstatError) as error:
        raise InputError(
            f"A .{kind} file cannot hold this table ({describe(error)}); use .csv."
        ) from error


def _valid_names(table: pd.DataFrame, kind: str) -> list[str]:
    names = list(map(str, table.columns))
    taken, fold = set(), str.lower if kind == "sav" else str
    changed = []
    for place, old in enumerate(names):
        stem = re.sub(_INVALID[kind], "_", old) or "row"
        stem = f"v{stem}" if re.fullmatch(rf"{_RESERVED[kind]}|[\d.#$].*", stem) else stem
        name = stem = stem.encode()[: _LONGEST_NAME[kind]].decode(errors="ignore")
        numbers = count(2)
        while fold(name) in taken or (name != old and name in names):
            name = f"{stem[:27]}_{next(numbers)}"
        taken.add(fold(name))
        names[place] = name
        changed += [f"{old!r} is now {name!r}"] if old and name != old else []
    if changed:
        text = f"A .{kind} file does not allow some of the column names: {', '.join(changed)}."
        warnings.warn(text, IScoresWarning, stacklevel=4)
    return names


def _fits_seven_digits(column: pd.Series) -> bool:
    cells = column.dropna()
    return column.dtype.kind == "f" and bool(((cells % 1 == 0) & (cells.abs() < 1e7)).all())


def _as_codes(column: pd.Series, labels: dict[Any, str]) -> tuple[pd.Series, dict]:
    """A level keeps the code that it had in the input; the others are numbered in their order."""
    levels = column.cat.categories
    if levels.dtype.kind in "iuf":
        return column.astype("float64" if column.hasnans else levels.dtype), labels
    known = {name: code for code, name in level_names(labels).items()}
    if any(isinstance(known.get(level), str) for level in levels):  # SPSS labels text too
        texts = column.map(lambda level: known.get(level, level), na_action="ignore")
        return texts.astype(object), labels
    for level in levels:  # a code without a label is its own level
        if labels and level not in known and re.fullmatch(r"-?\d+(\.\d+)?", str(level)):
            known[level] = float(level)
    start = max((code for code in known.values() if not isinstance(code, str)), default=0)
    new = dict(zip((level for level in levels if level not in known), count(int(start) + 1)))
    codes = column.map(known | new, na_action="ignore").astype("float64")
    return codes, labels | {code: str(level) for level, code in new.items()}


def _storable(column: pd.Series) -> pd.Series:
    content = pd.api.types.infer_dtype(column)
    if column.dtype.kind == "M":
        return column.dt.tz_localize(None)
    if content in ("date", "time"):
        return column
    exact = column.dropna().unique() if content in ("integer", "decimal") else ()
    if content in _NUMBERS and not any(map(is_long_integer, exact)):
        return column.astype("float64")
    return column.astype(object).map(str, na_action="ignore").fillna("").astype(object)


def _with_codes(column: pd.Series, declared: list[Any], rows: dict[str, np.ndarray]) -> pd.Series:
    """Holes that stay holes get their code back, which tells Stata not to impute them."""
    column = column.copy()
    for text, own in rows.items():
        is_numeric = is_number(text) and column.dtype.kind == "f"
        code = parse_number(text) if is_numeric else text.removeprefix(".")
        if column.dtype.kind in "fO" and is_declared_missing(pd.Series([code]), declared).all():
            column = column.astype(object) if isinstance(code, str) else column
            column.iloc[own] = code
    return column
