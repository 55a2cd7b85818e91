"""Our chained imputers timed beside R's mice: python -m tests.benchmarks.imputer_speed [TABLE ...]

Each cell is the CPU seconds for one imputation of 5 sweeps: the best of three runs of 2
imputations, without the time to start R or to load the kernels. It needs mice, ranger and rpart.
"""

import subprocess
import sys
import time

import numpy as np
import pandas as pd

import iscores_framework as isf
from tests.cases import find
from tests.helpers import encoded

TABLES, METHODS = ["pima", "boys", "house_votes"], ["pmm", "cart", "rf"]
IN_R = """invisible(lapply(c("mice", "ranger", "rpart"), loadNamespace))
data <- read.csv(file("stdin"), stringsAsFactors = TRUE, na.strings = "")
for (method in commandArgs(TRUE)) {
  run <- function() mice::mice(data, m = 2, maxit = 5, method = method, printFlag = FALSE)
  cat(min(replicate(3, sum(system.time(suppressWarnings(run()))[1:2]))) / 2, "")
}
"""


def ours(table, name):
    imputer, times = isf.get_imputer(name), []
    for run in range(3):
        task, start = (
            isf.ImputeTask(table=table, rng=np.random.default_rng(run)),
            time.process_time(),
        )
        for _ in range(2):
            imputer.draw_cells(task)
        times.append(time.process_time() - start)
    return min(times) / 2


def beside_mice(name):
    table = encoded(pd.read_csv(find(f"incomplete/{name}.csv")))
    command, text = ["Rscript", "-e", IN_R, *METHODS], table.to_frame().to_csv(index=False)
    output = subprocess.check_output(command, input=text, text=True)
    times = {"mice": map(float, output.split()), "ours": (ours(table, m) for m in METHODS)}
    return pd.DataFrame({who: list(own) for who, own in times.items()}, METHODS)


if __name__ == "__main__":
    table = pd.concat({name: beside_mice(name) for name in sys.argv[1:] or TABLES})
    print(table.assign(times_faster=table["mice"] / table["ours"]).round(4).to_string())
