"""`dr-r` against the R package's reference values: python -m tests.benchmarks.parity"""

import sys

import numpy as np
import pandas as pd

import iscores_framework as isf
from tests.cases import find, load_case

BOUND = 4.5


def parity(case_name, n_seeds=30):
    """The reference rows of one case, with our mean and its distance in standard errors."""
    rows = pd.read_csv(find("reference/r_dr.csv")).query("case == @case_name").set_index("method")
    case = load_case(case_name)
    methods = {method: case.imputed(method) for method in rows.index}
    score = isf.get_score("dr-r", n_projections=int(rows["n_projections"].iloc[0]))
    settings = {"score": score, "n_resamples": 0, "progress": False}
    runs = pd.DataFrame(
        isf.compare(case.data, methods, rng=seed, **settings).table["score"]
        for seed in range(n_seeds)
    )
    se = runs.std() * np.sqrt(1 / n_seeds + 1 / rows["runs"])
    return rows.assign(ours=runs.mean(), our_sd=runs.std(), z=(runs.mean() - rows["mean"]) / se)


if __name__ == "__main__":
    names = pd.read_csv(find("reference/r_dr.csv"))["case"].unique()
    table = pd.concat(parity(name) for name in names)
    print(table.round(2).to_string())
    print(f"Largest |z|: {table['z'].abs().max():.2f}; the bound is {BOUND}.")
    sys.exit(int(table["z"].abs().max() > BOUND))
