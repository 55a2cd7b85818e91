"""The compiled forest, against trees worked by hand and a plain implementation."""

import hashlib
import os
from dataclasses import replace
from fractions import Fraction

import llvmlite.binding
import numpy as np
import pytest
from scipy import stats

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


def plain_shares(x, y, query, leaf_size, unordered=()):
    """Every answer that some way of breaking ties between columns gives, in exact arithmetic."""
    cuts = []
    for j in range(x.shape[1] if len(y) > leaf_size and 0 < y.sum() < len(y) else 0):
        levels, cells, asked = np.unique(x[:, j]), x[:, j], query[j]
        if j in unordered:
            order = sorted(levels, key=lambda level, j=j: y[x[:, j] == level].mean())
            places = {level: place for place, level in enumerate(order)}
            cells, asked = np.array([places[cell] for cell in cells]), places.get(asked)
            levels = np.arange(len(levels))
        gains = []
        for threshold in (levels[1:] + levels[:-1]) / 2:
            left = cells <= threshold
            gain = sum(Fraction(int(s.sum()) ** 2, len(s)) for s in (y[left], y[~left]))
            goes_left = left.mean() >= 0.5 if asked is None else asked <= threshold
            gains.append((gain, left == goes_left))
        cuts += [max(gains, key=lambda cut: cut[0])] if gains else []
    best = [kept for gain, kept in cuts if gain == max(gain for gain, _ in cuts)]
    answers = (plain_shares(x[kept], y[kept], query, leaf_size, unordered) for kept in best)
    return set().union(*answers) or {y.mean()}


@pytest.mark.parametrize("unordered", [(), (0, 2)])
@pytest.mark.parametrize("n_rows", [12, 40, 300, 1500])
def test_random_trees_match_a_plain_implementation(n_rows, unordered):
    rng = np.random.default_rng(n_rows)
    x = rng.integers(0, (12, min(n_rows, 60), 5), (n_rows, 3)) * 2.0
    queries = rng.integers(0, x.max(axis=0) + 2, (12, 3))
    y = rng.random(n_rows) < 0.2 + x[:, 0] / 40
    kinds = tuple("unordered" if j in unordered else "numeric" for j in range(3))
    ours = shares(batch_of(x[y], x[~y], queries, kinds), 6)
    for query, share in zip(queries, ours, strict=True):
        answers = plain_shares(x, y, query, 6, unordered)
        assert min(abs(share - answer) for answer in answers) < 2e-9


@pytest.mark.parametrize("n_rows", [30, 400])
def test_a_threshold_lies_between_the_node_s_own_values_in_long_runs_of_one_class(n_rows):
    # A run shares a bin, whose outermost rows have often left the node or were never in it.
    rng = np.random.default_rng(n_rows)
    x = rng.permuted(np.tile(2.0 * np.arange(n_rows), (2, 1)), axis=1).T
    y = (x > 1.6 * n_rows).any(axis=1) ^ (rng.random(n_rows) < 0.05)
    queries = rng.integers(n_rows, 2 * n_rows, (60, 2))
    ours = shares(batch_of(x[y], x[~y], queries), 3)
    for query, share in zip(queries, ours, strict=True):
        assert min(abs(share - answer) for answer in plain_shares(x, y, query, 3)) < 2e-9


