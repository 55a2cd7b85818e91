"""The matched score, and holdout."""

import numpy as np
import pandas as pd
import pytest

import iscores_framework as isf
from tests.cases import load_case
from tests.helpers import (
    assert_above,
    mentions,
    mixed_table,
    numeric_table,
    quick_compare,
    quick_score,
)


def test_the_value_is_half_the_gap_between_imputed_and_observed_rows():
    def back_end(contrast):
        return np.where((contrast.query == 99).any(axis=1), -3.0, 1.0)

    _, data = numeric_table()
    result = quick_score(data, data.fillna(99), score=isf.MatchedScore(back_end))
    assert [result.value, *result.by_column, *result.by_pattern] == pytest.approx([-2] * 11)


def test_the_true_law_scores_zero_under_mcar():
    world = isf.study.GaussianWorld()
    runs = pd.Series(
        quick_score(world.draw(seed).data, world.true_law, score="matched", rng=seed).value
        for seed in range(20)
    )
    assert abs(runs.mean()) < 4 * runs.sem()


@pytest.mark.parametrize(
    "projections",
    ["paper", "r", "full", "anchored", isf.get_projections("blocks", blocks=[["a", "b"]])],
    ids=str,
)
@pytest.mark.parametrize("score", [isf.MatchedScore, isf.DRScore])
def test_every_projection_distribution_works_on_categories(score, projections):
    complete, data = mixed_table(300)
    methods = {"truth": complete, "sample": "sample"}
    assert quick_compare(data, methods, score=score(projections=projections)).best == "truth"


# `rf` is nearly as good as the truth by `matched`, so that gap takes more runs to show.
@pytest.mark.parametrize(("score", "n_runs"), [("dr", 20), ("matched", 60)])
@pytest.mark.slow
def test_holdout_takes_away_the_donors_advantage(score, n_runs):
    case, score = load_case("wine_mar"), isf.get_score(score, n_projections=40)
    methods = {"truth": isf.study.Truth(case.truth), "rf": "rf"}
    plain, apart = (
        pd.DataFrame(
            quick_compare(case.data, methods, score=score, holdout=holdout, rng=seed).table["score"]
            for seed in range(n_runs)
        )
        for holdout in (False, True)
    )
    assert (plain["rf"] - plain["truth"]).mean() > (apart["rf"] - apart["truth"]).mean()
    assert_above(apart, "truth", "rf")


def test_holdout_imputes_each_half_alone_and_saves_the_whole():
    sizes = []

    def impute(table):
        sizes.append(len(table))
        return table.fillna(0)

    ranking = quick_compare(numeric_table()[1], {"zero": impute}, holdout=True)
    assert set(sizes) == {50}
    ranking.imputations()
    assert sizes[-1] == 100


def test_holdout_needs_the_imputer_and_a_score_that_has_it():
    complete, data = numeric_table()
    with pytest.raises(isf.InputError, match="needs the imputer itself"):
        quick_score(data, complete, holdout=True)
    with pytest.raises(isf.InputError, match="has no holdout"):
        quick_score(data, "mean", holdout=True, score="energy")


def test_a_leading_donor_method_points_to_holdout():
    _, data = numeric_table()
    given = quick_compare(data, ["cart"]).imputations()
    for leader in ("cart", given):
        assert mentions(quick_compare(data, {"a": leader, "b": "mean"}).notes, "holdout=True")
    assert not mentions(quick_compare(data, ["norm", "mean"]).notes, "holdout=True")
    assert not mentions(quick_compare(data, ["cart", "mean"], holdout=True).notes, "holdout=True")
