"""The guided score: what it prefers, its standard errors, and its diagnosis."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import iscores_framework as isf
from iscores_framework.study import WORLDS, GaussianWorld
from iscores_guided import GuidedScore
from iscores_guided.contrast import Contrast, Copies
from tests.benchmarks.guided import GOOD, SCORE, difference, draw, judge, simulate
from tests.cases import DATA, find

NARROW = GaussianWorld(4, "MAR")


def compare(data, methods, **options):
    options = {"score": "guided", "rng": 0, "n_jobs": 1, "progress": False} | options
    return isf.compare(data, methods, **options)


def situation(name):
    return pd.read_csv(DATA / "situations" / f"{name}.csv")


def standard_errors_above_zero(values):
    return np.mean(values) / np.std(values, ddof=1) * np.sqrt(len(values))


def hide(values, column, rng, share=0.3, columns=None):
    """A table with holes in one column, and the true cells."""
    mask = np.zeros(values.shape, bool)
    mask[:, column] = rng.random(len(values)) < share
    return isf.IncompleteTable.from_values(np.where(mask, np.nan, values), columns), values[mask]


def problem(table, cells, rng):
    plan, found = judge(table, {"only": [cells]}, rng)
    [words] = SCORE.diagnose(plan, found["only"])["problem"]
    return words


@pytest.mark.parametrize("name", ["gaussian-4-mar", "uniform", "spiral-mar"])
def test_the_true_law_beats_each_distortion(name):
    world, gaps = WORLDS[name], []
    for rng in map(np.random.default_rng, range(8)):
        table, _ = simulate(world, rng)
        laws = {"true": world.true_law, **world.distortions}
        _, found = judge(table, {k: draw(law, table, rng, 1) for k, law in laws.items()}, rng)
        gaps.append([difference(found["true"], found[k])[0] for k in world.distortions])
    assert min(map(standard_errors_above_zero, np.transpose(gaps))) > 3


def test_the_truth_scores_zero_with_the_spread_that_its_influences_state():
    values, errors = [], []
    for rng in map(np.random.default_rng, range(60)):
        table, truth = simulate(replace(NARROW, n_rows=150), rng)
        [estimate] = judge(table, {"truth": [truth]}, rng)[1]["truth"]
        values.append(estimate.value)
        errors.append(np.linalg.norm(estimate.influence))
    assert abs(standard_errors_above_zero(values)) < 3
    assert abs(np.log(np.mean(errors) / np.std(values, ddof=1))) < 3 / np.sqrt(2 * len(values))


def test_copying_observed_values_earns_nothing_against_the_right_model():
    leads = []
    for rng in map(np.random.default_rng, range(12)):
        table, _ = simulate(WORLDS["gaussian-4-mcar"], rng)
        _, found = judge(table, {m: draw(m, table, rng, 3) for m in GOOD}, rng)
        leads.append([difference(found["norm"], found[m])[0] for m in GOOD[1:]])
    assert min(map(standard_errors_above_zero, np.transpose(leads))) > 2


@pytest.mark.parametrize("groups", [None, np.arange(30) // 3])
def test_the_distance_is_a_sum_over_pairs_of_independent_rows(groups):
    rng, h = np.random.default_rng(0), 12
    loads, left_over = rng.normal(size=(3, 30)), rng.normal(size=(4, 30))
    contrast = Contrast(h, (loads @ left_over.T)[None], loads[None], left_over[None])
    copies = Copies(np.array([0, 0]), np.array([0, 5]), np.array([20, 20]), np.ones(2))
    [[value]], _ = contrast.distance(slice(None), slice(None), groups, copies)

    units = np.arange(30) if groups is None else groups
    counted = units[:, None] != units
    share_of_pairs = counted[:h, :h].mean()
    counted[[0, 5], 20] = counted[20, [0, 5]] = False
    products = (loads.T @ loads) * (left_over.T @ left_over)
    assert value == pytest.approx(products[counted].sum() / share_of_pairs, rel=1e-4)


def test_holes_beyond_all_observed_rows_are_counted_in_one_warning():
    rng = np.random.default_rng(0)
    table, truth = simulate(WORLDS["shifted-mixture"], rng)
    plan, _ = judge(table, {"truth": [truth]}, rng)
    [note] = plan.notes
    n_judged = sum(column.n_judged for column in plan.columns)
    assert (note.code, note.is_warning) == ("holes-not-judged", True)
    assert f"{1500 - n_judged:,} of the table's 1,500" in note


def test_holes_at_the_edge_of_the_observed_rows_settle_nothing():
    problems = []
    for rng in map(np.random.default_rng, range(6)):
        table, truth = simulate(WORLDS["shifted-mixture"], rng)
        plan, found = judge(table, {"truth": [truth]}, rng)
        problems += list(SCORE.diagnose(plan, found["truth"])["problem"] != "")
    # The guides extrapolate here. With ordinary standard errors, most columns would be faulted.
    assert np.mean(problems) < 0.1 + 3 * np.sqrt(0.1 * 0.9 / len(problems))


def test_a_few_absurd_cells_make_a_method_worse():
    methods = {"diverged": situation("plain_diverged"), "cart": "cart"}
    assert list(compare(situation("plain"), methods).worse) == ["diverged"]


def test_copies_of_a_row_count_once():
    rng = np.random.default_rng(0)
    table, truth = simulate(NARROW, rng)
    rows = np.arange(table.n_rows).repeat(3)
    once, thrice = replace(table, groups=np.arange(400)), replace(table.take(rows), groups=rows)
    first, second = (
        judge(each, {"truth": [cells]}, np.random.default_rng(1))[1]["truth"][0]
        for each, cells in ((once, truth), (thrice, truth[table.holes_of(rows)]))
    )
    assert second.value == first.value
    np.testing.assert_array_equal(np.bincount(rows, second.influence), first.influence)


def test_the_truth_of_repeated_rows_is_not_called_worse():
    methods = {"truth": situation("repeated_rows_truth"), "cart": "cart", "norm": "norm"}
    assert "truth" not in compare(situation("repeated_rows"), methods).worse


def test_the_rows_of_a_group_share_a_fold():
    rng = np.random.default_rng(0)
    table = replace(simulate(NARROW, rng)[0], groups=np.arange(400) // 4)
    plan, _ = judge(table, {}, rng)
    for column in plan.columns:
        folds = pd.Series(column.folds).groupby(table.groups[plan.rows[column.rows]])
        assert (folds.nunique() == 1).all()


def test_cells_that_do_not_apply_are_not_taken_for_observed():
    rng = np.random.default_rng(0)
    table, truth = hide(NARROW.simulate(rng)[0], 1, rng)
    skipped = ~table.mask[:, 1] & (rng.random(400) < 0.4)
    values = np.where(skipped[:, None] & (np.arange(4) == 1), 0, table.values)
    table = replace(table, values=values)
    assert problem(table, truth, rng) != ""
    assert problem(replace(table, not_applicable={"x2": skipped}), truth, rng) == ""


def test_a_cap_and_an_unscored_column_are_noted():
    data = NARROW.draw(0).data
    data.loc[0, "x1"] = np.nan
    ranking = compare(data, ["mean", "norm"], score=GuidedScore(max_rows=60))
    notes = {note.code: note for note in ranking.notes}
    assert "120 rows" in notes["rows-sampled"]
    assert "'x1'" in notes["columns-not-scored"]
    assert list(ranking.worse) == ["mean"]


def test_a_table_with_too_few_holes_is_refused():
    values = np.random.default_rng(0).normal(size=(50, 3))
    values[:3, 0] = np.nan
    with pytest.raises(isf.InputError, match="at least 4 missing cells"):
        judge(isf.IncompleteTable.from_values(values), {}, np.random.default_rng(0))


@pytest.mark.parametrize(("n_rows", "n_columns"), [(37, 2), (301, 5), (130, 30), (1900, 3)])
def test_numbers_do_not_depend_on_workers_or_on_other_methods(n_rows, n_columns):
    rng = np.random.default_rng(n_rows)
    data = pd.DataFrame(rng.normal(size=(n_rows, n_columns)) + rng.normal(size=(n_rows, 1)))
    data[0] = pd.qcut(data[0], 3, labels=[*"abc"])
    data = data.mask(rng.random(data.shape) < 0.25)
    methods = ["mean", "cart", "norm", "sample", "pmm"]
    among = compare(data, methods, n_imputations=1, n_jobs=2).table[["score", "se"]]
    for method in ("cart", "pmm"):
        alone = compare(data, [method], n_imputations=1).table[["score", "se"]]
        assert alone.loc[method].tolist() == among.loc[method].tolist()


def test_a_wide_table_with_few_rows_tells_the_mean_from_a_model():
    data = situation("wide").iloc[:, :100]
    assert list(compare(data, ["mean", "norm"], n_imputations=2).worse) == ["mean"]


@pytest.mark.parametrize(
    ("path", "poor"), [("pima", {"sample", "norm-predict"}), ("house_votes", {"mean"})]
)
def test_poor_methods_are_ruled_out_on_real_tables(path, poor):
    data = isf.read_table(find(f"incomplete/{path}.csv"))
    assert set(compare(data, ["cart", *sorted(poor)], n_imputations=2).worse) == poor


FAULTS = {
    "": lambda signal, noise, rng: signal + noise,
    "too narrow": lambda signal, noise, rng: signal + noise / 3,
    "too wide": lambda signal, noise, rng: signal + noise * 2,
    "too high": lambda signal, noise, rng: signal + noise + 0.8,
    "too low": lambda signal, noise, rng: signal + noise - 0.8,
    "unrelated to the other columns": lambda signal, noise, rng: rng.permutation(signal + noise),
    "wrong shape": lambda signal, noise, rng: signal + np.where(noise > 1.28, 3, -1 / 3),
}


@pytest.mark.parametrize("words", FAULTS)
def test_the_diagnosis_names_the_fault_of_a_column_of_numbers(words):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(2500, 3))
    signal, noise = values[:, 1] + values[:, 2], values[:, 0].copy()
    values[:, 0] += signal
    table, _ = hide(values, 0, rng)
    holes = table.mask[:, 0]
    assert problem(table, FAULTS[words](signal[holes], noise[holes], rng), rng) == words


@pytest.mark.parametrize("n_levels", [3, 40])
def test_the_diagnosis_names_the_level_that_is_too_common(n_levels):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(1000, 2))
    values[:, 0] = np.floor(pd.Series(values.sum(axis=1)).rank(pct=True) * (n_levels - 1e-9))
    levels = tuple(f"l{k}" for k in range(n_levels))
    columns = isf.Column("kind", "unordered", levels), isf.Column("x")
    table, truth = hide(values, 0, rng, columns=columns)
    mode = pd.Series(table.values[:, 0]).mode()[0]
    assert problem(table, truth, rng) == ""
    assert problem(table, np.full(len(truth), mode), rng) == f"'l{mode:.0f}' is too common"


def test_a_clear_but_slight_difference_is_not_a_problem():
    rng = np.random.default_rng(0)
    table, truth = hide(rng.normal(size=(10_000, 3)), 0, rng)
    plan, found = judge(table, {"narrow": [0.85 * truth]}, rng)
    column = SCORE.diagnose(plan, found["narrow"]).iloc[0]
    assert column["value"] < -3 * column["se"]
    assert column["problem"] == ""


def test_cart_is_seldom_faulted_on_gaussian_tables():
    problems = []
    for rng in map(np.random.default_rng, range(10)):
        table, _ = simulate(NARROW, rng)
        plan, found = judge(table, {"cart": draw("cart", table, rng)}, rng)
        problems += list(SCORE.diagnose(plan, found["cart"])["problem"] != "")
    assert np.mean(problems) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / len(problems))


@pytest.mark.slow
def test_true_values_in_a_handful_of_holes_are_seldom_faulted():
    problems = []
    for rng in map(np.random.default_rng, range(80)):
        values = rng.normal(size=(100, 5)) + rng.normal(size=(100, 1))
        holes = rng.random(values.shape).argsort(axis=0) < 4
        table = isf.IncompleteTable.from_values(np.where(holes, np.nan, values))
        plan, found = judge(table, {"truth": [values[holes]]}, rng)
        problems += list(SCORE.diagnose(plan, found["truth"])["problem"] != "")
    assert np.mean(problems) < 0.02 + 3 * np.sqrt(0.02 * 0.98 / len(problems))


def test_one_spoilt_column_takes_the_blame_alone():
    sample = GaussianWorld(5, "MCAR").draw(0)
    spoilt = sample.complete.assign(x3=sample.data["x3"].fillna(0))
    problems = compare(sample.data, {"spoilt": spoilt}).diagnose().loc["spoilt", "problem"]
    assert problems[problems != ""].to_dict() == {"x3": "too narrow"}
