"""The distributions over projections."""

from collections import Counter

import numpy as np
import pytest

import iscores_framework as isf
from tests.helpers import mentions, numeric_table, quick_score

N = 6000
TABLE = isf.IncompleteTable.from_values(
    np.array([[np.nan, np.nan, np.nan, np.nan, 1], [1, 2, 3, 4, 5]])
)
PATTERN = np.array([True, True, False, False, False])


def draw(name, merged=False, **options):
    rng = np.random.default_rng(0)
    task = isf.ProjectionTask(table=TABLE, pattern=PATTERN, count=N, rng=rng, merged=merged)
    return isf.get_projections(name, **options).sample(task)


def assert_shares(values, expected):
    counts = Counter(values.tolist())
    assert set(counts) == set(expected)
    for value, share in expected.items():
        assert counts[value] / N == pytest.approx(share, abs=4 * (share * (1 - share) / N) ** 0.5)


def test_paper_draws_uniform_sizes_and_members():
    drawn = draw("paper")
    assert_shares(drawn[:, :2] @ [1, 2], {1: 1 / 4, 2: 1 / 4, 3: 1 / 2})
    assert_shares(drawn[:, 2:].sum(axis=1), dict.fromkeys([1, 2, 3], 1 / 3))


def test_r_adds_columns_of_any_kind():
    assert_shares(draw("r").sum(axis=1), {2: 1 / 8} | dict.fromkeys([3, 4, 5], 1 / 8 + 1 / 6))


@pytest.mark.parametrize("name", ["paper", "r"])
def test_the_merged_group_takes_only_missing_columns(name):
    assert not draw(name, merged=True)[:, 2:].any()


def test_full_and_anchored():
    assert draw("full").all()
    assert list(draw("anchored").all(axis=0)) == [False, False, False, False, True]


def test_blocks_stay_whole():
    drawn = draw("blocks", blocks=[["x1", "x3"], ["x4", "x5"]])
    assert (drawn[:, [0, 3]] == drawn[:, [2, 4]]).all()
    assert_shares(drawn[:, :2] @ [1, 2], {1: 1 / 4, 2: 1 / 4, 3: 1 / 2})


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [
        ((), "need their blocks"),
        ([["x1"], ["x1"]], "overlap"),
        ([["y"]], "names 'y'"),
        ("x1", "lists"),
    ],
)
def test_bad_blocks(blocks, cause):
    with pytest.raises(isf.InputError, match=cause):
        draw("blocks", blocks=blocks)


def test_one_draw_per_pattern_keeps_the_patterns_order():
    own = isf.get_projections(lambda task: np.tile(task.pattern, (task.count, 1)))
    patterns = np.random.default_rng(0).random((50, 5)) < 0.5
    assert (own.sample_each(TABLE, patterns, np.random.default_rng(0)) == patterns).all()


def test_anchored_without_an_anchor_is_noted():
    sample = isf.study.GaussianWorld(n_rows=60).draw(0)
    score = isf.DRScore(projections="anchored", n_projections=2)
    assert mentions(quick_score(sample.data, "mean", score=score).notes, "MCAR only")


def test_a_single_projection_in_place_of_a_matrix_is_explained():
    complete, data = numeric_table()
    with pytest.raises(isf.ComponentError, match=r"task\.count rows"):
        quick_score(data, complete, score=isf.DRScore(projections=lambda task: task.pattern))
