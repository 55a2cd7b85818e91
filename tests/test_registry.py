"""Discovery, names, and plugins that misbehave."""

import os
import pickle
from dataclasses import dataclass

import pytest
from sklearn.impute import KNNImputer

import iscores_framework as isf
from iscores_framework import registry
from tests.cases import AIRQUALITY
from tests.helpers import numeric_table, quick_score, run_python

HEAD = "import iscores_framework as isf\n"
BAD_PLUGINS = {
    "crashes": "raise ImportError('no module named gpu')",
    "misspelt": HEAD + "@isf.hookimpl\ndef iscores_scorez(): return {}",
    "unmarked": "def iscores_scores(): return {}",
    "raises": HEAD + "@isf.hookimpl\ndef iscores_scores(): raise KeyError('late')",
    "squatter": HEAD + "@isf.hookimpl\ndef iscores_scores(): return {'matched': isf.DRScore}",
}


@pytest.fixture
def with_bad_plugins(tmp_path):
    metadata = tmp_path / "stranger-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: stranger\nVersion: 1.0\n")
    entries = "".join(f"{name} = {name}\n" for name in BAD_PLUGINS)
    (metadata / "entry_points.txt").write_text(f"[iscores_framework]\n{entries}")
    for name, source in BAD_PLUGINS.items():
        (tmp_path / f"{name}.py").write_text(source)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    return lambda *arguments: run_python("-m", "iscores_framework", *arguments, env=environment)


def test_bad_plugins_are_reported_and_the_rest_works(with_bad_plugins):
    listing = with_bad_plugins("plugins").stdout
    for cause in (
        "no module named gpu",
        "Unknown hook 'iscores_scorez'",
        "lacks the @hookimpl",
        "late",
    ):
        assert cause in listing
    quick = ["compare", AIRQUALITY, "--method", "mean", "--resamples", "0"]
    assert with_bad_plugins(*quick).returncode == 0
    taken = with_bad_plugins(*quick, "--score", "matched")
    assert taken.returncode == 2
    assert "iscores_framework.builtin (iscores-framework) and squatter (stranger)" in taken.stderr
    assert "no module named gpu" in with_bad_plugins(*quick, "--score", "gpu").stderr


def test_heavy_libraries_wait_until_a_component_is_used():
    code = (
        "import sys, iscores_framework as isf; isf.compare, isf.study, isf.get_score('dr');"
        "isf.get_classifier('lightgbm');"
        "print({'numba', 'lightgbm', 'sklearn', 'matplotlib'} & set(sys.modules))"
    )
    assert run_python("-c", code).stdout == "set()\n"


def test_help_loads_no_numerical_library():
    code = "import sys, iscores_framework.cli; print('numpy' in sys.modules)"
    assert run_python("-c", code).stdout == "False\n"


def test_every_public_name_loads():
    assert all(getattr(isf, name) for name in isf.__all__)


@pytest.mark.parametrize("kind", registry.INTERFACES)
def test_components_are_frozen_comparable_and_picklable(kind):
    for name in registry.installed().names(kind):
        component = registry.installed().get(kind, name, {})
        assert pickle.loads(pickle.dumps(component)) == component
        with pytest.raises(AttributeError):
            component.anything = 1


def test_unknown_names_and_options_list_the_known_ones():
    with pytest.raises(
        isf.ComponentError, match=r"Unknown classifier 'forrest'.*extra-trees, forest"
    ):
        isf.DRScore(classifier="forrest")
    with pytest.raises(isf.ComponentError, match=r"no option 'draws'.*n_draws"):
        isf.get_score("energy", draws=3)
    with pytest.raises(isf.ComponentError, match=r"no option 'trees'.*n_projections"):
        isf.get_score("dr-r", trees=3)
    with pytest.raises(isf.ComponentError, match=r"instance, KNNImputer\(\)"):
        isf.get_imputer(KNNImputer)
    with pytest.raises(isf.ComponentError, match="Cannot use int as imputer"):
        isf.get_imputer(3)


def test_register_from_a_notebook(monkeypatch):
    fresh = registry.installed.__wrapped__()
    monkeypatch.setattr(registry, "installed", lambda: fresh)

    @dataclass(frozen=True)
    class Largest(isf.IScore):
        sign: int = 1

        def score(self, task):
            return self.sign * task.cells.max()

    isf.register("largest", Largest)
    isf.register("largest", Largest(-1))
    _, data = numeric_table()
    assert quick_score(data, data.fillna(7), score="largest").value == -7
    assert isf.get_score("largest", sign=2) == Largest(2)
    with pytest.raises(isf.ComponentError, match="taken by"):
        isf.register("dr", Largest)
