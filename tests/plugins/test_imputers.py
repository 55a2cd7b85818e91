"""The built-in imputation methods."""

import numpy as np
import pandas as pd
import pytest

import iscores_framework as isf
from iscores_imputers import iscores_imputers
from tests.benchmarks.imputers import beside_r
from tests.helpers import encoded, mixed_table

NAMES = list(iscores_imputers())


def impute(name, table, seed=0, **options):
    task = isf.ImputeTask(table=table, rng=np.random.default_rng(seed))
    return table.fill(isf.get_imputer(name, **options).draw_cells(task))


def awkward(kind):
    rng = np.random.default_rng(0)
    _, data = mixed_table(60)
    if kind == "collinear":
        return data.assign(twice=2 * data["b"], again=data["b"] - 1, both=data["a"] + data["b"])
    if kind == "rare levels":
        rare = pd.Categorical(["x"] * 57 + ["y", "z", None], ["x", "y", "z", "never"])
        return data.assign(rare=rare, nearly=[1.0] + [0.0] * 50 + [np.nan] * 9)
    return pd.DataFrame(rng.normal(size=(12, 25))).mask(rng.random((12, 25)) < 0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["collinear", "rare levels", "more columns than rows"])
@pytest.mark.parametrize("name", NAMES)
def test_survives(name, kind):
    table = encoded(awkward(kind))
    distance = np.abs(impute(name, table) - np.nanmean(table.values, axis=0)) / table.scales
    assert distance.max() < 15


@pytest.mark.parametrize("name", [name for name in NAMES if name not in ("mean", "sample")])
def test_uses_the_other_columns(name):
    complete, data = mixed_table(400)
    table = encoded(data)
    ours, blind = (table.to_frame(impute(method, table)) for method in (name, "sample"))
    gain = ((blind["a"] - complete["a"]) ** 2 - (ours["a"] - complete["a"]) ** 2)[data["a"].isna()]
    assert gain.mean() > 3 * gain.sem()
    right = (ours["colour"] == complete["colour"])[data["colour"].isna()]
    assert right.mean() > 1 / 3 + 3 * right.sem()


@pytest.mark.parametrize("name", NAMES)
def test_copies_observed_values_exactly_if_it_says_so(name):
    table = encoded(mixed_table()[1])
    copied = np.isin(impute(name, table)[:, 0], table.values[:, 0]).all()
    assert copied == isf.get_imputer(name).copies_observed


def test_pmm_draws_evenly_from_the_five_nearest():
    x = np.r_[np.arange(20.0), np.full(2000, 10.2)]
    table = isf.IncompleteTable.from_values(np.column_stack([x, np.where(x == 10.2, np.nan, x)]))
    donors, counts = np.unique(impute("pmm", table)[20:, 1], return_counts=True)
    assert list(donors) == [8, 9, 10, 11, 12]
    assert counts == pytest.approx(400, abs=4 * (2000 * 0.2 * 0.8) ** 0.5)


def test_cart_draws_from_a_leaf_of_at_least_five():
    x = np.r_[np.arange(15.0), np.zeros(300)]
    y = np.r_[-100, np.arange(1, 15) / 100, np.full(300, np.nan)]
    donors = impute("cart", isf.IncompleteTable.from_values(np.column_stack([x, y])))[15:, 1]
    assert set(donors) == set(y[:5])


def test_scores_as_rs_imputations_do():
    gaps, mean_gap = beside_r("iris_mcar")
    assert (gaps.abs() < 1).all()
    assert mean_gap < 1e-7


def test_a_bad_setting_is_named():
    with pytest.raises(isf.InputError, match="n_trees must be a whole number"):
        isf.get_imputer("rf", n_trees=0)


def test_donors_are_drawn_evenly_from_more_than_a_hundred_million_offers():
    x = np.r_[np.zeros(2**15), 1.0, np.zeros(40)]
    y = np.r_[np.arange(2**15 + 1.0), np.full(40, np.nan)]
    table = isf.IncompleteTable.from_values(np.column_stack([x, y]))
    donors = impute("rf", table, n_trees=2**12 + 200)[-40:, 1]
    assert donors.mean() == pytest.approx(2**14, abs=4 * 2**15 / (12 * 40) ** 0.5)


@pytest.mark.parametrize("name", ["rf", "missforest"])
def test_a_forest_grown_tree_by_tree_is_the_same_and_can_stop_in_between(monkeypatch, name):
    table, checks = encoded(mixed_table()[1]), []
    monkeypatch.setattr(isf.ImputeTask, "check_cancelled", lambda task: checks.append(task))

    def grow():
        checks.clear()
        return impute(name, table, n_trees=5), len(checks)

    at_once, few_checks = grow()
    monkeypatch.setattr("iscores_imputers.tree_kernel._ROWS_PER_CALL", 1)
    tree_by_tree, many_checks = grow()
    np.testing.assert_array_equal(tree_by_tree, at_once)
    assert many_checks == few_checks * (1 + 5) / (1 + 1)
