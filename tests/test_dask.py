"""A Dask cluster of two processes on loopback gives the numbers of one process."""

import io
import os
import random
import time
from dataclasses import dataclass
from pathlib import Path

import joblib
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import iscores_framework as isf
from iscores_framework.cli.cluster import cluster as named_cluster
from tests.cases import AIRQUALITY, DATA
from tests.helpers import (
    encoded,
    mixed_table,
    numeric_table,
    quick_compare,
    quick_score,
    run_python,
)

ON_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
IN_THIS_PROCESS = ON_LOOPBACK | {"processes": False, "protocol": "tcp://"}


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, **ON_LOOPBACK) as started:
        yield started


@pytest.fixture
def client(cluster):
    with Client(cluster) as connected:
        connected.wait_for_workers(2)
        yield connected


def compare(imputer):
    return quick_compare(
        mixed_table()[1], {"a": imputer, "b": "mean"}, n_resamples=6, n_jobs=-1
    ).table


def on_dask(function, *arguments, **options):
    with joblib.parallel_config(backend="dask"):
        return function(*arguments, **options)


def test_same_numbers_with_the_table_shipped_once(client, monkeypatch):
    shipped, scatter = [], client.scatter
    monkeypatch.setattr(
        client, "scatter", lambda data, **k: shipped.extend(data) or scatter(data, **k)
    )
    pd.testing.assert_frame_equal(on_dask(compare, "cart"), compare("cart"), check_exact=True)
    assert sum(isinstance(value, isf.IncompleteTable) for value in shipped) == 1


def test_the_command_and_the_study(cluster, client, tmp_path):
    command = [
        "-m",
        "iscores_framework",
        "compare",
        AIRQUALITY,
        "--method",
        "pmm",
        "--resamples",
        2,
    ]
    run = run_python(*command, "--format", "csv", "--scheduler", cluster.scheduler_address)
    expected = isf.compare(AIRQUALITY, ["pmm"], n_resamples=2, rng=0, n_jobs=1, progress=False)
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(run.stdout), index_col=0), expected.table, check_dtype=False
    )

    options = {
        "tables": ["iris"],
        "methods": ["pmm"],
        "mechanisms": ["MAR"],
        "n_resamples": 2,
        "rng": 0,
    }
    here = isf.study.run_study(DATA / "complete", tmp_path / "here", n_jobs=1, **options)
    there = on_dask(isf.study.run_study, DATA / "complete", tmp_path / "there", **options)
    pd.testing.assert_frame_equal(there.table, here.table, check_exact=True)


@pytest.mark.parametrize("n_lost", [1, 2])
@pytest.mark.slow
def test_same_numbers_when_workers_are_lost(client, tmp_path, n_lost):
    @dataclass(frozen=True)
    class Fatal(isf.Imputer):
        """`cart`, but its first runs on a half-sample kill their worker."""

        folder: Path

        def impute(self, task):
            for loss in range(n_lost * (task.table.n_rows < 120)):
                try:
                    (self.folder / str(loss)).touch(exist_ok=False)
                except FileExistsError:
                    continue
                os._exit(1)
            return isf.get_imputer("cart").impute(task)

    pd.testing.assert_frame_equal(
        on_dask(compare, Fatal(tmp_path)), compare("cart"), check_exact=True
    )
    assert len(list(tmp_path.iterdir())) == n_lost


def test_a_cluster_with_a_single_worker():
    with LocalCluster(n_workers=1, **ON_LOOPBACK) as cluster, Client(cluster):
        there = on_dask(compare, "cart")
    pd.testing.assert_frame_equal(there, compare("cart"), check_exact=True)


def test_a_crashing_imputer_fails_alone_and_costs_no_worker(client):
    before = set(client.nthreads())
    with pytest.warns(isf.IScoresWarning, match="crashed the process"):
        table = on_dask(compare, lambda table: os._exit(1))
    assert list(table.index) == ["b"]
    assert set(client.nthreads()) == before


def test_what_was_shipped_is_released_when_the_block_ends(client):
    def held():
        return [key for key in client.who_has() if str(key).startswith("IncompleteTable")]

    table, workers = encoded(mixed_table()[1]), isf.Workers(2)
    for _ in range(2):
        with workers, joblib.parallel_config(backend="dask"):
            assert list(workers.map(lambda t, k: t.n_rows + k, [0, 1], table)) == [120, 121]
            assert held()
        assert soon(lambda: not held())


def test_a_named_scheduler_is_used_with_one_job(cluster, client):
    theirs = set(client.run(os.getpid).values())
    with named_cluster(cluster.scheduler_address), isf.Workers(1) as workers:
        assert set(workers.map(lambda _: os.getpid(), [0, 1])) <= theirs


def test_a_cluster_without_a_worker_says_so_or_scales_up():
    with (
        LocalCluster(n_workers=0, **IN_THIS_PROCESS) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask", wait_for_workers_timeout=0.1),
    ):
        with pytest.raises(isf.InputError, match=r"no worker after 0\.1 seconds"):
            list(isf.Workers(2).map(pow, [2, 3], 2))
        cluster.adapt(maximum=1, interval="300ms")
        assert list(isf.Workers(2).map(pow, [2, 3], 2)) == [4, 8]


def test_users_imputers_run_side_by_side_on_a_threaded_worker(tmp_path):
    def meeting(table):
        (tmp_path / str(os.getpid())).touch()
        deadline = time.monotonic() + 60
        while len(list(tmp_path.iterdir())) < 2:
            assert time.monotonic() < deadline, "the other run never began"
            time.sleep(0.01)
        return table.fillna(random.random())

    data, threaded = numeric_table()[1], IN_THIS_PROCESS | {"threads_per_worker": 2}
    with LocalCluster(n_workers=1, **threaded) as cluster, Client(cluster):
        there = on_dask(quick_score, data, meeting, n_jobs=-1)
    assert there.draws == quick_score(data, lambda t: t.fillna(random.random())).draws


def soon(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()
