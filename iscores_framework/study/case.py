"""One case of the study: hide cells of a complete table, impute, score, and measure."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from iscores_framework.comparison.findings import Findings
from iscores_framework.comparison.impute import draw, impute_all
from iscores_framework.comparison.options import Run
from iscores_framework.comparison.run import run_comparison
from iscores_framework.imputers.adapters import ForeignImputer
from iscores_framework.imputers.guarding import guarded
from iscores_framework.imputers.methods import Method
from iscores_framework.imputers.user_table import UserTable
from iscores_framework.interfaces import Imputer, IScore
from iscores_framework.notes import Note
from iscores_framework.seeds import rng_for, seed_for
from iscores_framework.study import truth as yardsticks
from iscores_framework.study.masks import mar_mask, mcar_mask
from iscores_framework.study.tables import CompleteTable
from iscores_framework.tables.dataset import prepare

TRUTH = "truth"
MASKS = {"MCAR": mcar_mask, "MAR": mar_mask}


@dataclass(frozen=True)
class Design:
    """What all cases of a study have in common."""

    imputers: dict[str, Imputer]
    score: IScore
    missing_rate: float
    n_draws: int

    def methods(self, columns: pd.Index, scored: Iterable[str]) -> Iterator[Method]:
        """The methods for a table of these `columns`, of which only some may be scored."""
        user = UserTable(columns, frozenset(map(str, scored)))
        for label, own in self.imputers.items():
            imputer = replace(own, user=user) if isinstance(own, ForeignImputer) else own
            yield Method(label, guarded(imputer))


def run_case(design: Design, source: CompleteTable, mechanism: str, run: Run) -> Findings:
    """A ranking against the truth, whose table also has the yardsticks that need the truth."""
    score, n_draws, complete = design.score, design.n_draws, source.variables
    seed = seed_for(run.options.seed, source.name, mechanism) % 2**32
    options = replace(run.options, seed=seed, reference=None if score.needs_imputer else TRUTH)
    mask = MASKS[mechanism](complete, design.missing_rate, rng=rng_for(seed, "mask"))
    dataset, truth = prepare(complete.mask(mask)), yardsticks.Truth(complete)
    table, run = dataset.table, replace(run, options=options)
    methods = [Method(TRUTH, truth), *design.methods(source.columns, complete.columns)]
    findings, methods, *_ = run_comparison(dataset, score, methods, run)

    if options.holdout:
        methods = [Method(method.label, method.imputer) for method in methods]
    methods = impute_all(table, methods, [None] * n_draws, run)
    true_cells = draw(table, truth, rng_for(seed), None)[0]
    columns = ["coverage", "width", "negative_rmse", "energy_distance"]
    measured = pd.DataFrame(np.nan, findings.table.index, columns)
    notes = list(findings.notes)
    for method in methods:
        if method.failure:
            text = f"{method.label} has no coverage or width. {method.failure}"
            notes.append(Note(text, code="failed", method=method.label, is_warning=True))
            continue
        imputations = np.array(method.imputations[:n_draws])
        measured.loc[method.label] = [
            *yardsticks.coverage_and_width(table, true_cells, imputations),
            yardsticks.negative_rmse(table, true_cells, imputations[0]),
            yardsticks.energy_distance(table, true_cells, imputations[0]),
        ]
    measured["width"] /= measured["width"].max() or 1
    return replace(findings, table=findings.table.join(measured), notes=tuple(notes))
