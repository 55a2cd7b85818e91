"""A back end that fits one Gaussian to each class."""

from dataclasses import dataclass

import numpy as np

import iscores_framework as isf


@dataclass(frozen=True)
class GaussianRatio(isf.DensityRatio):
    """Sees means, spreads and correlations, but no other shape. Level codes count as numbers.

    Attributes:
        ridge: Added to each variance, in pooled variances, so that a small class has a density.
    """

    ridge: float = 0.1

    def __post_init__(self) -> None:
        if not self.ridge > 0:
            raise isf.InputError(f"ridge must be positive; got {self.ridge!r}.")

    def log_ratio(self, contrast: isf.Contrast) -> np.ndarray:
        variances = contrast.training_set()[0].var(axis=0)
        floor = self.ridge * np.diag(np.where(variances > 0, variances, 1))

        def log_density(rows: np.ndarray) -> np.ndarray:
            covariance = np.cov(rows, rowvar=False, bias=True) + floor
            offsets = (contrast.query - rows.mean(axis=0)).T
            distances = (offsets * np.linalg.solve(covariance, offsets)).sum(axis=0)
            return -(distances + np.linalg.slogdet(covariance).logabsdet) / 2

        return log_density(contrast.observed) - log_density(contrast.imputed)


@isf.hookimpl
def iscores_classifiers() -> dict[str, type]:
    return {"gaussian": GaussianRatio}
