"""Check that a table is an imputation of the incomplete one, and keep only its new cells."""

import re
from typing import Any

import numpy as np
import pandas as pd

from iscores_framework.errors import ImputationError, InputError
from iscores_framework.notes import Note
from iscores_framework.tables.alignment import align_columns, row_orders
from iscores_framework.tables.columns import as_numbers, content_of, half_unit, holds_times
from iscores_framework.tables.dataset import Dataset
from iscores_framework.tables.frames import holds_only_floats, to_pandas
from iscores_framework.tables.table import Column, IncompleteTable

# Six significant digits: what float32 and the stingier file writers keep.
_RELATIVE_ROUNDING = 5.1e-6
# Rounding to fixed decimals is accepted while it moves a cell by at most this many sd.
_COARSEST_ROUNDING = 0.05


class UnknownLevelError(ImputationError):
    """An imputed category is not a level of its column."""


def cells_of_table(
    given: Any, dataset: Dataset, restore_observed: bool
) -> tuple[np.ndarray, list[str]]:
    """The imputed cells of a table in any form, and notes on what it took to accept them."""
    return _checked_cells(*_aligned(given, dataset), dataset.table, restore_observed)


def holes_left(given: Any, dataset: Dataset) -> np.ndarray:
    """True for each hole that this table has not filled."""
    return np.isnan(_aligned(given, dataset)[0]) & dataset.table.mask


