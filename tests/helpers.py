"""Small tables and quick calls that many tests share."""

import subprocess
import sys

import numpy as np
import pandas as pd

import iscores_framework as isf
from iscores_framework.tables.dataset import prepare

QUICK = isf.DRScore(n_projections=4)


def mixed_table(n_rows=120, seed=0):
    """A complete table with a column of each kind, and a copy with holes in all but `b`."""
    rng = np.random.default_rng(seed)
    a = rng.normal(size=n_rows)
    complete = pd.DataFrame(
        {
            "a": a,
            "b": a + rng.normal(scale=0.3, size=n_rows),
            "colour": np.array(["red", "green", "blue"])[np.digitize(a, [-0.5, 0.5])],
            "size": pd.cut(a + rng.normal(size=n_rows), 3, labels=["S", "M", "L"]),
        }
    )
    return complete, complete.mask(rng.random(complete.shape) < [0.2, 0, 0.2, 0.2])


def numeric_table(seed=0):
    sample = isf.study.GaussianWorld(4, "MAR", n_rows=100).draw(seed)
    return sample.complete, sample.data


def quick_score(data, imputed, **options):
    settings = {"score": QUICK, "n_imputations": 2, "rng": 0, "n_jobs": 1}
    return isf.score(data, imputed, **settings | options)


def quick_compare(data, methods, **options):
    settings = {"score": QUICK, "n_imputations": 2, "n_resamples": 0, "rng": 0, "n_jobs": 1}
    return isf.compare(data, methods, progress=False, **settings | options)


def encoded(data, **options):
    return prepare(data, **options).table


def scores_over_seeds(data, methods, score, n_seeds):
    """A row per seed and a column per method."""
    runs = (quick_compare(data, methods, score=score, rng=seed) for seed in range(n_seeds))
    return pd.DataFrame(run.table["score"] for run in runs)


def assert_above(runs, better, worse):
    """The paired difference is positive by more than three standard errors."""
    gap = runs[better] - runs[worse]
    assert gap.mean() > 3 * gap.sem(), f"{better} - {worse} = {gap.mean():.3f} +- {gap.sem():.3f}"


def mentions(notes, *words):
    return any(all(word in note for word in words) for note in notes)


def run_python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
