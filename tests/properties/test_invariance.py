"""A score depends on what a table says, and not on how it is written down."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import iscores_framework as isf
from iscores_framework.testing.strategies import incomplete_tables
from tests.testing.components import LIGHT_SCORES, own_names

ALPHA = 0.001
WORLD = isf.study.GaussianWorld(n_columns=4, n_rows=200)
every_score = pytest.mark.parametrize("name", own_names("score"))
# These properties are exact, so each of the six scores needs few examples.
few_examples = settings(max_examples=settings().max_examples // 3)


def value(score, data, method="sample", seed=0):
    score = LIGHT_SCORES[score] if isinstance(score, str) else score
    return isf.score(data, method, score=score, n_imputations=1, rng=seed, n_jobs=1).value


@every_score
@few_examples
@given(table=incomplete_tables(), names=st.permutations(["z", "y", "NA", "3", "é"]))
def test_level_names_change_nothing(name, table, names):
    table, renamed = table.copy(), table.copy()
    for label, column in table.select_dtypes("category").items():
        if name == "guided":  # it has an indicator for an unused level, which may be imputed
            table[label] = column = column.cat.remove_unused_categories()
        column = column.cat.rename_categories(names[: len(column.cat.categories)])
        renamed[label] = column if column.cat.ordered else column.astype(object)
    assert value(name, renamed) == value(name, table)


@every_score
@few_examples
@given(table=incomplete_tables(), powers=st.lists(st.integers(-20, 20), min_size=6, max_size=6))
def test_units_that_round_nothing_change_nothing(name, table, powers):
    rescaled = table.copy()
    for label, power in zip(table.select_dtypes("number"), powers, strict=False):
        rescaled[label] *= 2.0**power
    assert value(name, rescaled) == value(name, table)


@every_score
@few_examples
@given(
    seed=st.integers(0, 1000),
    factors=st.tuples(*[st.floats(1e-3, 1e3)] * 4),
    origins=st.tuples(*[st.floats(-100, 100)] * 4),
)
def test_any_units_change_only_the_last_digits(name, seed, factors, origins):
    data = WORLD.draw(seed).data
    converted = (data - np.array(origins)) * np.array(factors)
    assert value(name, converted) == pytest.approx(value(name, data), rel=1e-9, abs=1e-9)


@every_score
@few_examples
@given(table=incomplete_tables())
def test_inputs_are_never_changed(name, table):
    imputed = table.ffill().bfill()
    before = table.copy(deep=True), imputed.copy(deep=True)
    value(name, table, "sample" if LIGHT_SCORES[name].needs_imputer else imputed)
    pd.testing.assert_frame_equal(table, before[0], check_exact=True)
    pd.testing.assert_frame_equal(imputed, before[1], check_exact=True)


def sorted_rows(sample):
    return sample.complete.sort_values("x1").index, sample.data.columns


def reversed_columns(sample):
    return sample.data.index, sample.data.columns[::-1]


def p_of_a_change(name, reorder, n_runs):
    """Reordering changes the random plan, so only the mean over seeds can stay the same."""
    # Few patterns with many projections each keep the plan's noise from hiding a change.
    score, sample = LIGHT_SCORES[name], isf.study.GaussianWorld(3, n_rows=200).draw(0)
    if hasattr(score, "n_projections"):
        score = isf.get_score(name, n_projections=20)
    order = reorder(sample)
    runs = [
        [
            value(score, data, WORLD.true_law if score.needs_imputer else complete, seed)
            for seed in range(first, first + n_runs)
        ]
        for first, data, complete in (
            (0, sample.data, sample.complete),
            (n_runs, sample.data.loc[order], sample.complete.loc[order]),
        )
    ]
    assert np.std(runs) > 0
    return stats.ttest_ind(*runs, equal_var=False).pvalue


@every_score
@pytest.mark.parametrize("reorder", [sorted_rows, reversed_columns])
@pytest.mark.slow
def test_order_changes_only_the_noise(name, reorder, long_run):
    # dr-r halves each pattern by row order, as R does; that shows what this test can see.
    should_change = (name, reorder) == ("dr-r", sorted_rows)
    assert (p_of_a_change(name, reorder, 300 if long_run else 25) < ALPHA) == should_change
