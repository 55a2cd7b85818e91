"""Wall time and memory of whole jobs: python -m tests.benchmarks.scale [JOB ...]

Each job runs in a new process, after a warm-up that loads the compiled code. Memory is that
process's peak, with the data and the imputed tables that the caller holds. Use an idle machine.
"""

import json
import resource
import subprocess
import sys
import time
import timeit
from functools import partial

import numpy as np
import pandas as pd

import iscores_framework as isf
from tests.benchmarks.speed import has_rival, r_seconds
from tests.cases import AIRQUALITY, case_names, load_case

compare = partial(isf.compare, rng=0, progress=False)


def boston(n_jobs):
    case = load_case("boston_mcar")
    return partial(
        compare, case.data, {m: case.imputations(m) for m in case.methods}, n_jobs=n_jobs
    )


def simulated(n_rows, n_columns=20, n_methods=1, rate=0.1, **options):
    """Equicorrelated normal columns; method k fills in the true value plus noise of sd k / 4."""
    rng = np.random.default_rng(0)
    data = rng.standard_normal((n_rows, n_columns))
    data += rng.standard_normal((n_rows, 1))
    mask, methods = rng.random(data.shape, dtype=np.float32) < rate, {}
    for k in range(n_methods):
        methods[f"noise {k}"] = table = data.copy()
        table[mask] += rng.normal(0, k / 4, mask.sum())
    data[mask] = np.nan
    return partial(compare, data, methods, **{"n_resamples": 0} | options)


JOBS = {
    "airquality": lambda: partial(compare, AIRQUALITY),
    "boston": lambda: boston(2),
    "100k-5-methods-intervals": lambda: simulated(100_000, n_methods=5, n_resamples=30),
    "1k": lambda: simulated(1000),
    "10k": lambda: simulated(10_000),
    "100k": lambda: simulated(100_000),
    "1m": lambda: simulated(1_000_000),
    "1m-matched": lambda: simulated(1_000_000, score="matched"),
    "2k-by-20": lambda: simulated(2000),
    "2k-by-200": lambda: simulated(2000, 200),
}


def measure(name):
    for score in ("dr", "matched"):
        compare(AIRQUALITY, ["cart"], score=score, n_imputations=1, n_resamples=0)
    job, wall, cpu = JOBS[name](), time.perf_counter(), time.process_time()
    ranking = job()
    return {
        "wall s": time.perf_counter() - wall,
        "CPU s": time.process_time() - cpu,
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "best score": ranking.table["score"].max(),
    }


def matched_beside_dr():
    """CPU seconds for one imputed table, on every MCAR case of 7 or more columns."""
    rows = {}
    for name in [name for name in case_names() if name.endswith("_mcar")]:
        case = load_case(name)
        for score in ["dr", "matched"] * 2 * (case.truth.shape[1] >= 7):  # the first is a warm-up
            start = time.process_time()
            isf.score(case.data, case.imputed("cart"), score=score, rng=0, n_jobs=1)
            rows.setdefault(name, {})[score] = time.process_time() - start
    return pd.DataFrame(rows).T


def speed_up(n_pairs=7):
    """Wall seconds of the boston job on one worker and on two, in turns, as a machine drifts."""
    jobs = {n_jobs: boston(n_jobs) for n_jobs in (1, 2)}
    jobs[2]()
    pairs = pd.DataFrame(
        [
            {n_jobs: timeit.timeit(job, number=1) for n_jobs, job in jobs.items()}
            for _ in range(n_pairs)
        ]
    )
    return pairs.assign(ratio=pairs[1] / pairs[2]).agg(["min", "median", "max"])


def main(names):
    rows = {}
    for name in [name for name in names if name in JOBS]:
        command = [sys.executable, "-m", __spec__.name, "--child", name]
        rows[name] = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    if rows:
        print(pd.DataFrame(rows).T.round(2).to_string())
    if "speed-up" in names:
        print(speed_up().round(2).to_string())
    if "matched-beside-dr" in names:
        print(matched_beside_dr().round(3).to_string())
    if "boston-in-r" in names and has_rival():
        case = load_case("boston_mcar")
        seconds = r_seconds(case.data, case.imputed("cart"), 100)
        print(f"R, one imputation of boston_mcar, no interval: {seconds:.0f} CPU s")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        print(json.dumps(measure(sys.argv[2])))
    else:
        main(sys.argv[1:] or [*JOBS, "speed-up", "matched-beside-dr", "boston-in-r"])
