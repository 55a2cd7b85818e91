"""A Dask cluster of two processes on loopback gives the numbers of one process."""

import io
import os
from dataclasses import dataclass
from pathlib import Path

import joblib
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import iscores_framework as isf
from tests.cases import AIRQUALITY, DATA
from tests.helpers import mixed_table, quick_compare, run_python

ON_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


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
