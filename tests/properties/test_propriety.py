"""No distortion beats the true law, apart from two known limits of the published estimator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import iscores_framework as isf
from iscores_framework.testing import check_propriety, strategies
from iscores_framework.testing.scoring import paired_batch, values_of
from tests.testing.components import LIGHT_SCORES, own_names

ALPHA = 0.001


def gains(score, world, law, n_runs):
    """The score of `law` minus that of the true law, on fresh data sets."""
    differences = []
    for seed in range(n_runs):
        table = isf.IncompleteTable.from_values(world.draw(seed).data.to_numpy())
        true, other = values_of(score, paired_batch(score, table, [world.true_law, law], seed))
        differences.append(other - true)
    return np.array(differences)


def p_of_a_gain(differences):
    return stats.ttest_1samp(differences, 0, alternative="greater").pvalue


@pytest.mark.parametrize("name", LIGHT_SCORES)
def test_proper_under_what_it_declares(name, long_run):
    assert check_propriety(LIGHT_SCORES[name], n_runs=60 if long_run else 20).power > 0


@pytest.mark.parametrize("name", own_names("score"))
def test_proper_at_its_defaults(name, long_run):
    if not long_run and name != "matched":
        pytest.skip("runs with --hypothesis-profile long")
    assert check_propriety(name).power > 0


def test_energy_is_proper_where_complete_rows_mislead_or_are_absent():
    report = check_propriety(LIGHT_SCORES["energy"], worlds=["uniform", "shifted-mixture"])
    assert report.power == 1


@pytest.mark.parametrize("name", ["matched", "energy"])
@given(data=st.data())
def test_proper_in_any_gaussian_world(name, data):
    score = LIGHT_SCORES[name]
    world = data.draw(strategies.worlds(score.proper_under))
    differences = gains(score, world, data.draw(strategies.distortions(world)), n_runs=10)
    assert not p_of_a_gain(differences) < ALPHA / settings().max_examples


def test_known_limit_anchored_dr_prefers_a_little_too_much_noise():
    world = isf.study.WORLDS["gaussian-4-mar"]
    score = isf.DRScore(projections="anchored", n_projections=10)
    assert p_of_a_gain(gains(score, world, world.law(noise=1.2), n_runs=400)) < ALPHA


def test_known_limit_dr_barely_sees_a_shift_that_matched_sees():
    world, n_runs = isf.study.WORLDS["gaussian-4-mcar"], 60
    dr, matched = (
        stats.binomtest(
            int((gains(score, world, world.law(shift=0.5), n_runs) < 0).sum()), n_runs
        ).proportion_ci(1 - ALPHA)
        for score in (isf.DRScore(n_projections=10), LIGHT_SCORES["matched"])
    )
    assert dr.low < 0.5 < dr.high < matched.low
