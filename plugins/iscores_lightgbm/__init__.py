"""LightGBM as a back end, set up for thousands of tiny contrasts."""

from dataclasses import dataclass

import numpy as np

import iscores_framework as isf


@dataclass(frozen=True)
class LightGBM(isf.DensityRatio):
    """Gradient-boosted trees: a few large steps with small leaves, on one thread.

    Attributes:
        n_rounds: Boosting rounds, which is what the time goes into.
        learning_rate: The size of each step.
        n_leaves: The most leaves of a tree.
        min_leaf_size: LightGBM's own 20 would leave most contrasts unsplit.
    """

    n_rounds: int = 4
    learning_rate: float = 0.6
    n_leaves: int = 15
    min_leaf_size: int = 3

    def __post_init__(self) -> None:
        for name, least in (("n_rounds", 1), ("n_leaves", 2), ("min_leaf_size", 1)):
            isf.require_count(name, getattr(self, name), least)

    def log_ratio(self, contrast: isf.Contrast) -> np.ndarray:
        import lightgbm

        train, labels = contrast.training_set()
        categorical = np.array(contrast.kinds) == "unordered"
        # LightGBM always puts a bin edge at 0, so the origin must not depend on the units.
        origin = np.where(categorical, 0, train.min(axis=0))
        settings = {
            "objective": "binary",
            "learning_rate": self.learning_rate,
            "num_leaves": self.n_leaves,
            "min_data_in_leaf": self.min_leaf_size,
            "min_data_in_bin": 1,
            "min_data_per_group": self.min_leaf_size,
            "cat_smooth": 1,
            "lambda_l2": 1,
            "feature_pre_filter": False,
            "force_col_wise": True,
            "deterministic": True,
            "num_threads": 1,
            "verbosity": -1,
            "seed": int(contrast.rng.integers(2**31)),
        }
        dataset = lightgbm.Dataset(
            train - origin, labels, categorical_feature=np.flatnonzero(categorical).tolist()
        )
        model = lightgbm.train(settings, dataset, self.n_rounds, keep_training_booster=True)
        chance = model.predict(contrast.query - origin, num_threads=1)
        return contrast.log_ratio_from(np.asarray(chance))


@isf.hookimpl
def iscores_classifiers() -> dict[str, type]:
    return {"lightgbm": LightGBM}
