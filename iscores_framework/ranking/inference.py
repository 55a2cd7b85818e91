"""Standard errors, intervals and tests, from the scores of half-samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from iscores_framework.interfaces import Estimate
from iscores_framework.ranking.halves import HalfScores

LEAST_HALVES = 4
# The mean of a half's four scores, then its contrasts of imputation, of plan, and of both.
_CONTRASTS = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]]) / 4


@dataclass(frozen=True)
class Spread:
    """The contrasts of each half, as they are and rescaled to the noise of the full run."""

    raw: np.ndarray
    imputing: np.ndarray
    scoring: np.ndarray
    draws: Sequence[float] = ()
    unpaired: float = 0.0

    @classmethod
    def of(cls, halves: HalfScores, draws: Sequence[float], full_work: float) -> "Spread":
        raw = halves.values.reshape(-1, 4) @ _CONTRASTS.T
        # The full run averages one table per draw, each with twice a half's rows.
        scoring = raw * np.sqrt(halves.work / full_work)
        return cls(raw, raw / np.sqrt(2 * len(draws)), scoring, draws)

    def __sub__(self, other: "Spread") -> "Spread":
        # A method with more tables is scored under plans that the other never meets.
        fewer, more = sorted((self.draws, other.draws), key=len)
        unshared = 1 / len(fewer) - 1 / len(more)
        return Spread(
            self.raw - other.raw,
            self.imputing - other.imputing,
            self.scoring - other.scoring,
            unpaired=unshared and unshared * float(np.var(more, ddof=1)),
        )

    def standard_error(self, variance: str) -> float:
        """The delete-half jackknife, with the halves' noise replaced by that of the full run."""
        usable = np.isfinite(self.raw[:, 0])
        if variance == "paper":
            usable = np.repeat(usable.reshape(-1, 2).all(axis=1), 2)
        if usable.sum() < LEAST_HALVES:
            return np.nan
        means, squares = self.raw[usable, 0], self.raw[usable] ** 2
        noise = squares[:, 1] + squares[:, 2] - squares[:, 3]
        if variance == "paper":
            of_data = max(means.reshape(-1, 2).mean(axis=1).var() - noise.mean() / 2, 0)
        else:
            # This difference of variances is itself noisy, which would make the intervals
            # cover too little, so it is taken one standard error high.
            terms = (means - means.mean()) ** 2 - noise
            of_data = max(terms.mean(), 0) + terms.std() / np.sqrt(len(terms))
        imputing, scoring = (
            (part[usable] ** 2).mean(axis=0) for part in (self.imputing, self.scoring)
        )
        of_imputing = max(2 * (imputing[1] - imputing[3]), 0)
        return float(np.sqrt(of_data + of_imputing + 2 * (scoring[2] + scoring[3]) + self.unpaired))


def rank_table(
    totals: Mapping[str, Estimate],
    spreads: Mapping[str, Spread],
    reference: str | None,
    confidence: float,
    variance: str,
) -> pd.DataFrame:
    labels = sorted(totals, key=lambda label: (-totals[label].value, label))
    baseline = labels[0] if reference is None else reference
    scores = np.array([totals[label].value for label in labels])
    diff = scores - totals[baseline].value
    se = diff_se = np.full(len(labels), np.nan)
    if spreads:
        se = np.array([spreads[m].standard_error(variance) for m in labels])
        diff_se = np.array(
            [(spreads[m] - spreads[baseline]).standard_error(variance) for m in labels]
        )
    reach = NormalDist().inv_cdf((1 + confidence) / 2) * se
    n_contenders = len(labels) if reference is None else None
    columns = {
        "score": scores,
        "se": se,
        "ci_low": scores - reach,
        "ci_high": scores + reach,
        "diff": diff,
        "diff_se": diff_se,
        "p_worse": [p_worse(*pair, n_contenders) for pair in zip(diff, diff_se, strict=True)],
        "rank": 1 + (scores > scores[:, None]).sum(axis=1),
    }
    return pd.DataFrame(columns, pd.Index(labels, name="method"))


def p_worse(diff: float, se: float, n_contenders: int | None) -> float:
    """The one-sided normal test of `diff < 0`.

    Against the best of `n_contenders`, the gap is compared with the range of that many equal
    methods (Tukey), which allows both for picking the best and for testing all the others.
    """
    if np.isnan(se):
        return np.nan
    if se == 0:
        return float(diff >= 0)
    if n_contenders is None:
        return NormalDist().cdf(diff / se)
    # P(range > gap), by quadrature over the largest; scipy's own takes half a second to import.
    from scipy.special import ndtr

    top, step = np.linspace(-9, 9, 721, retstep=True)
    gap, rest = -np.sqrt(2) * diff / se, n_contenders - 1
    exceeds = ndtr(top) ** rest - (ndtr(top) - ndtr(top - gap)) ** rest
    density = n_contenders * np.exp(-(top**2) / 2) / np.sqrt(2 * np.pi)
    return min(float((density * exceeds).sum() * step), 1.0)
