"""The compiled forest, against trees worked by hand and a plain implementation."""

import os
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import iscores_framework as isf
from iscores_forest.forest import fit_forests
from tests.cases import ROOT, load_case
from tests.helpers import run_python, scores_over_seeds


def batch_of(observed, imputed, query, kinds=None, seed=0):
    values = np.array([*observed, *imputed, *query], dtype=float).reshape(-1, np.size(query[0]))
    return isf.ContrastBatch(
        values=values,
        kinds=kinds or ("numeric",) * values.shape[1],
        columns=np.ones((1, values.shape[1]), dtype=bool),
        rows=np.arange(len(values)),
        bounds=np.cumsum([[0, len(observed), len(imputed), len(query)]], axis=1),
        seeds=np.array([seed]),
    )


def shares(batch, leaf_size):
    """The class-1 share in each query's leaf, in one tree on all rows."""
    _, b, c, _ = batch.bounds[0]
    log_odds = fit_forests(batch, 1, leaf_size, 0.0, False)[:, 0] + np.log(b / (c - b))
    return 1 / (1 + np.exp(-log_odds))


def test_splits_and_leaf_shares_worked_by_hand():
    # 1 2 3 4 5 6 7 8 have classes 1 1 1 0 1 0 0 0 -> 4.5 loses to 3.5, the first of two best cuts.
    batch = batch_of([1, 2, 3, 5], [4, 6, 7, 8], [0, 3.5, 3.51, 5.5, 5.51, 9])
    assert shares(batch, 8) == pytest.approx([0.5] * 6)
    assert shares(batch, 5) == pytest.approx([1, 1, 0.2, 0.2, 0.2, 0.2], abs=2e-9)
    assert shares(batch, 4) == pytest.approx([1, 1, 0.5, 0.5, 0, 0], abs=2e-9)


def test_pure_leaves_are_clipped_or_smoothed():
    batch = batch_of([1, 2, 3], [4, 5, 6], [0, 9])
    assert fit_forests(batch, 1, 5, 0.0, False)[:, 0] == pytest.approx(np.log([1e9, 1e-9]))
    smoothed = isf.get_classifier().log_ratio_batch(replace(batch, smoothed=True))
    assert smoothed[:, 0] == pytest.approx(np.log([4, 1 / 4]))


def test_repeated_rows_count_as_draws():
    batch = batch_of([1], [2], [1, 2])
    repeated = replace(
        batch, rows=np.array([0] * 6 + [1] * 6 + [2, 3]), bounds=np.array([[0, 6, 12, 14]])
    )
    assert shares(batch, 10) == pytest.approx([0.5, 0.5])
    assert shares(repeated, 10) == pytest.approx([1, 0], abs=2e-9)


def test_levels_are_ordered_by_share_and_an_unseen_one_follows_the_majority():
    batch = batch_of([0, 0, 2, 2, 2, 1], [1, 1, 1, 0], [0, 1, 2, 3], ("unordered",))
    assert shares(batch, 9) == pytest.approx([5 / 6, 1 / 4, 5 / 6, 5 / 6])


def test_ties_between_columns_are_broken_at_random():
    rows = [[0, 0]] * 3, [[1, 1]] * 3, [[0, 1]]
    first_column = [shares(batch_of(*rows, seed=seed << 20), 1)[0] for seed in range(400)]
    assert np.mean(first_column) == pytest.approx(0.5, abs=4 * 0.5 / 400**0.5)


def plain_shares(x, y, query, leaf_size):
    """Every answer that some way of breaking ties between columns gives, in exact arithmetic."""
    cuts = []
    for j in range(x.shape[1] if len(y) > leaf_size and 0 < y.sum() < len(y) else 0):
        levels = np.unique(x[:, j])
        gains = []
        for threshold in (levels[1:] + levels[:-1]) / 2:
            sides = y[x[:, j] <= threshold], y[x[:, j] > threshold]
            gains.append((sum(Fraction(int(s.sum()) ** 2, len(s)) for s in sides), -threshold, j))
        cuts += [max(gains)] if gains else []
    if not cuts:
        return {y.mean()}
    answers = set()
    for _, negated, j in [cut for cut in cuts if cut[0] == max(cuts)[0]]:
        kept = (x[:, j] <= -negated) == (query[j] <= -negated)
        answers |= plain_shares(x[kept], y[kept], query, leaf_size)
    return answers


@pytest.mark.parametrize("n_rows", [12, 40, 300, 1500])
def test_random_trees_match_a_plain_implementation(n_rows):
    rng = np.random.default_rng(n_rows)
    x, queries = rng.integers(-6, 6, (n_rows, 3)) * 2.0, rng.integers(-13, 13, (12, 3))
    y = rng.random(n_rows) < 0.5 + x[:, 0] / 40
    ours = shares(batch_of(x[y], x[~y], queries), 6)
    for query, share in zip(queries, ours, strict=True):
        assert min(abs(share - answer) for answer in plain_shares(x, y, query, 6)) < 2e-9


def test_sorting_each_contrast_equals_sorting_the_table():
    x = np.random.default_rng(0).normal(size=(90, 2)).round(1)
    x[:, 1] = 1 + x[:, 1] * 1e-12 + (x[:, 0] > 0) * 100  # apart only beyond float32
    alone = batch_of(x[:40], x[40:80], x[80:])
    many = replace(
        alone, **{f: np.repeat(getattr(alone, f), 50, 0) for f in ("columns", "bounds", "seeds")}
    )
    forest = isf.get_classifier()
    assert (forest.log_ratio_batch(many)[:10] == forest.log_ratio_batch(alone)).all()


def test_a_processor_without_avx512_gives_the_same_numbers(tmp_path):
    code = (
        "from tests.plugins.test_forest import *;"
        "x = np.random.default_rng(0).normal(size=(9000, 3));"
        "sizes = 512, 513, 2048, 2049, 4096, 4097;"  # around each change of the look-up
        "batches = [batch_of(x[:n], x[n : 2 * n], x[-200:]) for n in sizes];"
        "print(sum(isf.get_classifier().log_ratio_batch(batch).sum() for batch in batches))"
    )
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    ours, theirs = (run_python("-c", code, cwd=ROOT, env=env).stdout for env in (None, generic))
    assert float(ours) == float(theirs)


@pytest.mark.parametrize("spoil", [{"rows": np.arange(5) + 9}, {"values": np.full((5, 1), np.nan)}])
def test_a_malformed_batch_is_refused(spoil):
    with pytest.raises(isf.InputError, match="finite values"):
        isf.get_classifier().log_ratio_batch(replace(batch_of([1, 2], [3, 4], [5]), **spoil))


def test_agrees_with_the_scikit_learn_reference():
    case = load_case("iris_mar")
    methods = {name: case.imputed(name) for name in ("truth", "sample", "missforest")}
    ours, reference = (
        scores_over_seeds(case.data, methods, isf.DRScore(name, n_projections=10), 15)
        for name in ("forest", "sklearn-forest")
    )
    gap = ours - reference
    assert (gap.mean().abs() < 4 * gap.sem()).all()
