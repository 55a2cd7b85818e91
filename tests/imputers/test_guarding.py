"""Imputers that crash or hang, and what reaches the process that runs an imputer."""

import os
import subprocess
import sys
import threading

import pandas as pd
import psutil
import pytest
import sklearn

import iscores_framework as isf
from iscores_framework.imputers.guarding import STOPPED
from iscores_framework.imputers.methods import as_method
from iscores_framework.seeds import rng_for
from iscores_framework.tables.dataset import prepare
from iscores_framework.workers import Workers
from tests.helpers import numeric_table, quick_compare, run_python

DATA = numeric_table()[1]
DATASET = prepare(DATA)


def draws(source, timeout, count=1):
    imputer = as_method("m", source, DATASET, False, timeout).imputer
    task = isf.ImputeTask(table=DATASET.table, rng=rng_for(0))
    return [imputer.draw_cells(task).tolist() for _ in range(count)], task.notes


def has_ended(pid):
    try:
        process = psutil.Process(pid)
        return process.status() == psutil.STATUS_ZOMBIE or not psutil.wait_procs([process], 5)[1]
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_a_crash_on_a_worker_fails_that_method_alone():
    others = {"noise": lambda t, rng: t.fillna(rng.normal()), "mean": "mean"}
    with pytest.warns(isf.IScoresWarning, match="crashed the process .*exit code 7"):
        ranking = quick_compare(DATA, {"bad": lambda t: os._exit(7), **others}, n_jobs=2)
    assert list(ranking.failures) == ["bad"]
    pd.testing.assert_frame_equal(ranking.table, quick_compare(DATA, others).table)


def test_stopped_on_a_half_sample_fails_that_method_alone():
    def hang(table):
        threading.Event().wait(600 * (len(table) < 100))
        return table.fillna(0)

    with pytest.warns(isf.IScoresWarning, match="On a half-sample: The imputer was stopped"):
        ranking = quick_compare(DATA, {"bad": hang, "mean": "mean"}, n_resamples=3, timeout=1)
    assert list(ranking.failures) == ["bad"]
    pd.testing.assert_frame_equal(ranking.table, quick_compare(DATA, "mean", n_resamples=3).table)


def test_an_imputer_that_exits_fails_alone_with_one_worker():
    with pytest.warns(isf.IScoresWarning, match="SystemExit: no licence"):
        ranking = quick_compare(DATA, {"bad": lambda t: sys.exit("no licence"), "mean": "mean"})
    assert list(ranking.table.index) == ["mean"]


def test_a_hanging_imputer_is_killed_with_its_programs_and_not_run_again(tmp_path):
    def hang(table):
        program = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        for pid in (os.getpid(), program.pid):
            (tmp_path / str(pid)).touch()
        sum(range(10**15))  # never lets go of the GIL

    imputer = as_method("m", hang, DATASET, False, timeout=1).imputer
    for _ in range(2):
        with pytest.raises(isf.ImputationError, match="the time limit of 1 s") as caught:
            imputer.draw_cells(isf.ImputeTask(table=DATASET.table, rng=rng_for(0)))
    assert str(caught.value).code == STOPPED
    assert [has_ended(int(path.name)) for path in tmp_path.iterdir()] == [True, True]


def test_a_time_limit_changes_no_number_or_note_and_leaves_out_imports(tmp_path):
    (tmp_path / "slow_to_import.py").write_text("import time; time.sleep(1.5)")

    class Spawning(isf.Imputer):
        def impute(self, task):
            sys.path.append(str(tmp_path))
            import slow_to_import  # noqa: F401

            sys.path.pop()
            print("this must not get among the answers")
            task.notes.append(isf.Note("Seen.", code="mine"))
            return task.table.fill(task.rng.normal() + task.rng.spawn(1)[0].normal())

    with Workers():
        cells, notes = draws(Spawning(), timeout=1, count=2)
        assert (cells, notes) == draws(Spawning(), timeout=None, count=2)
        assert cells[0] != cells[1]
        assert notes[0].code == "mine"
        assert draws("cart", timeout=5) == draws("cart", timeout=None)
        [[pid, *_]], _ = draws(lambda t: t.fillna(os.getpid()), timeout=5)
        assert pid != os.getpid()
    assert has_ended(int(pid))


def test_a_time_limit_says_when_it_cannot_be_kept():
    lock = threading.Lock()
    with pytest.raises(isf.ImputationError, match=r"cannot be sent .* Leave out `timeout=`"):
        draws(lambda t: lock and t.fillna(0), timeout=5)


@pytest.mark.parametrize("timeout", [0, -1, float("nan"), "5", True])
def test_a_time_limit_is_a_positive_number(timeout):
    with pytest.raises(isf.InputError, match="number of seconds above 0"):
        draws("mean", timeout)


def test_built_in_imputers_keep_their_threads():
    assert as_method("m", "cart", DATASET, False).imputer == isf.get_imputer("cart")


@pytest.mark.parametrize("threads", [True, False])
def test_scikit_learns_settings_reach_the_workers(threads):
    def setting(_):
        return sklearn.get_config()["transform_output"]

    with sklearn.config_context(transform_output="pandas"):
        assert list(Workers(2).map(setting, [0, 1], threads=threads)) == ["pandas"] * 2
    assert list(Workers(2).map(setting, [0, 1], threads=threads)) == ["default"] * 2


LATE_IMPORT = """
import os
from threadpoolctl import threadpool_info
from iscores_framework.workers import one_blas_thread

def threads():
    return {library["num_threads"] for library in threadpool_info()}

before = dict(os.environ)
with one_blas_thread():
    n_loaded = len(threadpool_info())
    import scipy.linalg
    print(len(threadpool_info()) > n_loaded, threads())
print(threads(), before == dict(os.environ))
"""


@pytest.mark.skipif(os.cpu_count() < 2, reason="needs two cores")
def test_a_library_first_imported_in_a_run_has_one_thread_until_it_ends():
    two = {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}
    assert run_python("-c", LATE_IMPORT, env=os.environ | two).stdout == "True {1}\n{2} True\n"
