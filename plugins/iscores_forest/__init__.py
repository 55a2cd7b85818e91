"""The default back end: a probability forest, compiled for very many tiny fits."""

from dataclasses import dataclass

import numpy as np

import iscores_framework as isf


@dataclass(frozen=True)
class Forest(isf.DensityRatio):
    """A compiled probability forest with Gini splits over all columns.

    Attributes:
        n_trees: Trees per contrast, each on a bootstrap sample.
        leaf_size: A node of at most this many draws is a leaf.
        smoothed_leaf_size: The same for the single tree of a smoothed contrast.
        pseudo_count: What that tree adds to both class counts in a leaf.
    """

    n_trees: int = 5
    leaf_size: int = 10
    smoothed_leaf_size: int = 5
    pseudo_count: float = 1.0

    releases_gil = True

    def __post_init__(self) -> None:
        for name in ("n_trees", "leaf_size", "smoothed_leaf_size"):
            isf.require_count(name, getattr(self, name))
        if not self.pseudo_count > 0:
            raise isf.InputError(f"pseudo_count must be positive; got {self.pseudo_count!r}.")

    def log_ratio(self, contrast: isf.Contrast) -> np.ndarray:
        parts = [contrast.observed, contrast.imputed, contrast.query]
        bounds = np.cumsum([0, *map(len, parts)])
        batch = isf.ContrastBatch(
            values=np.concatenate(parts),
            kinds=contrast.kinds,
            columns=np.ones((1, len(contrast.kinds)), dtype=bool),
            rows=np.arange(bounds[-1]),
            bounds=bounds[None],
            seeds=contrast.rng.integers(2**62, size=1),
            smoothed=contrast.smoothed,
        )
        return self.log_ratio_batch(batch)

    def log_ratio_batch(self, batch: isf.ContrastBatch) -> np.ndarray:
        from iscores_forest.forest import fit_forests

        if batch.smoothed:
            return fit_forests(batch, 1, self.smoothed_leaf_size, self.pseudo_count, False)
        return fit_forests(batch, self.n_trees, self.leaf_size, 0.0, True)


@isf.hookimpl
def iscores_classifiers() -> dict[str, type]:
    return {"forest": Forest}
