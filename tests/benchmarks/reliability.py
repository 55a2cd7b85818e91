"""How far a score can be trusted: python -m tests.benchmarks.reliability [--score NAME]...

worlds    how often the true law beats each distortion
cases     on R's imputations of real tables: truth first, and agreement with the energy distance
holdout   how often the truth comes first against the built-in methods, with and without holdout
coverage  of the 95% interval of a difference between two methods
alarms    how often one of five copies of a method is called worse

`rmse` is the baseline: hide a tenth of the observed cells and measure the error of imputing them.
In `cases`, where there are only tables, it is the error at the real holes, known from the truth.
"""

import argparse
import json
import zlib
from dataclasses import dataclass, replace
from functools import partial

import joblib
import numpy as np
import pandas as pd

import iscores_framework as isf
from iscores_framework.study import WORLDS, Truth
from iscores_framework.study.truth import energy_distance, negative_rmse
from iscores_framework.tables.dataset import prepare
from tests.cases import case_names, load_case

GAUSSIAN = [name for name in WORLDS if name.startswith("gaussian")]
RIVALS = ["cart", "rf", "pmm", "missforest", "sample"]
compare = partial(isf.compare, n_jobs=1, progress=False)


@dataclass(frozen=True)
class MaskedRmse(isf.IScore):
    """Hides observed cells, imputes them again, and rewards being close."""

    needs_imputer = True
    scaled = True

    def score(self, task):
        table = task.table
        hidden = ~table.mask & (task.rng.random(table.values.shape) < 0.1)
        masked = replace(table, values=np.where(hidden, np.nan, table.values))
        cells = task.imputer.draw_cells(isf.ImputeTask(table=masked, rng=task.imputer_rng))
        errors = (masked.fill(cells) - table.values) / (table.scales if self.scaled else 1)
        return -np.sqrt((errors[hidden] ** 2).mean())


class Remembered(isf.Imputer):
    """A built-in imputer that is run once for all the scores, which ask for the same draws."""

    def __init__(self, name):
        self.imputer, self.draws = isf.get_imputer(name), {}

    def impute(self, task):
        key = task.table.origin.tobytes(), int(task.rng.integers(2**62))
        if key not in self.draws:
            self.draws[key] = self.imputer.impute(replace(task, rng=np.random.default_rng(key[1])))
        return self.draws[key]


def seed_of(*keys):
    return zlib.crc32(repr(keys).encode())


def in_parallel(function, jobs, arguments):
    """A long table of all the rows that the jobs return."""
    calls = (joblib.delayed(function)(*job) for job in jobs)
    return pd.DataFrame(row for rows in joblib.Parallel(arguments.jobs)(calls) for row in rows)


def world_run(scores, name, seed, n_imputations):
    world = WORLDS[name]
    data, methods = world.draw(seed).data, {"true": world.true_law, **world.distortions}
    rows = []
    for label, score in scores.items():
        count = 1 if score.needs_imputer else n_imputations
        values = compare(data, methods, score=score, n_imputations=count, n_resamples=0, rng=seed)
        beaten = values.table["score"].drop("true") < values.table.loc["true", "score"]
        rows += [
            {"score": label, "world": name, "against": k, "wins": v} for k, v in beaten.items()
        ]
    return rows


def worlds(scores, arguments):
    names, runs = arguments.world or list(WORLDS), range(arguments.runs or 50)
    seeds = [(name, seed_of(arguments.seed, name, run)) for name in names for run in runs]
    rows = in_parallel(
        world_run, [(scores, *job, arguments.imputations) for job in seeds], arguments
    )
    yield rows.pivot_table("wins", ["world", "against"], "score", sort=False)
    yield rows.pivot_table("wins", "world", "score", sort=False)
    if len(gaussian := rows[rows["world"].isin(GAUSSIAN)]):
        yield gaussian.groupby("score")["wins"].mean().to_frame("Gaussian").T


