"""`find_counterexample` on scores whose faults are known."""

import numpy as np
import pytest

import iscores_framework as isf
from iscores_framework.study import CopulaWorld
from iscores_framework.testing import ProprietyError, find_counterexample, strategies
from tests.testing import faults


class ClaimsMar(isf.IScore):
    proper_under = "MAR"

    def score(self, task):
        return faults.sees_only_margins(task)


@pytest.mark.parametrize(
    ("score", "world", "kinds"),
    [
        (faults.aims_at_too_little_spread, CopulaWorld(), ["spread"]),
        (faults.rewards_copies, CopulaWorld(), ["copies"]),
        (ClaimsMar(), CopulaWorld(missingness="MAR"), ["spread", "location", "dependence"]),
    ],
)
def test_the_fault_is_found_and_the_printed_code_shows_it_again(score, world, kinds, capsys):
    found = find_counterexample(score)
    assert found.world == world
    assert found.kind in kinds
    assert found.code in capsys.readouterr().out
    with pytest.raises(ProprietyError, match="not proper") as caught:
        exec(found.code, {"score": score})
    assert caught.value.report.table["gain"].item() == pytest.approx(found.gain)


def test_the_world_shrinks_to_what_the_fault_needs():
    def fails_on_categories(task):
        has_category = "unordered" in task.table.kinds
        return faults.aims_at_too_little_spread(task) if has_category else 0.0

    world = find_counterexample(fails_on_categories).world
    assert world == CopulaWorld(world.margins)
    assert sorted(world.margins) == ["category", "normal"]


@pytest.mark.slow
def test_a_lead_that_is_chance_is_not_reported(capsys):
    def noise(task):
        return np.sin(1e6 * task.cells.sum())

    assert find_counterexample(noise, n_worlds=2) is None
    assert not capsys.readouterr().out


def test_a_margin_excuses_a_small_gain():
    settings = {"worlds": [CopulaWorld()], "n_worlds": 1}
    assert find_counterexample(faults.rewards_copies, margin=0.05, **settings)
    assert not find_counterexample(faults.rewards_copies, margin=0.15, **settings)


def test_other_worlds_can_be_searched():
    found = find_counterexample(ClaimsMar(), worlds=strategies.worlds("MAR"))
    assert found.world.n_columns == 2


def test_nan_is_an_error_and_no_pass():
    with pytest.raises(AssertionError, match="not a finite number"):
        find_counterexample(lambda task: np.nan)


@pytest.mark.parametrize(
    "setting", [{"under": "MNAR"}, {"n_worlds": 0}, {"alpha": 1}, {"worlds": []}]
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(isf.InputError, match=next(iter(setting))):
        find_counterexample("matched", **setting)
