"""CPU time of `dr-r` beside `sklearn-forest` and R's Iscores: python -m tests.benchmarks.speed

R is timed if `Rscript` can load the package Iscores. All three score the first `cart` imputation
with the paper's number of projections. `--case NAME` picks cases, `--only-ours` skips the others.
Ours and R take turns, as a machine's speed drifts, and each gets the median of `--rounds`.
"""

import argparse
import itertools
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import iscores_framework as isf
from tests.cases import load_case

CASES = [
    *("iris_mcar", "seeds_mar", "yacht_mar", "wine_mar"),
    *("ecoli_mcar", "airfoil_mar", "concrete_slump_mcar", "spiral_mar"),
]
R_TIMING = """
arguments <- commandArgs(TRUE)
invisible(lapply(c("Iscores", "ranger"), loadNamespace))
tables <- lapply(arguments[1:2], function(path) as.matrix(read.csv(path)))
spent <- system.time(Iscores::DR_IScore(
  tables[[1]], X_imp = tables[2], m = 1, n_proj = as.integer(arguments[3])))
cat("\n", sum(summary(spent)[1:2]), "\n")
"""


def has_rival():
    probe = ["Rscript", "-e", "loadNamespace('Iscores')"]
    return shutil.which("Rscript") and subprocess.run(probe, capture_output=True).returncode == 0


def r_seconds(data, imputed, n_projections):
    with tempfile.TemporaryDirectory() as folder:
        script, *tables = (Path(folder, name) for name in ("time.R", "data.csv", "imputed.csv"))
        script.write_text(R_TIMING)
        for table, path in zip((data, imputed), tables, strict=True):
            table.to_csv(path, index=False, na_rep="NA")
        command = ["Rscript", script, *tables, str(n_projections)]
        return float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])


def our_seconds(data, imputed, n_projections, classifier, repeats):
    """The whole call of `isf.score`, from DataFrames; the median of several seeds."""
    warm_up = isf.get_score("dr-r", classifier=classifier, n_projections=1)
    isf.score(data, imputed, score=warm_up, rng=0, n_jobs=1)
    score, spent = isf.get_score(warm_up, n_projections=n_projections), []
    for seed in range(repeats):
        start = time.process_time()
        isf.score(data, imputed, score=score, rng=seed, n_jobs=1)
        spent.append(time.process_time() - start)
    return float(np.median(spent))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", action="append")
    parser.add_argument("--only-ours", action="store_true")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with_r = not arguments.only_ours and has_rival()
    timings = []
    for turn, name in itertools.product(range(arguments.rounds), arguments.case or CASES):
        case = load_case(name)
        width = case.truth.shape[1]
        job = case.data, case.imputed("cart"), 50 if width <= 6 else 100 if width <= 14 else 200
        timing = {"case": name, "forest": our_seconds(*job, "forest", repeats=9)}
        if with_r:
            timing["R"] = r_seconds(*job)
        if not arguments.only_ours and not turn:
            timing["sklearn-forest"] = our_seconds(*job, "sklearn-forest", repeats=1)
        print(timing, flush=True)
        timings.append(timing)
    seconds = pd.DataFrame(timings).groupby("case", sort=False).median()
    ratios = seconds.drop(columns="forest").div(seconds["forest"], axis=0).add_suffix(" / forest")
    table = seconds.join(ratios)
    table.loc["geometric mean"] = np.exp(np.log(table).mean())
    print(table.round(4).to_string())
    if not with_r:
        print("R's Iscores was not timed.")


if __name__ == "__main__":
    main()
