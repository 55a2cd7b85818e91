"""One column of a user's table: its kind, its codes, and whether it is worth scoring."""

import datetime
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype
from pandas.tseries.api import guess_datetime_format

from iscores_framework.errors import InputError
from iscores_framework.tables.dates import is_date, read_dates
from iscores_framework.tables.limits import MAX_LEVELS
from iscores_framework.tables.table import Column

IDENTIFIER = "it is an identifier"

_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
_TIMES = {"datetime", "datetime64", "date", "time", "timedelta", "timedelta64", "period"}
_NUMERAL = re.compile(r" *[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)? *")
_ID_NAME = re.compile(r"(?i:(.*[_. ])?(id|uuid)|id[_. ].*)|.*[a-z](ID|Id)")
# More sorted values than any age in years has, so that a table sorted by age keeps it.
_MIN_NUMBERED_GROUPS = 125
# With more holes, a column must also be named like an identifier to pass for one.
_MOST_BLANK_IN_A_COUNTER = 0.05


def content_of(series: pd.Series) -> str:
    """`numbers`, `times` or `labels`."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        return "labels"
    if series.dtype.kind in "iuf":
        return "numbers"
    if series.dtype.kind in "mM":
        return "times"
    inferred = infer_dtype(series.dropna())
    return "numbers" if inferred in _NUMBERS else "times" if inferred in _TIMES else "labels"


def holds_times(series: pd.Series) -> bool:
    """Whether it holds dates or times, as such or as text."""
    return content_of(series) == "times" or _is_date_text(series)


def _is_date_text(series: pd.Series) -> bool:
    if series.dtype.kind not in "OU" or isinstance(series.dtype, pd.CategoricalDtype):
        return False
    texts = series.dropna()
    is_text = len(texts) > 0 and infer_dtype(texts) == "string" and is_date(texts.iloc[0])
    return is_text and all(map(is_date, texts.unique()))


def _parsed(series: pd.Series) -> pd.Series:
    codes, texts = pd.factorize(series)
    faults: list[str] = []
    if (dates := read_dates(str(series.name), list(texts), faults)) is None:
        raise InputError(f"Column {faults[-1]} To use it as labels, name it in `categorical=`.")
    return pd.Series(dates.take(codes), name=series.name).where(codes >= 0)


def as_numbers(series: pd.Series) -> np.ndarray:
    """Floats with NaN for every kind of missing; times become seconds."""
    if _is_date_text(series):
        series = _parsed(series)
    if content_of(series) == "times":
        inferred = infer_dtype(series.dropna())
        if inferred == "period":
            series = pd.Series(pd.PeriodIndex(series).to_timestamp())
        if inferred == "time":
            series = series.map(str, na_action="ignore")
        if inferred.startswith("timedelta") or inferred == "time":
            return as_numbers(pd.to_timedelta(series).dt.total_seconds())
        elapsed = pd.to_datetime(series, utc=True) - pd.Timestamp(0, tz="UTC")
        return as_numbers(elapsed.dt.total_seconds())
    if series.dtype == object:
        series = series.where(series.notna(), np.nan)
    return series.to_numpy(dtype=float, na_value=np.nan)


def as_times(seconds: np.ndarray, like: pd.Series) -> Any:
    """Undo `as_numbers`, giving the type that `like` has, and its spelling if it is text."""
    first = np.flatnonzero(like.notna())[0]
    times = _parsed(like) if _is_date_text(like) else like
    start = times.iloc[first]
    if isinstance(start, pd.Period | datetime.time):
        raise InputError(f"Cannot write imputed times into {like.name!r}; make it datetime.")
    imputed = start + pd.to_timedelta((seconds - as_numbers(times)[first]).round(), unit="s")
    if times is like:
        return imputed
    with warnings.catch_warnings(action="ignore"):  # of a guess against `dayfirst`
        guesses = [guess_datetime_format(like.iloc[first], dayfirst=d) for d in (False, True)]
    for spelling in filter(None, guesses):
        if (times.dt.strftime(spelling).array == like.array).sum() == like.count():
            return (imputed if "%M" in spelling else imputed.round("D")).strftime(spelling)
    return imputed.astype(str)


def half_unit(values: np.ndarray) -> float:
    """Half the last decimal that these values show."""
    for decimals in range(10):
        if np.allclose(values, values.round(decimals), rtol=1e-12, atol=0, equal_nan=True):
            return 0.5 * 10.0**-decimals
    return 0.0


def encode_column(name: str, series: pd.Series, categorical: bool) -> tuple[Column, np.ndarray]:
    if not categorical and (content_of(series) != "labels" or _is_date_text(series)):
        values = as_numbers(series)
        if np.isinf(values).any():
            raise InputError(
                f"Column {name!r} holds an infinity in row {np.isinf(values).argmax() + 1}. "
                "Replace it by a number, or by NaN to treat it as missing."
            )
        return Column(name), values
    if _is_nested(series.dropna().iloc[0]):
        raise InputError(f"Column {name!r} holds nested values. Flatten it, or leave it out.")
    if not categorical:
        _refuse_stray_words(name, series)
    if isinstance(series.dtype, pd.CategoricalDtype) and len(series.cat.categories) > MAX_LEVELS:
        series = series.cat.remove_unused_categories()
    declared = series.dtype if isinstance(series.dtype, pd.CategoricalDtype) else None
    if declared is not None and declared.ordered:
        column = Column(name, "ordered", tuple(declared.categories))
        codes = series.cat.codes.to_numpy()
    else:
        # Coding by first appearance is what makes the levels' names irrelevant.
        codes, seen = pd.factorize(series)
        levels = dict.fromkeys([*seen, *(() if declared is None else declared.categories)])
        column = Column(name, "unordered", tuple(levels))
    if len(column.levels) > MAX_LEVELS:
        raise InputError(
            f"Column {name!r} has {len(column.levels):,} levels; the limit is {MAX_LEVELS:,}. "
            "Merge its rare levels, or leave it out with `exclude=`."
        )
    return column, np.where(codes < 0, np.nan, codes)


def why_uninformative(series: pd.Series) -> str | None:
    """The reason why no method could impute this column or learn from it."""
    if not len(cells := np.asarray(_observed(series))):
        return "it has no observed value"
    return "it is constant" if not _is_nested(cells[0]) and (cells == cells[0]).all() else None


def why_not_a_variable(name: str, series: pd.Series) -> str | None:
    """The reason why this column looks like bookkeeping and not like a measurement."""
    content = content_of(series)
    if content == "times":
        return "it holds dates or times"
    if content == "numbers":
        return IDENTIFIER if _numbers_identify(name, series) else None
    observed = _observed(series)
    if _is_nested(observed[0]):
        return "it holds nested values"
    if isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered:
        return None
    _refuse_stray_words(name, series)
    labels = observed.unique()
    if all(is_date(str(label)) for label in labels[:200]):
        return "it holds dates"
    if len(labels) > max(20, len(observed) / 2) and reads_as_number(labels[:200]).all():
        return "it holds numbers as text, which are codes or else still need pd.to_numeric"
    if len(labels) == len(observed) >= 5 or (_ID_NAME.fullmatch(name) and len(labels) > 20):
        return IDENTIFIER
    if len(labels) > max(20, len(observed) / 2):
        return "it holds free text (most of its labels are distinct)"
    return None


def _observed(series: pd.Series) -> Any:
    """As `dropna`, which would spend most of its time on the index."""
    if series.dtype == np.float64:
        return (values := series.to_numpy())[~np.isnan(values)]
    return series.array[~np.asarray(series.array.isna())]


def _numbers_identify(name: str, series: pd.Series) -> bool:
    values, is_named = np.asarray(_observed(series)), _ID_NAME.fullmatch(name)
    if (len(series) - len(values)) / len(series) > _MOST_BLANK_IN_A_COUNTER and not is_named:
        return False
    if infer_dtype(values) != "integer":  # as floats, long neighbours would be equal
        values = values.astype(float)
        if not np.isfinite(values).all() or (values != np.round(values)).any():
            return False
    n_distinct = len(pd.unique(values))
    if is_named and (n_distinct == len(values) or n_distinct > 20):
        return True
    density = n_distinct / (int(values.max()) - int(values.min()) + 1)
    is_sorted = bool((values[1:] >= values[:-1]).all())
    if n_distinct == len(values):
        return density >= (0.5 if is_sorted else 0.95)
    return (
        is_sorted and values[0] in (0, 1) and n_distinct >= _MIN_NUMBERED_GROUPS and density > 0.5
    )


def _is_nested(cell: object) -> bool:
    return isinstance(cell, list | dict | set | tuple | np.ndarray)


def reads_as_number(labels: Any) -> np.ndarray:
    return np.array([bool(_NUMERAL.fullmatch(str(label))) for label in labels], dtype=bool)


def _refuse_stray_words(name: str, series: pd.Series) -> None:
    """A few numerals beside a word, such as 1, 2 and "3+", are labels; many are measurements."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        return
    codes, labels = pd.factorize(series)
    is_number = reads_as_number(labels)
    is_mixed = infer_dtype(labels).startswith("mixed")
    is_word = (codes >= 0) & ~is_number[codes]
    if 0 < is_word.sum() < (codes >= 0).sum() / 2 and (is_mixed or is_number.sum() > 10):
        row = int(is_word.argmax())
        raise InputError(
            f"Column {name!r} mixes numbers and text ({series.iloc[row]!r} in row {row + 1}). "
            "If the text means missing, convert the column with pd.to_numeric(errors='coerce'); "
            "else name it in `categorical=`."
        )