def case_run(scores, name, seed):
    case = load_case(name)
    table = prepare(case.data).table
    tables = {method: case.imputed(method) for method in ["truth", *case.methods]}
    cells = {m: frame.to_numpy()[table.origin][table.mask] for m, frame in tables.items()}
    closeness = pd.Series({m: -energy_distance(table, cells["truth"], cells[m]) for m in cells})
    rows = []
    for label, score in scores.items():
        if label == "rmse":
            values = pd.Series({m: negative_rmse(table, cells["truth"], cells[m]) for m in cells})
        elif score.needs_imputer:
            continue
        else:
            values = compare(case.data, tables, score=score, n_resamples=0, rng=seed).table["score"]
        first = np.nan if label == "rmse" else values.idxmax() == "truth"
        agreement = values.drop("truth").corr(closeness.drop("truth"), method="spearman")
        rows.append({"score": label, "truth first": first, "rank correlation": agreement, "n": 1})
    return rows


def cases(scores, arguments):
    jobs = [(scores, name, seed_of(arguments.seed, name)) for name in real_cases(arguments)]
    rows = in_parallel(case_run, jobs, arguments).astype({"truth first": float})
    yield rows.groupby("score").agg({"truth first": "mean", "rank correlation": "mean", "n": "sum"})


def holdout_run(scores, name, seed, n_imputations):
    case, rows = load_case(name), []
    methods = {"truth": Truth(case.truth), **{rival: Remembered(rival) for rival in RIVALS}}
    settings = {"n_imputations": n_imputations, "n_resamples": 0, "rng": seed}
    for label, score in scores.items():
        for apart in (False, True) if score.supports_holdout else ():
            best = compare(case.data, methods, score=score, holdout=apart, **settings).best
            rows.append({"score": label, "holdout": apart, "case": name, "best": best})
    return rows


def holdout(scores, arguments):
    seeds = [(name, seed_of(arguments.seed, name)) for name in real_cases(arguments)]
    rows = in_parallel(
        holdout_run, [(scores, *job, arguments.imputations) for job in seeds], arguments
    )
    if len(rows):
        yield rows.pivot(index="case", columns=["score", "holdout"], values="best")
        firsts = (rows["best"] == "truth").groupby([rows["score"], rows["holdout"]])
        yield firsts.agg(["sum", "count", "mean"])


def real_cases(arguments):
    return arguments.case or [name for name in case_names() if not name.startswith("spiral")]


def interval_run(scores, name, seed, methods, reference):
    data, rows = WORLDS[name].draw(seed).data, []
    for label, score in scores.items():
        ranking = compare(data, methods, score=score, reference=reference, rng=seed)
        last = ranking.table.loc[methods[-1] if reference else ranking.best]
        rows.append({**last, "score": label, "world": name, "alarm": bool(ranking.worse)})
    return rows


def interval_runs(scores, arguments, names, methods, reference):
    jobs = [
        (scores, name, seed_of(arguments.seed, name, reference, run), methods, reference)
        for name in arguments.world or names
        for run in range(arguments.runs or 200)
    ]
    return in_parallel(interval_run, jobs, arguments).groupby(["score", "world"])


def coverage(scores, arguments):
    def summarise(runs):
        error = runs["diff"] - runs["diff"].mean()
        covered = error.abs() <= 1.959964 * runs["diff_se"]
        ratio = runs["diff_se"].mean() / error.std()
        return pd.Series({"coverage": covered.mean(), "se / sd": ratio, "runs": len(runs)})

    names = ["gaussian-4-mcar", "gaussian-4-mar"]
    yield interval_runs(scores, arguments, names, ["norm", "sample"], "norm").apply(summarise)


def alarms(scores, arguments):
    copies = {f"copy {number}": "norm" for number in range(5)}
    runs = interval_runs(scores, arguments, ["gaussian-4-mcar"], copies, None)
    yield runs["alarm"].agg(["mean", "count"])


def main():
    parts = {part.__name__: part for part in (worlds, cases, holdout, coverage, alarms)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--score", action="append", help="default: dr, matched and rmse")
    parser.add_argument("--options", type=json.loads, default={}, help="of the scores, as JSON")
    parser.add_argument("--part", action="append", choices=parts)
    parser.add_argument("--world", action="append", choices=WORLDS)
    parser.add_argument("--case", action="append")
    parser.add_argument("--runs", type=int, help="default: 50 in worlds, 200 for intervals")
    parser.add_argument("--imputations", type=int, default=5, help="in worlds and holdout")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    scores = {
        name: MaskedRmse() if name == "rmse" else isf.get_score(name, **arguments.options)
        for name in arguments.score or ["dr", "matched", "rmse"]
    }
    for name in arguments.part or parts:
        for table in parts[name](scores, arguments):
            print(f"\n{name}\n{table.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
