"""Ctrl-C."""

import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from iscores_framework.interrupts import check_cancelled
from iscores_framework.workers import Workers
from tests.cases import AIRQUALITY
from tests.helpers import run_python

# Says when the half-samples begin, which at this number of resamples would run for hours.
ANNOUNCING = """
import signal
from iscores_framework.cli import main
from iscores_framework.progress import Progress

def track(self, label, items, total):
    for item in items:
        if label == "Half-samples":
            print("running", flush=True)
        yield item

Progress.track = track
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts deaf to it
main()
"""

# Interrupts each worker as it is born, and again while it waits for the second map.
INTERRUPTING_WORKERS = """
import os, signal
from joblib.externals.loky.backend.process import LokyProcess
from iscores_framework import Workers

born, start = [], LokyProcess.start

def start_and_interrupt(process):
    start(process)
    born.append(process.pid)
    os.kill(process.pid, signal.SIGINT)

LokyProcess.start = start_and_interrupt
signal.signal(signal.SIGINT, signal.default_int_handler)
first = list(Workers(2).map(abs, [-1, -2]))
for pid in born:
    os.kill(pid, signal.SIGINT)
print(first, list(Workers(2).map(abs, [-3, -4])), len(born))
"""

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@posix_only
@pytest.mark.parametrize("method", ["missforest", "knn"], ids=["threads", "processes"])
@pytest.mark.slow
def test_it_ends_the_run_and_leaves_no_file(tmp_path, method):
    arguments = ["compare", AIRQUALITY, "--method", method, "--resamples", "20000", "--jobs", "2"]
    command = [sys.executable, "-c", ANNOUNCING, *arguments, "--save-best", "best.csv"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "running\n"
            os.killpg(process.pid, signal.SIGINT)
            _, errors = process.communicate(timeout=60)  # ends once every worker has let go
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert not list(tmp_path.iterdir())


@posix_only
def test_worker_processes_leave_it_to_the_main_process():
    run = run_python("-c", INTERRUPTING_WORKERS)
    assert (run.stdout, run.stderr) == ("[1, 2] [3, 4] 2\n", "")


@pytest.mark.filterwarnings("error::UserWarning")
def test_processes_end_with_the_block_though_their_map_is_still_held():
    with Workers(2) as workers:
        held = workers.map(lambda seconds: time.sleep(seconds) or os.getpid(), [0, 600, 600])
        pid = next(held)
        assert psutil.pid_exists(pid)
    assert not psutil.pid_exists(pid)


def test_threads_leave_their_tasks_when_the_run_ends():
    started, left = threading.Event(), threading.Event()

    def work(item):
        if item == 0:
            started.wait(60)
            raise ValueError("the run ends")
        started.set()
        try:
            while not left.wait(0.01):
                check_cancelled()
        finally:
            left.set()

    with pytest.raises(ValueError, match="the run ends"):
        list(Workers(2).map(work, [0, 1], threads=True))
    try:
        assert left.wait(60)
    finally:
        left.set()
