"""The simulated worlds, the masks and the yardsticks."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import iscores_framework as isf
from iscores_framework.study import WORLDS, mar_mask, mcar_mask, truth
from tests.helpers import encoded, mixed_table


def moments(values):
    """Per row: each cell, each product of two, and each fourth power."""
    products = (values[:, :, None] * values[:, None, :]).reshape(len(values), -1)
    return np.hstack([values, products, values**4])


def largest_z(world, law):
    """How far the imputed rows' moments lie from those of the true rows."""
    gaps = []
    for seed in range(4):
        sample = world.draw(seed)
        table = encoded(sample.data)
        imputed = law.impute(isf.ImputeTask(table=table, rng=np.random.default_rng(seed + 99)))
        gaps.append(moments(imputed) - moments(sample.complete.to_numpy()[table.origin]))
    gaps = np.vstack(gaps)
    gaps = gaps[:, gaps.any(axis=0)]
    return np.abs(gaps.mean(axis=0) / stats.sem(gaps)).max()


@pytest.mark.parametrize("name", [name for name in WORLDS if name != "spiral-mar"])
def test_the_true_law_is_true_and_the_conditional_mean_is_not(name):
    world = WORLDS[name]
    assert largest_z(world, world.true_law) < 4.5
    assert (
        largest_z(world, world.distortions.get("conditional mean") or world.distortions["loess"])
        > 4.5
    )


def test_the_uniform_worlds_mechanism():
    sample = isf.study.UniformWorld(30_000).draw(0)
    x1, holes = sample.complete["x1"], sample.data.isna()
    for happened, chance in (
        (holes["x1"], 1 / 3),
        (holes["x2"], (2 - x1) / 3),
        (~holes.any(axis=1), x1 / 3),
    ):
        residuals = (happened - chance) * x1
        assert abs(residuals.mean()) < 4 * residuals.sem()


@pytest.mark.parametrize("mask", [mcar_mask, mar_mask])
@pytest.mark.parametrize("rate", [0.1, 0.2])
def test_masks_hide_the_asked_share(mask, rate):
    complete, _ = mixed_table(500)
    shares = pd.Series(mask(complete, rate, rng=seed).mean() for seed in range(30))
    assert abs(shares.mean() - rate) < 4 * shares.sem()


def test_the_mar_mask_depends_on_what_stays_observed():
    values = np.random.default_rng(0).normal(size=(4000, 2))
    mask = mar_mask(values, rng=0)
    [hidden] = np.flatnonzero(mask.any(axis=0))
    z = stats.ttest_ind(values[mask[:, hidden]], values[~mask[:, hidden]]).statistic
    assert abs(z[hidden]) < 4 < z[1 - hidden]
    assert len(np.unique(mar_mask(np.tile(values, 5), rng=0), axis=0)) <= 5 + 1


def test_yardsticks_worked_by_hand():
    table = isf.IncompleteTable.from_values(
        np.array([[np.nan, np.nan], [np.nan, 0], [-1, 2], [0, 4]])
    )
    true_cells, draws = np.array([0.5, 9, 0.5]), np.linspace([0, 0, 0], [1, 1, 2], 41)
    assert truth.coverage_and_width(table, true_cells, draws) == pytest.approx((0.75, 0.95 * 1.5))
    off_by_one_sd = true_cells + table.scales[[0, 1, 0]]
    assert truth.negative_rmse(table, true_cells, off_by_one_sd) == pytest.approx(-1)
    assert truth.energy_distance(table, true_cells, true_cells) == 0
    assert truth.energy_distance(table, true_cells, off_by_one_sd) > 1


def test_energy_distance_of_a_shifted_lattice():
    """n points with unit steps, moved by half a step, lie 1/n from where they were."""
    n = 3000  # several blocks of distances
    column = np.concatenate([np.full(n, np.nan), [0, 1, 2]])
    table = isf.IncompleteTable.from_values(np.column_stack([column, np.ones(n + 3)]))
    lattice = np.arange(n) * table.scales[0]
    moved = lattice + table.scales[0] / 2
    assert truth.energy_distance(table, lattice, moved) == pytest.approx(1 / n)
