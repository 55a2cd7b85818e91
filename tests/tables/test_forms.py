"""An ordinary form of a table gives the score of its clean form."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tests.helpers import encoded, mixed_table, numeric_table, quick_compare, quick_score

NUMERIC_FORMS = {
    "array": lambda t: t.to_numpy(),
    "masked array": lambda t: np.ma.masked_array(t.fillna(7).to_numpy(), t.isna().to_numpy()),
    "None": lambda t: t.astype(object).where(t.notna(), None),
    "pd.NA": lambda t: t.astype(object).where(t.notna(), pd.NA),
    "NaT": lambda t: t.astype(object).where(t.notna(), pd.NaT),
    "nullable": lambda t: t.astype("Float64"),
    "Arrow dtypes": lambda t: t.convert_dtypes(dtype_backend="pyarrow"),
    "Polars with nulls": pl.from_pandas,
    "Polars with NaN": lambda t: pl.from_pandas(t, nan_to_null=False),
    "Arrow": pa.Table.from_pandas,
    "shuffled index": lambda t: t.set_axis(np.random.default_rng(0).permutation(len(t))),
    "gapped index": lambda t: t.set_axis(np.arange(len(t)) * 3),
    "repeated index": lambda t: t.set_axis(np.arange(len(t)) // 2),
    "number names": lambda t: t.set_axis([3, 1, 2, 0], axis=1),
    "tuple names": lambda t: t.set_axis(pd.MultiIndex.from_product([["u", "v"], [1, 2]]), axis=1),
}


def polars_with_order(table):
    plain = pl.from_pandas(table.astype({"size": object}))
    return plain.cast({"size": pl.Enum(["S", "M", "L"]), "colour": pl.Categorical})


MIXED_FORMS = {
    "category": lambda t: t.astype({"colour": "category"}),
    "string": lambda t: t.astype({"colour": "string"}),
    "object": lambda t: t.astype({"colour": object}),
    "renamed levels": lambda t: t.replace({"colour": {"red": "z", "green": "a", "blue": "m"}}),
    "Polars": polars_with_order,
    "Arrow": pa.Table.from_pandas,
}
FORMS = [(numeric_table, form) for form in NUMERIC_FORMS.values()]
FORMS += [(mixed_table, form) for form in MIXED_FORMS.values()]


@pytest.mark.parametrize(("make", "form"), FORMS, ids=[*NUMERIC_FORMS, *MIXED_FORMS])
def test_form_gives_the_same_score(make, form):
    complete, data = make()
    assert quick_score(form(data), form(complete)).value == quick_score(data, complete).value
    assert quick_score(form(data), "cart").value == quick_score(data, "cart").value


def test_kinds():
    _, data = mixed_table()
    table = encoded(data.assign(flag=data["b"] > 0, code=np.arange(len(data)) % 3))
    assert table.kinds == ("numeric", "numeric", "unordered", "ordered", "unordered", "numeric")
    assert table.columns[2].levels == tuple(data["colour"].dropna().unique())
    assert table.columns[3].levels == ("S", "M", "L")


def test_integer_codes_are_categories_when_named():
    complete, data = mixed_table()
    codes = {"red": 10, "green": 30, "blue": 20}
    coded = [table.assign(colour=table["colour"].map(codes)) for table in (data, complete)]
    expected = quick_score(data, complete).value
    assert quick_score(*coded, categorical=["colour"]).value == expected
    assert quick_score(*coded).value != expected


def test_the_callers_tables_are_unchanged():
    complete, data = mixed_table()
    before = complete.copy(deep=True), data.copy(deep=True)
    quick_score(data, complete)
    quick_score(data, "rf")
    pd.testing.assert_frame_equal(complete, before[0])
    pd.testing.assert_frame_equal(data, before[1])


@pytest.mark.parametrize("form", [pd.DataFrame.copy, np.array])
def test_later_edits_by_the_caller_do_not_reach_a_ranking(form):
    complete, data = (form(table) for table in numeric_table())
    ranking, expected = quick_compare(data, {"truth": complete}), np.array(complete)
    data[:] = complete[:] = 0.0
    np.testing.assert_array_equal(ranking.imputations()[0], expected)
