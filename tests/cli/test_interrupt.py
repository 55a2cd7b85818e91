"""Ctrl-C."""

import os
import signal
import subprocess
import sys
import threading

import pytest

from iscores_framework.workers import Workers, check_cancelled
from tests.cases import AIRQUALITY

# Says when the half-samples begin, which at this number of resamples would run for hours.
ANNOUNCING = """
from iscores_framework.cli import main
from iscores_framework.ranking.progress import Progress

def track(self, label, items, total):
    for item in items:
        if label == "Half-samples":
            print("running", flush=True)
        yield item

Progress.track = track
main()
"""


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("method", ["missforest", "knn"], ids=["threads", "processes"])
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
