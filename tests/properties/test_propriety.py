"""No distortion beats the true law, apart from the known limits that are pinned here."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import stats

import iscores_framework as isf
from iscores_framework.study.arena.baselines import MaskedRmse
from iscores_framework.testing import check_propriety, strategies
from iscores_framework.testing.propriety import gains_on
from tests.testing.components import LIGHT_SCORES, own_names

ALPHA = 0.001
FAVOUR_COPIES = ["dr", "dr-r", "matched", "energy-distance"]


def gains(score, world, laws, n_runs):
    """Data sets by laws: each law's score minus the true law's. A score of NaN raises."""
    return np.array([gains_on(score, world, laws, 0, run, isf.Workers()) for run in range(n_runs)])


def wins(differences, alpha):
    """For each law, whether it gains more than chance explains."""
    assert np.isfinite(differences).all()
    bound = stats.t.isf(alpha, len(differences) - 1) * stats.sem(differences)
    return differences.mean(axis=0) > bound


def assert_proper_in_drawn_worlds(score, n_examples, spared=()):
    @settings(max_examples=n_examples, phases=[Phase.generate])
    @given(st.data(), strategies.worlds(score.proper_under, hard=True))
    def proper(data, world):
        drawn = data.draw(st.lists(strategies.distortions(world), min_size=2, max_size=2))
        laws = [law for law in [world.law("spread", 0), *drawn] if law.kind not in spared]
        assert not wins(gains(score, world, laws, 8), ALPHA / (3 * n_examples)).any(), "improper"

    proper()


@pytest.mark.parametrize("name", LIGHT_SCORES)
def test_proper_under_what_it_declares(name, long_run):
    assert check_propriety(LIGHT_SCORES[name], n_runs=60 if long_run else 8).power > 0


@pytest.mark.parametrize("name", own_names("score"))
def test_proper_at_its_defaults(name, long_run):
    if not long_run:
        pytest.skip("runs with --hypothesis-profile long")
    assert check_propriety(name).power > 0


def test_energy_is_proper_where_complete_rows_mislead_or_are_absent():
    report = check_propriety(
        LIGHT_SCORES["energy"], worlds=["uniform", "shifted-mixture"], n_runs=10
    )
    assert report.power == 1


@pytest.mark.parametrize("name", own_names("score"))
@pytest.mark.slow
def test_proper_in_hard_worlds(name, long_run):
    spared = ["copies"] if name in FAVOUR_COPIES else []
    assert_proper_in_drawn_worlds(LIGHT_SCORES[name], 100 if long_run else 5, spared)


@pytest.mark.parametrize(
    ("score", "cause"), [(MaskedRmse(), "improper"), (lambda task: np.nan, "not a finite number")]
)
def test_that_property_can_fail(score, cause):
    with pytest.raises(AssertionError, match=cause):
        assert_proper_in_drawn_worlds(isf.get_score(score), 5)


# The gains are 0.34 and 1.2 standard deviations, so these runs give five standard errors.
@pytest.mark.parametrize(("name", "n_runs"), [("dr", 220), ("matched", 20)])
@pytest.mark.slow
def test_known_limit_copied_values_beat_the_true_law(name, n_runs):
    world = isf.study.CopulaWorld()
    assert wins(gains(LIGHT_SCORES[name], world, [world.law("copies", 1)], n_runs), ALPHA)


@pytest.mark.slow
def test_known_limit_anchored_dr_prefers_a_little_too_much_noise():
    world = isf.study.WORLDS["gaussian-4-mar"]
    score = isf.DRScore(projections="anchored", n_projections=10)
    assert wins(gains(score, world, [world.law(noise=1.2)], n_runs=400), ALPHA)


@pytest.mark.slow
def test_known_limit_dr_barely_sees_a_shift_that_matched_sees():
    world, n_runs = isf.study.WORLDS["gaussian-4-mcar"], 60
    dr, matched = (
        stats.binomtest(
            int((gains(score, world, [world.law(shift=0.5)], n_runs) < 0).sum()), n_runs
        ).proportion_ci(1 - ALPHA)
        for score in (isf.DRScore(n_projections=10), LIGHT_SCORES["matched"])
    )
    assert dr.low < 0.5 < dr.high < matched.low
