"""Run a page of the manual as its reader would.

A page's `python` blocks and the `iscores` commands of its `sh` blocks run in order, in one folder.
A `text` block straight after one of them shows its standard output. If the line `<!-- varies -->`
stands between the two, the output holds times, and its numbers are not compared.

`python -m tests.manual [PAGE...]` writes the real output into the pages.
"""

import multiprocessing
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path
from types import ModuleType

from tests.cases import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_STEP = re.compile(
    r"^```(?P<language>python|sh)\n(?P<code>.*?)^```\n"
    r"(?:\n*(?P<varies><!-- varies -->\n+)?```text\n(?P<shown>.*?)^```)?",
    re.MULTILINE | re.DOTALL,
)
_COMMAND = re.compile(r"(?:^|\.venv/bin/)iscores (.*)", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?\d[\d,]*\.?\d*")
_END = "=== end of step ==="
_STREAMS = ("page.out", "page.err")

# Each page gets a process of its own, which starts with the slowest libraries already imported.
_CAN_FORK = "forkserver" in multiprocessing.get_all_start_methods()
_PROCESSES = multiprocessing.get_context("forkserver" if _CAN_FORK else "spawn")
if _CAN_FORK:
    _PROCESSES.set_forkserver_preload(["matplotlib.figure", "numba", "pandas", "sklearn.impute"])


def steps_of(page):
    steps = _STEP.finditer(page.read_text("utf-8"))
    return [step for step in steps if step["language"] == "python" or _commands_of(step)]


def _commands_of(step):
    commands = _COMMAND.findall(step["code"].replace("\\\n", " "))
    return [["iscores", *shlex.split(command, comments=True)] for command in commands]


def run(page, folder):
    """The exit code, the standard error, and the output of each step."""
    shutil.copytree(ROOT / "docs" / "examples", folder / "docs" / "examples")
    process = _PROCESSES.Process(target=_run_here, args=(page, folder))
    process.start()
    process.join()
    output, errors = ((folder / name).read_text("utf-8") for name in _STREAMS)
    return process.exitcode, errors, output.split(f"{_END}\n")[:-1]


def _run_here(page, folder):
    from iscores_framework.cli import main

    os.chdir(folder)
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # the other cores are running other tests
    for number, name in enumerate(_STREAMS, start=1):
        os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT), number)
    script = sys.modules["__main__"] = ModuleType("__main__")
    for step in steps_of(page):
        if step["language"] == "python":
            exec(step["code"], vars(script))
        for sys.argv in _commands_of(step):
            try:
                main()
            except SystemExit as end:
                if end.code:
                    raise
        print(_END, flush=True)


def comparable(step, output):
    return (_NUMBER.sub("#", output) if step["varies"] else output).split()


def refresh(page):
    with tempfile.TemporaryDirectory() as folder:
        code, errors, outputs = run(page, Path(folder))
    if code:
        sys.exit(f"{page.name} failed:\n{errors}")
    text = page.read_text("utf-8")
    for step, output in reversed(list(zip(steps_of(page), outputs, strict=True))):
        if step["shown"] is not None:
            lines = "".join(f"{line.rstrip()}\n" for line in output.rstrip().splitlines())
            text = text[: step.start("shown")] + lines + text[step.end("shown") :]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    for page in list(map(Path, sys.argv[1:])) or filter(steps_of, PAGES):
        refresh(page)
