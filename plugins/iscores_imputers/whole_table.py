"""Methods that complete the standardised, one-hot table in one piece."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

import iscores_framework as isf

_MOST_COMPONENTS = 5
_MOST_ITERATIONS = 1000


class _WholeTable(isf.Imputer):
    @abstractmethod
    def complete(self, matrix: np.ndarray, task: isf.ImputeTask) -> np.ndarray: ...

    def impute(self, task: isf.ImputeTask) -> np.ndarray:
        table = task.table
        wide, owners = table.one_hot()
        centre, scale = np.nanmean(wide, axis=0), np.nanstd(wide, axis=0)
        varies = scale > 1e-12 * np.abs(centre)
        completed = np.tile(centre, (table.n_rows, 1))
        if varies.any():
            standardised = (wide - centre)[:, varies] / scale[varies]
            completed[:, varies] += self.complete(standardised, task) * scale[varies]
        return np.where(table.mask, table.from_one_hot(completed, owners), table.values)


@dataclass(frozen=True)
class Knn(_WholeTable):
    """The mean of the nearest rows, or their commonest level; no noise."""

    n_neighbors: int = 5

    def __post_init__(self) -> None:
        isf.require_count("n_neighbors", self.n_neighbors)

    def complete(self, matrix: np.ndarray, task: isf.ImputeTask) -> np.ndarray:
        from sklearn.impute import KNNImputer

        return KNNImputer(n_neighbors=self.n_neighbors).fit_transform(matrix)


@dataclass(frozen=True)
class Mipca(_WholeTable):
    """A draw from a regularised PCA model, refitted on a parametric bootstrap.

    Attributes:
        n_components: None picks up to 5 by generalised cross-validation.
    """

    n_components: int | None = None

    releases_gil = True

    def __post_init__(self) -> None:
        if self.n_components is not None:
            isf.require_count("n_components", self.n_components, 0)

    def complete(self, matrix: np.ndarray, task: isf.ImputeTask) -> np.ndarray:
        (n, p), holes = matrix.shape, np.isnan(matrix)
        n_seen = n * p - holes.sum()

        def freedom(rank: int) -> int:
            return n_seen - p - rank * (n + p - rank - 1)

        ranks = [k for k in range(min(_MOST_COMPONENTS, p - 2) + 1) if freedom(k) > 0] or [0]
        if self.n_components is not None:
            if self.n_components >= p or freedom(self.n_components) <= 0:
                raise isf.ImputationError(f"The table is too small for {self!r}.")
            ranks = [self.n_components]
        best = np.inf
        for candidate in ranks:
            fit = _low_rank_fit(matrix, candidate, task)
            squares = np.nansum((matrix - fit) ** 2)
            if (error := squares / max(freedom(candidate), 1) ** 2) >= best:
                break
            best, rank, fitted = error, candidate, fit
            sigma = np.sqrt(squares / max(freedom(rank), 1))
        replica = np.where(holes, np.nan, fitted + sigma * task.rng.standard_normal((n, p)))
        return _low_rank_fit(replica, rank, task) + sigma * task.rng.standard_normal((n, p))


def _low_rank_fit(matrix: np.ndarray, rank: int, task: isf.ImputeTask) -> np.ndarray:
    """Alternate a PCA, shrunk by its noise level, with filling the holes from it."""
    (n, p), holes = matrix.shape, np.isnan(matrix)
    fitted = np.broadcast_to(np.nanmean(matrix, axis=0), matrix.shape)
    last_error = np.inf
    for _ in range(_MOST_ITERATIONS if rank else 0):
        task.check_cancelled()
        filled = np.where(holes, fitted, matrix)
        centre = filled.mean(axis=0)
        centred = filled - centre
        variances, axes = np.linalg.eigh(centred.T @ centred / n)
        noise = n * p / min(p, n - 1) * variances[:-rank].sum() / ((n - 1 - rank) * (p - rank))
        shrinkage = 1 - min(noise, variances[-rank - 1]) / variances[-rank:].clip(1e-12)
        fitted = centre + (centred @ axes[:, -rank:] * shrinkage) @ axes[:, -rank:].T
        error = ((filled - fitted)[~holes] ** 2).mean()
        if abs(last_error - error) < 1e-5 * error + 1e-12:
            break
        last_error = error
    return fitted
