"""The density-ratio I-Score."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from iscores_framework.errors import require_choice, require_count
from iscores_framework.interfaces import Estimate, ScoreBatch
from iscores_framework.scores.dr.plan import Plan, PlanSettings, Projections, make_plan
from iscores_framework.scores.dr.reduce import Fitted, mean_of_each_fit, mean_over_groups
from iscores_framework.scores.projected.score import ProjectedScore
from iscores_framework.tables.patterns import find_patterns
from iscores_framework.tables.table import IncompleteTable


@dataclass(frozen=True)
class DRScore(ProjectedScore):
    """The density-ratio I-Score of Näf, Spohn, Michel and Meinshausen.

        mean over patterns m, projections A and imputed rows x of m of
        log( p(x_A | nothing missing in A) / h(x_A | pattern m on A) )

    A classifier estimates the ratio. The true data do not score 0: compare methods only.

    Attributes:
        classifier: The back end, as `get_classifier` takes it.
        projections: Their distribution, as `get_projections` takes it.
        n_projections: Per test set. `"auto"` is as precise as 50, 100 or 200 would be, by the
            number of columns, but gives more to small test sets and fewer to large ones. It is
            lowered so that a table costs about 4,000 fits at most.
        aggregate: Take the log-odds of each `"tree"` (or other ensemble member), of each
            `"projection"`'s classifier, or of the probability `"pooled"` over projections.
            The first two are the same for a back end without members.
        lone_rows: Test each row whose pattern occurs once on its `"own"`, or all of them
            `"merged"` as published, which goes blind on wide tables.
        halves: Split each pattern's rows at `"random"` or by `"row-order"`.
        redraw: Replace an unusable projection, up to 20 times, instead of dropping it.
        max_class_size: Sample each class down to this many rows; None for no cap.
        max_test_size: The same for each test set.
        max_groups: Score a random sample of this many patterns if there are more.
    """

    classifier: Any = "forest"
    projections: Any = "paper"
    _: KW_ONLY
    n_projections: int | Literal["auto"] = "auto"
    aggregate: Literal["tree", "projection", "pooled"] = "tree"
    lone_rows: Literal["own", "merged"] = "own"
    halves: Literal["random", "row-order"] = "random"
    redraw: bool = True
    max_class_size: int | None = 2000
    max_test_size: int | None = 1000
    max_groups: int | None = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n_projections != "auto":
            require_count("n_projections", self.n_projections)
        require_choice("aggregate", self.aggregate, ("tree", "projection", "pooled"))
        require_choice("lone_rows", self.lone_rows, ("own", "merged"))
        require_choice("halves", self.halves, ("random", "row-order"))
        require_choice("redraw", self.redraw, (True, False))
        for name, least in (("max_class_size", 3), ("max_test_size", 1), ("max_groups", 1)):
            if getattr(self, name) is not None:
                require_count(name, getattr(self, name), least)

    def _score_side(
        self, batch: ScoreBatch, side: np.ndarray | None, rng: np.random.Generator
    ) -> list[Estimate]:
        """The paper's Algorithm 1, for all methods at once so that they share their luck."""
        table, imputations = batch.table, tuple(method.cells for method in batch.candidates)

        # 1. Group the incomplete rows by their pattern of holes.
        patterns = find_patterns(table.mask, side)

        # 2. Split each group in two. Each part is a test set once, and is then not trained on.
        settings = PlanSettings.of(self)
        plan = make_plan(table, patterns, settings, self.projections, side, batch.effort, rng)

        # 3. For each test set, draw projections A that suit its pattern.
        in_parallel = partial(batch.workers.map, threads=self.releases_gil)
        drawn = in_parallel(Plan.draw_projections, plan.blocks(table), plan, table)

        # 4. For each of them, estimate the density ratio.
        job = self, plan, imputations
        fitted = in_parallel(_fit_projections, plan.chunks(table, drawn), table, job)

        # 5. Average over the projections, the test rows, the two test sets and the groups.
        return mean_over_groups(self, table, plan, fitted, detailed=batch.effort >= 1)


def _fit_projections(
    table: IncompleteTable, job: tuple[DRScore, Plan, Sequence[np.ndarray]], chunk: Projections
) -> Fitted:
    """Step 4, for a chunk of the pairs of a test set and a projection."""
    score, plan, imputations = job

    # a. Class 1 is the training rows that lack nothing on A, and class 0 the imputed ones with
    #    the test set's pattern on A. Resample the two to the same size.
    fits, capped = plan.balanced_classes(table, chunk)

    # b. For each imputed table, fit the classifier and take its log-odds at the test rows.
    log_ratios = fits.log_ratios(table, score.classifier, imputations)
    return mean_of_each_fit(
        score.aggregate, plan, chunk.test_sets, chunk.columns, capped, log_ratios
    )


# `dr-r`: the settings that give the numbers of the R package Iscores 1.2.0.
r_compatible = partial(
    DRScore,
    projections="r",
    n_projections=100,
    lone_rows="merged",
    halves="row-order",
    redraw=False,
    max_class_size=None,
    max_test_size=None,
    max_groups=None,
)
