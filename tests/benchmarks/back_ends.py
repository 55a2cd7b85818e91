"""Time and power of each back end: python -m tests.benchmarks.back_ends [NAME[=JSON] ...]

Power is how often `dr` with 10 projections puts the true law above a distortion, in the two
Gaussian worlds of four columns. The last columns say whether, at the default number of
projections, truth, `sample` and `mean` come out in that order on two real cases.
"""

import argparse
import json
import time

import pandas as pd

import iscores_framework as isf
from tests.benchmarks.reliability import compare, seed_of, world_run
from tests.cases import load_case

NAMES = ["forest", "sklearn-forest", "extra-trees", "lightgbm", "logistic"]
ORDER = ["truth", "sample", "mean"]


def measure(classifier, n_runs, seed):
    score = {"dr": isf.DRScore(classifier, n_projections=10)}
    worlds = ["gaussian-4-mcar", "gaussian-4-mar"]
    jobs = [(world, seed_of(seed, world, run)) for world in worlds for run in range(n_runs)]
    runs = pd.DataFrame(row for job in jobs for row in world_run(score, *job, 1))
    row = {"power": runs["wins"].mean(), **runs.groupby("against")["wins"].mean()}
    for name in ("seeds_mar", "wine_mar"):
        case, start = load_case(name), time.process_time()
        methods = {method: case.imputed(method) for method in ORDER}
        ranking = compare(
            case.data, methods, score=isf.DRScore(classifier), n_resamples=0, rng=seed
        )
        row[f"{name} CPU s"] = (time.process_time() - start) / len(ORDER)
        row[f"{name} in order"] = list(ranking.table.index) == ORDER
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("back_ends", nargs="*", default=NAMES)
    parser.add_argument("--runs", type=int, default=15)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rows = {}
    for text in arguments.back_ends:
        name, _, options = text.partition("=")
        classifier = isf.get_classifier(name, **json.loads(options or "{}"))
        rows[text] = measure(classifier, arguments.runs, arguments.seed)
    print(pd.DataFrame.from_dict(rows, orient="index").round(2).to_string())
