"""The README and the manual run, and show what they really print."""

import re

import pytest

import iscores_framework as isf
from tests import manual
from tests.cases import ROOT


@pytest.mark.parametrize(
    "page", [p for p in manual.PAGES if manual.steps_of(p)], ids=lambda p: p.name
)
def test_the_page_runs_and_shows_its_real_output(page, tmp_path):
    code, errors, outputs = manual.run(page, tmp_path)
    assert code == 0, errors
    assert "IScoresWarning" not in errors
    for step, output in zip(manual.steps_of(page), outputs, strict=True):
        if step["shown"] is not None:
            assert manual.comparable(step, output) == manual.comparable(step, step["shown"]), output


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


def test_the_release_has_one_version():
    assert f"version: {isf.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"## {isf.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
