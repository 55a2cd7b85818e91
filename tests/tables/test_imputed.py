"""Given tables: lined up, checked, and refused with a cause."""

import numpy as np
import pandas as pd
import pytest

import iscores_framework as isf
from tests.helpers import mentions, mixed_table, numeric_table, quick_compare, quick_score


@pytest.mark.parametrize(
    "form",
    [
        lambda t: t.to_numpy(),
        lambda t: t[t.columns[::-1]],
        lambda t: t[t.columns[::-1]].add_prefix("step__"),
        lambda t: t.set_axis(list("wxyz"), axis=1),
        lambda t: t.astype(object),
        lambda t: t.assign(extra=1),
        lambda t: t.sample(frac=1, random_state=0),
        lambda t: t.set_axis(range(1, len(t) + 1)),
    ],
    ids=["array", "reordered", "prefixed", "renamed", "objects", "extra", "shuffled", "from 1"],
)
def test_aligned(form):
    complete, data = mixed_table()
    assert quick_score(data, form(complete)).value == quick_score(data, complete).value


def test_a_reset_index_is_not_mistaken_for_the_shuffled_one():
    complete, data = (table.sample(frac=1, random_state=0) for table in mixed_table())
    assert (
        quick_score(data, complete.reset_index(drop=True)).value
        == quick_score(data, complete).value
    )


@pytest.mark.parametrize("as_index", ["neither", "data", "imputed"])
@pytest.mark.parametrize(
    "ids", [[f"P{k}" for k in range(120)], pd.date_range("2020", periods=120)], ids=["text", "date"]
)
def test_rows_are_aligned_by_an_id_in_a_column_or_the_index(ids, as_index):
    complete, data = (table.assign(id=ids) for table in mixed_table())
    expected = quick_score(data, complete).value
    shuffled = complete.astype({"id": str}).sample(frac=1, random_state=0, ignore_index=True)
    data = data.set_index("id") if as_index == "data" else data
    shuffled = shuffled.set_index("id") if as_index == "imputed" else shuffled
    assert quick_score(data, shuffled).value == expected


@pytest.mark.parametrize("restore", [False, True])
def test_rows_in_another_order_never_get_a_score(restore):
    complete, data = mixed_table()
    with pytest.raises(isf.ImputationError, match="another order"):
        quick_score(
            data, complete.sort_values("a").reset_index(drop=True), restore_observed=restore
        )


@pytest.mark.parametrize("rounding", [lambda t: t.astype("float32"), lambda t: t.round(5)])
def test_rounded_copies_of_observed_values_get_their_digits_back(rounding):
    _, data = numeric_table()
    exact = quick_compare(data, ["cart"]).imputations()[0]
    ranking = quick_compare(data, {"rounded": rounding(exact)})
    pd.testing.assert_frame_equal(ranking.imputations()[0], exact, check_exact=True)
    assert mentions(ranking.notes, "rounding")


def test_changed_observed_cells_fail_unless_restored():
    complete, data = numeric_table()
    changed = complete.copy()
    changed.loc[6, "x1"] += 0.01
    with pytest.raises(isf.ImputationError, match=r"changed 1 observed.*row 7 of column 'x1'"):
        quick_score(data, changed)
    restored = quick_score(data, changed, restore_observed=True)
    assert restored.value == quick_score(data, complete).value
    assert mentions(restored.notes, "put back")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda c, d: c.assign(a=d["a"]), "still has .* missing.*column 'a'"),
        (lambda c, d: c.assign(a=d["a"].fillna(np.inf)), "infinite"),
        (lambda c, d: c.head(100), "shapes disagree.*100 rows"),
        (lambda c, d: c.drop(columns="b"), "shapes disagree.*lacks 'b'"),
        (lambda c, d: c.assign(colour=d["colour"].fillna("pink")), "invents a level.*'colour'"),
        (lambda c, d: c.assign(a="text"), "holds text"),
        (lambda c, d: [c, d], "Table 2 of 2"),
    ],
)
def test_a_bad_table_fails_alone(spoil, cause):
    complete, data = mixed_table()
    with pytest.warns(isf.IScoresWarning, match=cause):
        ranking = quick_compare(data, {"bad": spoil(complete, data), "good": complete})
    assert list(ranking.table.index) == ["good"]
    assert mentions(ranking.notes, "bad is not ranked", ranking.failures["bad"])


@pytest.mark.parametrize("make", [numeric_table, mixed_table])
def test_rows_of_holes_that_a_file_shows_as_blank_may_be_imputed_or_not(tmp_path, make):
    complete, data = make()
    empty = [0, 3, 4, len(data) - 1]
    data = data.drop(index=empty).reindex(data.index)
    path = tmp_path / "data.csv"
    path.write_text(data.to_csv(index=False).replace("\n", "\n\n", 3))
    expected = quick_score(path, complete.drop(index=empty).reset_index(drop=True)).value
    assert quick_score(path, complete).value == expected
    swapped = complete.rename(index={10: 11, 11: 10}).sort_index()
    with pytest.raises(isf.ImputationError, match="another order"):
        quick_score(path, swapped)


def test_a_low_rank_fit_keeps_its_rows_under_a_shuffled_index():
    complete, data = (table.sample(frac=1, random_state=0) for table in numeric_table())
    u, s, v = np.linalg.svd(complete.to_numpy(), full_matrices=False)
    fit = u[:, :2] * s[:2] @ v[:2]
    [restored] = quick_compare(data, {"fit": fit}, restore_observed=True).imputations()
    np.testing.assert_array_equal(restored, np.where(data.isna(), fit, data))
    with pytest.raises(isf.ImputationError, match="no relation"):
        quick_score(data, fit[::-1], restore_observed=True)


def test_an_id_aligns_rows_also_beside_a_blank_one(tmp_path):
    complete, data = (table.assign(id=range(len(table))) for table in numeric_table())
    data.drop(index=3).reindex(data.index).to_csv(path := tmp_path / "data.csv", index=False)
    shuffled = complete.sample(frac=1, random_state=0, ignore_index=True)
    assert quick_score(path, shuffled).value == quick_score(path, complete).value