def _aligned(given: Any, dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The table encoded like the incomplete one, and the observed cells that it changed."""
    try:
        frame = to_pandas(given)
    except InputError as error:
        raise ImputationError(str(error)) from None
    table, scored = dataset.table, align_columns(frame, dataset)
    candidates = []
    for rows in row_orders(frame, dataset):
        values = _with_filler(_encode(scored, rows, table), table)
        changed = _changed_cells(table, values)
        if not changed.any():
            break
        candidates.append((values, changed))
    else:
        values, changed = max(candidates, key=lambda pair: _resemblance(table, pair[0]))
    return values, changed


def _with_filler(values: np.ndarray, table: IncompleteTable) -> np.ndarray:
    """Whatever a method puts in a not-applicable cell, or leaves there, counts for nothing."""
    if not table.not_applicable:
        return values
    # Imputers are shown these cells as holes; 0 is a valid stand-in for any kind of column.
    return np.where(table.skipped, np.nan_to_num(table.values), values)


def cells_of_matrix(
    values: Any, table: IncompleteTable, restore_observed: bool = False
) -> tuple[np.ndarray, list[str]]:
    """The same for an encoded matrix whose rows and columns are in place."""
    if not isinstance(values, np.ndarray):
        raise ImputationError(f"Imputer.impute must return a NumPy array; got {type(values)}.")
    values = np.asarray(np.ma.filled(values.astype(float, copy=False), np.nan))
    if values.shape != table.values.shape:
        raise ImputationError(
            f"The shapes disagree: expected an array of shape {table.values.shape}; "
            f"got {values.shape}."
        )
    values = _with_filler(values, table)
    return _checked_cells(values, _changed_cells(table, values), table, restore_observed)


def _checked_cells(
    values: np.ndarray, changed: np.ndarray, table: IncompleteTable, restore_observed: bool
) -> tuple[np.ndarray, list[str]]:
    notes: list[str] = []
    if changed.any():
        if _is_reordering(table, values, changed):
            raise ImputationError(
                "The imputed table has its rows in another order, and no index or ID column "
                "lines them up. Keep the order of the data, or add an ID column to both."
            )
        if not restore_observed:
            raise ImputationError(
                f"The imputed table has changed {changed.sum():,} observed cell(s), first "
                f"{_first_cell(table, changed)}. Check that it imputes this very table, and "
                "undo any scaling. If its units are the data's, as in a low-rank fit, "
                "`restore_observed=True` keeps only its imputed cells."
            )
        if _resemblance(table, values) < 2 / np.sqrt((~table.mask).sum()):
            raise ImputationError(
                "The imputed table's observed cells bear no relation to the data's, so its rows "
                "may be in another order. Keep the order of the data, or add an ID column to both."
            )
        text = (
            "It changed observed cells; the original values were put back. Its imputed cells are "
            "taken as they are, so they must be in the data's units."
        )
        notes.append(Note(text, code="restored-observed"))
    if (holes := table.mask & ~np.isfinite(values)).any():
        raise ImputationError(
            f"The imputed table still has {holes.sum():,} missing or infinite cell(s), first "
            f"{_first_cell(table, holes)}. Fill every hole, or leave that column out with "
            "`exclude=`."
        )
    for column, cells, is_hole in zip(table.columns, values.T, table.mask.T, strict=True):
        if column.is_categorical:
            codes = cells[is_hole]
            if ((codes < 0) | (codes >= len(column.levels)) | (codes != np.floor(codes))).any():
                raise UnknownLevelError(_unknown_level(column))
    rounded = ~table.mask & ~changed & (values != table.values)
    if rounded.any():
        values = _undo_rounding(table, values, rounded)
        text = "Its observed cells differ by rounding; the original values are used."
        notes.append(Note(text, code="rounded"))
    return values[table.mask].astype(float), notes


def _encode(scored: pd.DataFrame, rows: np.ndarray, table: IncompleteTable) -> np.ndarray:
    is_encoded = set(table.kinds) == {"numeric"} and holds_only_floats(scored)
    if is_encoded and np.array_equal(rows, np.arange(len(scored))):
        return scored.to_numpy()  # spares a copy of a large table
    values = np.empty(table.values.shape)
    for j, (_, series) in enumerate(scored.items()):
        values[:, j] = encode_like(table.columns[j], series)[rows]
    return values


def encode_like(column: Column, series: pd.Series) -> np.ndarray:
    if not column.is_categorical:
        if series.dtype == np.float64:
            return series.to_numpy()
        if content_of(series) != "labels" or holds_times(series):
            return as_numbers(series)
        try:
            return as_numbers(pd.to_numeric(series.astype(object)))
        except (ValueError, TypeError):
            raise ImputationError(
                f"Column {column.name!r} is numeric in the data, but holds text in the imputed "
                "table. Check that the columns are named, or in the order of the data."
            ) from None
    if isinstance(cells := series.array, pd.Categorical):
        codes, labels = cells.codes, cells.categories.tolist()
    else:
        codes, labels = pd.factorize(series)
    known = {spelling(level): code for code, level in enumerate(column.levels)}
    known |= {level: code for code, level in enumerate(column.levels)}
    # An unknown label becomes -1, which no column accepts as a code.
    lookup = [known.get(label, known.get(spelling(label), -1)) for label in labels]
    return np.array([*lookup, np.nan])[codes]


def spelling(label: Any) -> str:
    """One spelling for the forms that a level takes in files: 1, 1.0 and "01"; True and "TRUE"."""
    text = re.sub(r"^0+(?=\d)", "", str(label))
    return text.lower() if text.lower() in ("true", "false") else text.removesuffix(".0")


def _changed_cells(table: IncompleteTable, values: np.ndarray) -> np.ndarray:
    changed = (values != table.values) & ~table.mask
    for j in np.flatnonzero(changed.any(axis=0)):
        if not table.columns[j].is_categorical:
            ours, theirs = table.values[:, j], values[:, j]
            slack = _RELATIVE_ROUNDING * np.abs(ours) + half_unit(theirs[~table.mask[:, j]])
            slack = np.minimum(slack, _COARSEST_ROUNDING * table.scales[j])
            changed[:, j] &= ~(np.abs(theirs - ours) <= slack + 1e-9 * table.scales[j])
    return changed


def _undo_rounding(table: IncompleteTable, values: np.ndarray, rounded: np.ndarray) -> np.ndarray:
    """Give copies of observed values their digits back, lest a tree tell 5.1 from 5.0999999."""
    values = values.astype(float)
    for j in np.flatnonzero(rounded.any(axis=0)):
        holes = table.mask[:, j]
        written, first = np.unique(values[~holes, j], return_index=True)
        nearest = np.searchsorted(written, values[holes, j]).clip(max=len(written) - 1)
        original = table.values[~holes, j][first[nearest]]
        values[holes, j] = np.where(
            written[nearest] == values[holes, j], original, values[holes, j]
        )
    return values


def _resemblance(table: IncompleteTable, values: np.ndarray) -> float:
    """The columns' mean correlation with the observed cells, which rescaling leaves high."""
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = pd.DataFrame(table.values).corrwith(pd.DataFrame(values))
    return float(correlations.fillna(0).mean())


def _is_reordering(table: IncompleteTable, values: np.ndarray, changed: np.ndarray) -> bool:
    """Whether every observed value is still in its column, as often, but in other rows."""
    if changed.any(axis=1).sum() < 2:
        return False
    for ours, theirs in zip(table.values.T, values.T, strict=True):
        wanted = pd.Series(ours.astype(np.float32)).value_counts()
        found = pd.Series(theirs.astype(np.float32)).value_counts()
        if (found.reindex(wanted.index, fill_value=0) < wanted).any():
            return False
    return True


def _first_cell(table: IncompleteTable, flags: np.ndarray) -> str:
    # No value is quoted: notes are saved with a ranking, which must hold none of the rows.
    row, column = np.unravel_index(flags.argmax(), flags.shape)
    return f"in row {table.origin[row] + 1} of column {table.names[column]!r}"


def _unknown_level(column: Column) -> str:
    return (
        f"The imputed table invents a level in the categorical column {column.name!r}. "
        "Impute categories with one of their levels."
    )
