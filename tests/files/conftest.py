from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from iscores_framework.files import read_table


@pytest.fixture(scope="session")
def exports():
    return Path(__file__).parents[1] / "data" / "exports"


@pytest.fixture
def save(tmp_path):
    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, **options: read_table(save(content), **options)


@pytest.fixture(scope="session")
def values():
    """A table as plain lists, to compare formats that store the same values in other types."""

    def plain(value):
        return None if pd.isna(value) else value.item() if isinstance(value, np.generic) else value

    return lambda frame: {name: list(map(plain, column)) for name, column in frame.items()}