def mixed_batch(n_rows):
    rng = np.random.default_rng(n_rows)
    x = np.column_stack([rng.normal(size=(n_rows, 2)), rng.integers(0, (2, 9, 6), (n_rows, 3))])
    kinds = ("numeric",) * 4 + ("unordered",)
    return batch_of(x[: n_rows // 2], x[n_rows // 2 :], np.add(x[::7], [0.1, 0.1, 0, 0, 0]), kinds)


def test_a_prediction_does_not_depend_on_the_other_queries():
    # With one query a node mostly keeps its parent's frame, and with many it moves out.
    batch = mixed_batch(600)
    start = batch.bounds[0, 2]
    together = shares(batch, 40)
    for k in range(0, len(together), 4):
        rows = np.append(batch.rows[:start], start + k)
        alone = replace(batch, rows=rows, bounds=np.array([[0, 300, start, start + 1]]))
        assert shares(alone, 40) == together[k]


def test_a_bootstrap_sample_draws_each_row_equally_often():
    n_rows, n_trees = 7, 4000
    for row in range(n_rows):
        batch = batch_of([0] * (row + 1), [0] * (n_rows - row), [0], seed=row)
        log_odds = fit_forests(batch, n_trees, 99, 0.0, True) + np.log((row + 1) / (n_rows - row))
        counts, share = (n_rows + 1) / (1 + np.exp(-log_odds[0])), (row + 1) / (n_rows + 1)
        law = stats.binom(n_rows + 1, share)
        found = np.bincount(counts.round().astype(int), minlength=n_rows + 2).cumsum() / n_trees
        # The bound of Dvoretzky, Kiefer and Wolfowitz, at 1 in 10,000.
        assert abs(found - law.cdf(range(n_rows + 2))).max() < (np.log(2e4) / 2 / n_trees) ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize("n_draws", [1 << 14, 1 << 15], ids=["slots", "slots and tallies"])
def test_wider_integers_grow_the_same_trees(n_draws):
    batch = mixed_batch(500)
    beside_a_large_fit = replace(
        batch,
        values=np.resize(batch.values, (n_draws, 5)),
        rows=np.concatenate([batch.rows, np.arange(n_draws)]),
        bounds=np.array([batch.bounds[0], len(batch.rows) + np.array([0, 1, 2, 2]) * n_draws // 2]),
        columns=batch.columns[[0, 0]],
        seeds=batch.seeds[[0, 0]],
    )
    forest = isf.get_classifier()
    assert (forest.log_ratio_batch(beside_a_large_fit) == forest.log_ratio_batch(batch)).all()


def test_sorting_each_contrast_equals_sorting_the_table():
    x = np.random.default_rng(0).normal(size=(90, 2)).round(1)
    x[:, 1] = 1 + x[:, 1] * 1e-12 + (x[:, 0] > 0) * 100  # apart only beyond float32
    alone = batch_of(x[:40], x[40:80], x[80:])
    many = replace(
        alone, **{f: np.repeat(getattr(alone, f), 50, 0) for f in ("columns", "bounds", "seeds")}
    )
    forest = isf.get_classifier()
    assert (forest.log_ratio_batch(many)[:10] == forest.log_ratio_batch(alone)).all()


def digest_of_forests():
    batches = map(mixed_batch, (9, 31, 64, 65, 700, 9000))
    ratios = np.concatenate([isf.get_classifier().log_ratio_batch(batch) for batch in batches])
    return hashlib.sha256(ratios.tobytes()).hexdigest()


@pytest.mark.parametrize(("processor", "features"), [("generic", ""), ("haswell", "+avx2")])
@pytest.mark.slow
def test_narrower_vectors_give_the_same_numbers(processor, features):
    if features and not llvmlite.binding.get_host_cpu_features().get("avx512f"):
        pytest.skip("AVX2 is not narrower than this processor's own vectors")
    code = "from tests.plugins.test_forest import *; print(digest_of_forests())"
    settings = os.environ | {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": features}
    assert run_python("-c", code, cwd=ROOT, env=settings).stdout.strip() == digest_of_forests()


@pytest.mark.parametrize(
    "spoil",
    [
        {"rows": np.arange(5) + 1},
        {"rows": np.arange(5) - 1},
        {"values": np.full((5, 1), np.nan)},
        {"bounds": np.array([[0, 2, 2, 5]])},
        {"bounds": np.array([[0, 2, 4, 6]])},
        {"columns": np.ones((1, 2), bool)},
    ],
)
def test_a_malformed_batch_is_refused(spoil):
    with pytest.raises(isf.InputError, match="finite values"):
        isf.get_classifier().log_ratio_batch(replace(batch_of([1, 2], [3, 4], [5]), **spoil))


@pytest.mark.slow
def test_agrees_with_the_scikit_learn_reference():
    case = load_case("iris_mar")
    methods = {name: case.imputed(name) for name in ("truth", "sample", "missforest")}
    ours, reference = (
        scores_over_seeds(case.data, methods, isf.DRScore(name, n_projections=10), 15)
        for name in ("forest", "sklearn-forest")
    )
    gap = ours - reference
    assert (gap.mean().abs() < 4 * gap.sem()).all()
