"""The sizes past which a table is refused."""

from iscores_framework.errors import InputError

MIN_ROWS = 10
MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
MAX_LEVELS = 1_000


def require_within_limits(n_rows: int, n_columns: int) -> None:
    if n_rows > MAX_ROWS:
        raise InputError(
            f"The table has more than {MAX_ROWS:,} rows, which is the limit. "
            "Score a random sample of its rows."
        )
    if n_columns > MAX_COLUMNS:
        raise InputError(
            f"The table has {n_columns:,} columns; the limit is {MAX_COLUMNS:,}. "
            "Keep only the columns that matter, and check that the table is not transposed."
        )
