"""The paper's check on real holes: can a forest tell imputed rows from spare complete ones?"""

import os
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from iscores_framework import files
from iscores_framework.comparison.findings import Findings
from iscores_framework.comparison.options import Run
from iscores_framework.comparison.run import run_comparison
from iscores_framework.errors import InputError
from iscores_framework.seeds import rng_for, seed_for
from iscores_framework.study.case import Design
from iscores_framework.tables.dataset import Dataset, prepare, quoted

MOST_ROWS = 2000
LEAST_ROWS = 50


def read_spare(path: str | os.PathLike[str]) -> Dataset:
    dataset = prepare(files.read_table(path))
    sample_size(dataset)  # refuses a table that is too small before the study begins
    table, n_incomplete = dataset.table, dataset.table.mask.any(axis=1).sum()
    if unseen := list(compress(table.names, table.missing_counts == n_incomplete)):
        raise InputError(
            "The out-of-bag check imputes the incomplete rows alone, and all of them lack "
            f"{quoted(unseen)}. Use a table in which every column is observed in some of them."
        )
    return dataset


def sample_size(dataset: Dataset) -> int:
    n_incomplete = int(dataset.table.mask.any(axis=1).sum())
    size = min(n_incomplete, dataset.table.n_rows - n_incomplete, MOST_ROWS)
    if size < LEAST_ROWS:
        raise InputError(
            f"The out-of-bag check needs {LEAST_ROWS} complete and {LEAST_ROWS} incomplete rows; "
            f"the table has {dataset.table.n_rows - n_incomplete} and {n_incomplete}."
        )
    return size


def run_out_of_bag(design: Design, dataset: Dataset, run: Run) -> Findings:
    """A ranking on incomplete rows alone, whose table also has `oob_error` and `oob_se`."""
    options = run.options
    whole, size, rng = dataset.table, sample_size(dataset), rng_for(options.seed, "rows")
    incomplete = whole.mask.any(axis=1)
    rows, spare = (
        rng.permutation(np.flatnonzero(kind))[:size] for kind in (incomplete, ~incomplete)
    )
    note = f"{size:,} incomplete rows were imputed, and set against as many complete ones."
    table = whole.take(rows)
    sample = replace(dataset, table=table, rows=dataset.rows[rows], notes=(*dataset.notes, note))
    methods = list(design.methods(dataset.frame.columns, whole.names))
    findings, methods, *_ = run_comparison(sample, design.score, methods, run)

    splits = (np.array_split(rng.permutation(size), 2) for _ in range(options.n_resamples))
    halves = [half for split in splits for half in split]
    subsets = [np.arange(size)] * options.n_imputations + halves
    tables = {
        m.label: [table.one_hot(table.fill(cells))[0] for cells in m.imputations] for m in methods
    }
    calls = [(label, k, own, options.seed) for label in tables for k, own in enumerate(subsets)]
    outcomes = run.workers.map(_error, calls, tables, whole.take(spare).one_hot()[0])
    errors = np.reshape([*run.progress.track("Forests", outcomes, len(calls))], (len(methods), -1))
    on_whole, on_halves = np.split(errors, [options.n_imputations], axis=1)
    measured = pd.DataFrame(
        {"oob_error": on_whole.mean(axis=1), "oob_se": on_halves.std(axis=1) if halves else np.nan},
        list(tables),
    )
    return replace(findings, table=findings.table.join(measured))


def _error(
    tables: dict[str, list[np.ndarray]], spare: np.ndarray, call: tuple[str, int, np.ndarray, int]
) -> float:
    from sklearn.ensemble import RandomForestClassifier

    label, k, rows, seed = call
    imputed, state = tables[label][k % len(tables[label])], seed_for(seed, "forest", k) % 2**32
    forest = RandomForestClassifier(50, oob_score=True, random_state=state)
    forest.fit(np.vstack([imputed[rows], spare[rows]]), np.repeat([0, 1], len(rows)))
    return 1 - forest.oob_score_
