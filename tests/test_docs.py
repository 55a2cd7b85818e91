"""The Python blocks of the README and the manual run, page by page."""

import re
import shutil

import pytest

import iscores_framework as isf
from tests.cases import ROOT
from tests.helpers import run_python

BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE = {page.name: "\n".join(BLOCK.findall(page.read_text("utf-8"))) for page in PAGES}


@pytest.mark.parametrize("page", [name for name, code in CODE.items() if code])
def test_the_code_runs(page, tmp_path):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    (tmp_path / "page.py").write_text(CODE[page], "utf-8")
    run = run_python("page.py", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    assert "IScoresWarning" not in run.stderr


def test_the_api_page_lists_every_public_name():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    assert {*isf.__all__, *isf.study.__all__, *isf.testing.__all__} <= words


def test_ci_runs_the_readmes_test_command():
    [command] = [
        line
        for line in (ROOT / "README.md").read_text("utf-8").splitlines()
        if "bin/pytest" in line
    ]
    assert command in (ROOT / ".ci" / "run").read_text()
