"""Any supported kind of table to a pandas DataFrame, and back."""

from copy import deepcopy
from typing import Any
from zlib import crc32

import narwhals as nw
import numpy as np
import pandas as pd

from iscores_framework.errors import InputError
from iscores_framework.tables.table import Container


def container_of(data: Any) -> Container | None:
    """Which kind of table `data` is, or None if it is no table."""
    if isinstance(data, pd.DataFrame):
        return "pandas"
    if isinstance(data, np.ndarray):
        return "numpy"
    if nw.dependencies.is_polars_dataframe(data):
        return "polars"
    return "pyarrow" if nw.dependencies.is_pyarrow_table(data) else None


def to_pandas(data: Any) -> pd.DataFrame:
    """A DataFrame that may share memory with `data`: do not write to it."""
    container = container_of(data)
    if container is None:
        raise InputError(
            "Expected a table (a pandas or Polars DataFrame, an Arrow table or a NumPy array); "
            f"got {type(data).__name__}."
        )
    if container == "pandas":
        return data
    if container == "numpy":
        return _from_array(data)
    if container == "pyarrow":
        return from_arrow(data)
    frame = nw.from_native(data, eager_only=True)
    return pd.DataFrame({name: _from_series(frame[name]) for name in frame.columns})


def from_arrow(table: Any, **options: Any) -> pd.DataFrame:
    """Arrow's own conversion, but whole numbers with holes keep their type and their digits."""
    frame = table.to_pandas(**options)
    for name, cells in zip(table.column_names, table.columns, strict=True):
        series = nw.from_native(cells, series_only=True)
        if cells.null_count and series.dtype.is_integer() and list(frame).count(name) == 1:
            frame[name] = _from_series(series)
    return frame


def holds_only_floats(frame: pd.DataFrame) -> bool:
    return all(dtype == np.float64 for dtype in frame.dtypes)


def snapshot(
    frame: pd.DataFrame, container: Container | None, as_floats: np.ndarray | None
) -> pd.DataFrame:
    """A frame that the caller's later edits do not reach, without a copy where possible.

    `as_floats` is our own matrix of all its cells, if they are all numbers.
    """
    if as_floats is not None and holds_only_floats(frame):
        shared = pd.DataFrame(as_floats, frame.index.copy(), frame.columns.copy(), copy=False)
        shared.attrs = deepcopy(frame.attrs)
        return shared
    copies_on_write = int(pd.__version__.partition(".")[0]) >= 3
    return frame.copy(deep=container == "numpy" or not copies_on_write)


def source_file(table: Any) -> str | None:
    """The file that our reader took this table from. Users put their own things in `attrs` too."""
    attrs = getattr(table, "attrs", {})
    ours = isinstance(attrs.get("source"), str) and isinstance(attrs.get("notes"), list)
    return attrs["source"] if ours else None


def reading_notes(table: Any) -> list[str]:
    return list(table.attrs["notes"]) if source_file(table) else []


def layout_of_holes(column: pd.Series) -> int:
    return crc32(column.isna().to_numpy().tobytes())


def coded_rows(table: pd.DataFrame, name: str) -> dict[str, np.ndarray] | None:
    """The rows that each missing code marked in the file, or None if they have moved since."""
    codes = table.attrs.get("missing_codes", {}).get(name) if source_file(table) else None
    if not codes or name not in table.columns:
        return {}
    if table.attrs.get("holes_when_read", {}).get(name) != layout_of_holes(table[name]):
        return None
    return {code: np.array(rows.split(), dtype=int) for code, rows in codes.items()}


def skipped_rows(table: Any) -> list[int]:
    """Where the rows of empty cells stood among the rows of the file that this table is from."""
    runs = table.attrs.get("empty_rows", []) if source_file(table) else []
    return [row for start, stop in runs for row in range(start, stop)]


def from_pandas(frame: pd.DataFrame, container: Container) -> Any:
    if container == "pandas":
        return frame
    if container == "numpy":
        return frame.to_numpy(copy=True)
    columns = {str(name): _to_series(frame[name], container) for name in frame.columns}
    return nw.from_dict(columns).to_native()


def _from_array(array: np.ndarray) -> pd.DataFrame:
    if array.ndim == 1 and not array.dtype.names:
        array = array[:, None]
    if array.ndim > 2 or array.ndim == 0:
        raise InputError(f"A table has rows and columns; this array has shape {array.shape}.")
    return pd.DataFrame(array, copy=False)


def _from_series(series: nw.Series[Any]) -> Any:
    """Column by column, because Polars' own conversion needs pyarrow."""
    if series.dtype in (nw.Int128, nw.UInt128):  # NumPy has no such type
        if not all(end is None or -(2**63) <= end < 2**63 for end in (series.min(), series.max())):
            return pd.Series(series.to_list(), dtype=object)
        series = series.cast(nw.Int64)
    if series.dtype.is_integer() and series.null_count():
        return pd.arrays.IntegerArray(
            series.fill_null(0).to_numpy().copy(), series.is_null().to_numpy().copy()
        )
    if series.dtype.is_numeric():
        return series.to_numpy()
    if isinstance(series.dtype, nw.Enum):
        return pd.Categorical(series.to_list(), list(series.dtype.categories), ordered=True)
    return pd.Series(series.to_list(), dtype="category" if series.dtype == nw.Categorical else None)


def _to_series(series: pd.Series, container: Any) -> nw.Series[Any]:
    cells = series.astype(object).where(series.notna(), None).tolist()
    converted = nw.new_series(str(series.name), cells, backend=container)
    if not isinstance(series.dtype, pd.CategoricalDtype) or converted.dtype != nw.String:
        return converted
    if series.dtype.ordered and container == "polars":
        return converted.cast(nw.Enum(list(series.dtype.categories)))
    return converted.cast(nw.Categorical)
