"""Our imputers beside R's of the same name: python -m tests.benchmarks.imputers [CASE ...]

Each cell is the gap between their DR I-Scores (five imputations each, on shared plans) as a share
of what is allowed: 4 standard errors, or a tenth of the gap from the truth to `mean`.
"""

import sys

import numpy as np
import pandas as pd

import iscores_framework as isf
from tests.cases import load_case

CASES = [
    *("iris_mcar", "iris_mar", "wine_mcar", "wine_mar", "seeds_mcar", "seeds_mar"),
    *("ecoli_mcar", "yacht_mar", "concrete_slump_mcar", "caschools_mar", "boston_mar"),
    "planning_relax_mcar",
]


def beside_r(case_name, names=None):
    """The scaled gap of each method, and the largest relative difference of a `mean` cell."""
    case = load_case(case_name)
    names = names or case.methods
    methods = {"truth": [case.truth] * 5, "mean": "mean", "R mean": case.imputations("mean")}
    for name in names:
        methods |= {name: name.replace("_", "-"), f"R {name}": case.imputations(name)}
    ranking = isf.compare(case.data, methods, n_resamples=0, rng=0, progress=False)
    score, gaps = ranking.table["score"], {}
    for name in [name for name in names if name != "mean"]:
        paired = ranking.draws.loc[name] - ranking.draws.loc[f"R {name}"]
        gaps[name] = paired.mean() / max(4 * paired.sem(), (score["truth"] - score["R mean"]) / 10)
    ours, theirs = ranking.imputations("mean")[0], case.imputed("mean")
    return pd.Series(gaps), float(np.nanmax(np.abs(ours - theirs) / theirs.abs().max()))


if __name__ == "__main__":
    results = {name: beside_r(name) for name in sys.argv[1:] or CASES}
    table = pd.DataFrame({name: gaps for name, (gaps, _) in results.items()}).T
    print(table.round(2).to_string())
    print(f"{(table.abs() > 1).sum().sum()} of {table.size} lie outside -1 to 1.")
    print(f"`mean` differs by at most {max(gap for _, gap in results.values()):.1e}, relative.")
