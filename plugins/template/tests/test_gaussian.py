import numpy as np
from scipy.stats import multivariate_normal

import iscores_framework as isf
from iscores_framework.testing import check_propriety, parametrize_with_checks
from iscores_template import GaussianRatio


def test_the_entry_point_offers_it_by_name():
    assert isf.get_classifier("gaussian", ridge=0.5) == GaussianRatio(ridge=0.5)


@parametrize_with_checks(classifiers=[GaussianRatio()])
def test_conforms(check):
    check()


def test_a_score_built_on_it_is_proper():
    score = isf.MatchedScore(classifier=GaussianRatio(), n_projections=20, n_splits=1)
    assert check_propriety(score).power > 0


def test_it_is_the_ratio_of_two_fitted_gaussians():
    rng = np.random.default_rng(0)
    x, y, query = rng.standard_normal((3, 50, 2))
    contrast = isf.Contrast(observed=x, imputed=2 * y, query=query, kinds=("numeric",) * 2, rng=rng)
    top, bottom = (
        multivariate_normal(rows.mean(axis=0), np.cov(rows.T, bias=True)).logpdf(query)
        for rows in (x, 2 * y)
    )
    np.testing.assert_allclose(GaussianRatio(1e-12).log_ratio(contrast), top - bottom)
