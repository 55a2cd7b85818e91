"""Chained methods built on linear regression."""

from dataclasses import dataclass

import numpy as np

import iscores_framework as isf
from iscores_imputers.chained import Chained, Step

_DISTANCES_AT_ONCE = 2_000_000


class Regression:
    """Least squares on whitened predictors, so that collinear ones simply drop out.

    With more predictors than half the rows, a ridge keeps the fit from interpolating.
    """

    def __init__(self, step: Step, weights: np.ndarray | None = None) -> None:
        others = [feature for j, feature in enumerate(step.features) if j != step.target]
        predictors = np.concatenate(others)
        seen, unseen = predictors[:, ~step.holes].T, predictors[:, step.holes].T
        self.weights = np.ones(len(seen)) if weights is None else weights
        centre = self.weights @ seen / len(seen)
        seen -= centre
        spreads, axes = np.linalg.eigh(seen.T * self.weights @ seen)
        kept = spreads > 1e-9 * len(seen)
        ridge = kept.sum() if kept.sum() > len(seen) / 2 else 0
        whiten = axes[:, kept] / np.sqrt(spreads[kept] + ridge)
        self.seen, self.unseen = (
            np.column_stack([np.full(len(rows), len(seen) ** -0.5), rows @ whiten])
            for rows in (seen, unseen - centre)
        )
        self.freedom = max(len(seen) - 1 - (spreads[kept] / (spreads[kept] + ridge)).sum(), 1)

    def fit(self, response: np.ndarray) -> np.ndarray:
        return self.seen.T @ (self.weights * response.T).T

    def posterior(self, response: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """Drawn coefficients and a drawn residual standard deviation."""
        coefficients = self.fit(response)
        residuals = response - self.seen @ coefficients
        sigma = np.sqrt((residuals**2).sum(axis=0) / rng.chisquare(self.freedom))
        return coefficients + sigma * rng.standard_normal(coefficients.shape), sigma


@dataclass(frozen=True)
class _Linear(Chained):
    def feature(self, column: isf.Column, cells: np.ndarray) -> np.ndarray:
        if column.is_categorical:
            return _indicators(column, cells).T[1:]
        centred = cells - cells.mean()
        return (centred / (np.sqrt(centred @ centred / len(cells)) or 1))[None]


@dataclass(frozen=True)
class NormPredict(_Linear):
    """The prediction of a linear regression, or the likeliest level; no noise."""

    def draw(self, step: Step) -> np.ndarray:
        model = Regression(step)
        if step.column.is_categorical:
            return (model.unseen @ model.fit(_indicators(step.column, step.seen))).argmax(axis=1)
        return model.unseen @ model.fit(step.seen)


@dataclass(frozen=True)
class Norm(_Linear):
    """A draw from a Bayesian linear regression; for a category, from its fitted level shares."""

    def draw(self, step: Step) -> np.ndarray:
        model = Regression(step)
        if step.column.is_categorical:
            indicators = _indicators(step.column, step.seen)
            shares = model.unseen @ model.posterior(indicators, step.rng)[0]
            return _choose(shares.clip(1e-9) * indicators.any(axis=0), step.rng)
        coefficients, sigma = model.posterior(step.seen, step.rng)
        return model.unseen @ coefficients + sigma * step.rng.standard_normal(len(model.unseen))


@dataclass(frozen=True)
class Pmm(_Linear):
    """Predictive mean matching: the value of one of the rows with the nearest prediction."""

    n_donors: int = 5

    copies_observed = True

    def draw(self, step: Step) -> np.ndarray:
        model, rng = Regression(step), step.rng
        response = _quantified(step, model)
        fitted = model.seen @ model.fit(response)
        wanted = model.unseen @ model.posterior(response, rng)[0]
        shuffled = rng.permutation(len(fitted))  # so that ties favour no row
        order = shuffled[np.argsort(fitted[shuffled], kind="stable")]
        k = min(self.n_donors, len(order))
        # The k nearest of sorted values are adjacent: find where that window starts.
        midpoints = (fitted[order[k:]] + fitted[order[: len(order) - k]]) / 2
        starts = np.searchsorted(midpoints, wanted)
        return step.seen[order[starts + rng.integers(k, size=len(wanted))]]


@dataclass(frozen=True)
class Midastouch(_Linear):
    """Matching in which any row may donate, the likelier the nearer its prediction."""

    copies_observed = True

    def draw(self, step: Step) -> np.ndarray:
        rng, n_seen = step.rng, len(step.seen)
        weights = np.bincount(rng.integers(n_seen, size=n_seen), minlength=n_seen).astype(float)
        model = Regression(step, weights)
        response = _quantified(step, model)
        coefficients = model.fit(response)
        residuals = response - model.seen @ coefficients
        spread = weights @ (response - weights @ response / n_seen) ** 2
        explained = np.clip(1 - weights @ residuals**2 / (spread or 1), 0, 1)
        closeness = min((50 * explained / (1.0001 - explained)) ** 0.375, 100)

        # Each donor is judged by the fit that leaves it out.
        donors = np.flatnonzero(weights)
        rows = model.seen[donors]
        leverage = (weights[donors] * (rows**2).sum(axis=1)).clip(max=0.999)
        own = coefficients - rows * ((weights * residuals)[donors] / (1 - leverage))[:, None]
        fitted = (rows * own).sum(axis=1)
        chosen = []
        n_blocks = 1 + len(donors) * len(model.unseen) // _DISTANCES_AT_ONCE
        for block in np.array_split(model.unseen, n_blocks):
            distances = np.abs(block @ own.T - fitted) + 1e-9 * (np.sqrt(spread / n_seen) or 1)
            nearness = distances.min(axis=1, keepdims=True) / distances
            chosen.append(_choose(weights[donors] * nearness**closeness, rng))
        return step.seen[donors[np.concatenate(chosen)]]


def _indicators(column: isf.Column, cells: np.ndarray) -> np.ndarray:
    return (cells[:, None] == np.arange(len(column.levels))).astype(float)


def _quantified(step: Step, model: Regression) -> np.ndarray:
    """The target as numbers; unordered levels get the values that are best predicted."""
    if step.column.kind != "unordered" or len(step.column.levels) <= 2:
        return step.seen
    indicators = _indicators(step.column, step.seen)
    indicators /= np.sqrt(indicators.sum(axis=0).clip(1))
    slopes = model.fit(indicators - indicators.mean(axis=0))
    return indicators @ np.linalg.svd(slopes, full_matrices=False)[2][0]


def _choose(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One column from each row, in proportion to its weight."""
    cumulative = weights.cumsum(axis=1)
    return (cumulative > rng.random((len(weights), 1)) * cumulative[:, -1:]).argmax(axis=1)
