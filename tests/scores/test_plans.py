"""The contrasts that the scores plan, checked row by row against their definitions."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from scipy import stats

import iscores_framework as isf
from iscores_framework.scores.dr.plan import PlanSettings, make_plan
from iscores_framework.tables.patterns import find_patterns


@dataclass(frozen=True)
class Recorder(isf.DensityRatio):
    """Keeps each contrast as its projection and the row numbers, which column 0 carries."""

    seen: list = field(default_factory=list, repr=False)  # a note prints the classifier

    def log_ratio(self, contrast):
        raise AssertionError

    def log_ratio_batch(self, batch):
        numbers = batch.values[batch.rows, 0].astype(int)
        for columns, (a, b, c, d) in zip(batch.columns, batch.bounds, strict=True):
            self.seen.append((columns, numbers[a:b], numbers[b:c], numbers[c:d]))
        return np.zeros(batch.query_counts.sum())


def numbered_table(n_rows=150, n_columns=6, rate=0.25):
    rng = np.random.default_rng(0)
    values = np.where(
        rng.random((n_rows, n_columns)) < rate, np.nan, rng.normal(size=(n_rows, n_columns))
    )
    values[:, 0] = np.arange(n_rows)
    return isf.IncompleteTable.from_values(values)


def contrasts(table, name, filling=0.0, folds=None, **options):
    score = isf.get_score(name, classifier=Recorder(), **options)
    cells = np.full(table.mask.sum(), filling)
    score.score(isf.ScoreTask(table=table, cells=cells, rng=np.random.default_rng(0), folds=folds))
    assert score.classifier.seen
    return score.classifier.seen


def test_dr_classes_and_balancing():
    table, branches = numbered_table(rate=0.5), set()
    for columns, observed, imputed, query in contrasts(table, "dr", n_projections=10):
        lacks, pattern = table.mask[:, columns], table.mask[query[0]]
        assert (table.mask[query] == pattern).all()
        whole = set(np.flatnonzero(~lacks.any(axis=1)))
        same = set(np.flatnonzero((lacks == pattern[columns]).all(axis=1))) - set(query)
        others = set(range(table.n_rows)) - whole - same - set(query)
        assert len(whole) >= 3
        assert same
        assert len(observed) == len(imputed) == max(len(whole), len(same))
        if len(same) >= len(whole):
            branches.add("resample observed")
            assert set(observed) <= whole
            assert set(imputed) == same
        elif len(same) < 0.75 * len(whole) and others:
            branches.add("fill up")
            assert set(observed) == whole
            assert sorted(row for row in imputed if row not in others) == sorted(same)
        else:
            branches.add("resample imputed")
            assert set(observed) == whole
            assert set(imputed) <= same
    assert len(branches) == 3


def test_dr_r_halves_by_row_order_and_merges_lone_rows():
    table = numbered_table()
    _, group, counts = np.unique(table.mask, axis=0, return_inverse=True, return_counts=True)
    expected = {frozenset(np.flatnonzero(counts[group] == 1))}
    for label in np.flatnonzero(counts > 1):
        rows = np.flatnonzero((group == label) & table.mask.any(axis=1))
        expected |= {frozenset(rows[: len(rows) // 2]), frozenset(rows[len(rows) // 2 :])}
    assert {frozenset(query) for *_, query in contrasts(table, "dr-r")} == expected - {frozenset()}


@pytest.mark.parametrize("name", ["dr", "matched"])
def test_the_plan_ignores_imputed_values(name):
    plans = (contrasts(numbered_table(), name, filling, n_projections=5) for filling in (0.0, 9.0))
    for first, second in zip(*plans, strict=True):
        assert all(map(np.array_equal, first, second))


@pytest.mark.parametrize("name", ["dr", "matched"])
def test_holdout_takes_the_classes_from_different_folds_both_ways(name):
    folds, sides = np.arange(150) % 2 == 0, set()
    for _, observed, imputed, _ in contrasts(numbered_table(), name, folds=folds, n_projections=5):
        [side] = set(folds[imputed])
        assert (folds[observed] != side).all()
        sides.add(side)
    assert sides == {False, True}


# By rejection, and from a list. Each looks at the class that balancing leaves alone.
@pytest.mark.parametrize(("cap", "imputed"), [(30, True), (800, False)])
def test_a_capped_class_is_a_uniform_sample(cap, imputed):
    table = numbered_table(2000, 2)
    drawn = [contrast[1 + imputed] for contrast in contrasts(table, "dr", max_class_size=cap)]
    assert {len(set(rows)) for rows in drawn} == {cap}
    counts = np.bincount(np.concatenate(drawn), minlength=2000)[table.mask[:, 1] == imputed]
    assert stats.chisquare(counts).pvalue > 0.001


def plan_of(table, effort=1.0, **options):
    settings, rng = PlanSettings.of(isf.DRScore(**options)), np.random.default_rng(0)
    patterns, projections = find_patterns(table.mask), isf.get_projections()
    return make_plan(table, patterns, settings, projections, None, effort, rng)


@pytest.mark.parametrize(
    ("shape", "options", "per_half"),
    [
        ((150, 4), {"aggregate": "pooled"}, 50),
        ((3000, 10), {}, None),
        ((3000, 10), {"n_projections": 40}, 40),
        ((9000, 18), {}, None),
    ],
)
def test_the_number_of_fits(shape, options, per_half):
    plan = plan_of(numbered_table(*shape), **options)
    if per_half:
        assert np.bincount(plan.test_sets)[0] == per_half
    else:
        assert 3000 <= len(plan.test_sets) <= 5000


@pytest.mark.parametrize("n_rows", [1_000, 4_000, 20_000, 50_000])
def test_a_table_with_many_patterns_keeps_to_about_4000_fits(n_rows):
    rng = np.random.default_rng(0)
    complete = rng.normal(size=(n_rows, 20))
    data = np.where(rng.random(complete.shape) < 0.1, np.nan, complete)
    assert 2_500 < len(contrasts(isf.IncompleteTable.from_values(data), "dr")) <= 4_200


def test_matched_pairs_nearest_rows_and_keeps_pairs_together():
    values = np.column_stack([np.arange(90.0), np.where(np.arange(90) % 9 == 0, np.nan, 1.0)])
    seen = contrasts(isf.IncompleteTable.from_values(values), "matched", n_projections=4)
    assert len(seen) == 4 * 5
    for _, observed, imputed, query in seen:
        assert (len(observed), len(query)) == (7, 6)
        assert sorted([*imputed, *query[3:]]) == list(range(0, 90, 9))
        assert (np.abs(np.r_[observed, query[:3]] - np.r_[imputed, query[3:]]) == 1).all()


@pytest.mark.parametrize("name", ["dr", "matched"])
def test_a_test_row_never_meets_its_group_in_training(name):
    groups = np.random.default_rng(0).permutation(300) // 5
    table = replace(numbered_table(300, 4), groups=groups)
    seen = contrasts(table, name, n_projections=5)
    for _, observed, imputed, query in seen:
        assert not set(groups[query]) & {*groups[observed], *groups[imputed]}
        assert name == "dr" or len(observed) == len(imputed)
    if name == "dr":
        tested = np.unique(np.concatenate([query for *_, query in seen]))
        assert tested.tolist() == np.flatnonzero(table.mask.any(axis=1)).tolist()


@pytest.mark.parametrize("name", ["dr", "matched"])
def test_a_filler_is_not_compared_with_an_imputed_cell(name):
    table = numbered_table()
    skipped = ~table.mask[:, 1] & (np.arange(150) % 3 == 0)
    table, met = replace(table, not_applicable={"x2": skipped}), set()
    for columns, observed, imputed, query in contrasts(table, name, n_projections=20):
        is_imputed = bool(columns[1] and table.mask[query[-1], 1])
        met.add((is_imputed, skipped[[*observed, *imputed]].any()))
    assert met >= {(True, False), (False, True)}
    assert (True, True) not in met


@pytest.mark.parametrize(("effort", "precision"), [(1.0, 1.0), (0.2, 0.2 / 2.5)])
def test_fits_go_to_the_small_test_sets_at_the_same_precision(effort, precision):
    table = numbered_table(1000, 7, rate=0.03)
    even, plan = plan_of(table, n_projections=100), plan_of(table, effort)
    fits, sizes = np.bincount(plan.test_sets), plan.n_queries
    paired = plan.groups < plan.groups.max()
    assert fits[paired & (sizes == 1)].min() > 2 * fits[sizes > 10].max()
    assert plan.work / even.work == pytest.approx(precision, rel=0.1)
