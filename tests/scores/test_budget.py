"""What `n_projections="auto"` spends."""

import numpy as np
import pytest

import iscores_framework as isf


@pytest.mark.parametrize("n_rows", [1_000, 4_000, 20_000, 50_000])
def test_a_table_with_many_patterns_keeps_to_about_4000_fits(n_rows):
    fits = []

    class Counting(isf.DensityRatio):
        def log_ratio(self, contrast):
            raise NotImplementedError

        def log_ratio_batch(self, batch):
            fits.append(len(batch.bounds))
            return np.zeros(batch.query_counts.sum())

    rng = np.random.default_rng(0)
    complete = rng.normal(size=(n_rows, 20))
    data = np.where(rng.random(complete.shape) < 0.1, np.nan, complete)
    isf.score(data, complete, score=isf.DRScore(Counting()), rng=0, n_jobs=1)
    assert 2_500 < sum(fits) <= 4_200
