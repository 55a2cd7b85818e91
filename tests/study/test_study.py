"""The study: its results, and resuming it."""

import json
import shutil
import signal
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyClassifier
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import iscores_framework as isf
from iscores_framework.imputers.fingerprint import fingerprint, stable_repr
from iscores_framework.study import load_study, run_study
from tests.cases import AIRQUALITY, DATA
from tests.helpers import mentions, mixed_table, numeric_table, run_python

OPTIONS = {
    "tables": ["iris", "wine"],
    "methods": ["pmm", "mean"],
    "score": "matched",
    "n_imputations": 2,
    "n_resamples": 4,
    "n_jobs": 1,
    "progress": False,
}
KILLED_IN_THE_THIRD_CASE = f"""
import os, signal, sys
from iscores_framework.imputers.fingerprint import fingerprint, stable_repr
from iscores_framework.study import case, run_study

calls, original = [], case.impute_all
def impute_all(*arguments):
    calls.append(1)
    if len(calls) == 3:
        os.kill(os.getpid(), signal.SIGKILL)
    return original(*arguments)

case.impute_all = impute_all
run_study(*sys.argv[1:], rng=0, **{OPTIONS})
"""


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return run_study(DATA / "complete", tmp_path_factory.mktemp("study"), rng=0, **OPTIONS)


def test_tests_against_the_truth_and_quadrants(unbroken):
    assert len(unbroken.table) == 2 * 2 * 3
    for mechanism in ("MCAR", "MAR"):
        summary, worse = unbroken.summary(mechanism), unbroken.p_values(mechanism)
        assert summary["mean_rank"].to_dict() == {"pmm": 1, "mean": 2}
        assert (summary.loc["mean", "III"], summary.loc["pmm", "I"]) == (1, 1)
        assert (worse.loc["mean"] < 0.05).all()
        assert (worse + unbroken.p_values(mechanism, "better")).to_numpy() == pytest.approx(1)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
@pytest.mark.slow
def test_killed_halfway_and_resumed_equals_unbroken(unbroken, tmp_path):
    killed = run_python("-c", KILLED_IN_THE_THIRD_CASE, DATA / "complete", tmp_path)
    assert killed.returncode == -signal.SIGKILL
    assert mentions(load_study(tmp_path).notes, "2 of 4 cases")
    finished = {path: path.stat().st_mtime_ns for path in (tmp_path / "cases").iterdir()}
    resumed = run_study(DATA / "complete", tmp_path, **OPTIONS)
    pd.testing.assert_frame_equal(resumed.table, unbroken.table, check_exact=True)
    assert finished == {path: path.stat().st_mtime_ns for path in finished}


def test_refuses_to_resume_under_other_settings_or_data(tmp_path):
    tables = shutil.copytree(DATA / "complete", tmp_path / "tables")
    options = OPTIONS | {"tables": ["iris"], "mechanisms": ["MAR"], "n_resamples": 0}
    run_study(tables, tmp_path / "out", rng=0, **options)
    with pytest.raises(isf.InputError, match="other settings: missing_rate, seed"):
        run_study(tables, tmp_path / "out", rng=1, missing_rate=0.1, **options)
    pd.read_csv(tables / "iris.csv").head(99).to_csv(tables / "iris.csv", index=False)
    with pytest.raises(isf.InputError, match="other settings: tables"):
        run_study(tables, tmp_path / "out", **options)
    with pytest.raises(isf.InputError, match="holds other files"):
        run_study(tables, tables, **options)


def test_an_incomplete_table_is_refused(tmp_path):
    with pytest.raises(isf.InputError, match="needs complete tables"):
        run_study(AIRQUALITY.parent, tmp_path)


def test_energy_and_the_out_of_bag_check_on_mixed_columns(tmp_path):
    complete, data = mixed_table(400)
    (tmp_path / "tables").mkdir()
    complete.to_csv(tmp_path / "tables" / "mixed.csv", index=False)
    data.to_csv(tmp_path / "holes.csv", index=False)
    options = OPTIONS | {
        "tables": None,
        "mechanisms": "MCAR",
        "score": isf.get_score("energy", n_draws=4),
    }
    result = run_study(
        tmp_path / "tables", tmp_path / "out", out_of_bag=tmp_path / "holes.csv", rng=0, **options
    )
    assert mentions(result.notes, "cannot score the truth")
    assert result.p_values("MCAR").isna().all(axis=None)
    errors = result.out_of_bag.table
    assert (
        errors.loc["pmm", "oob_error"] - errors.loc["mean", "oob_error"]
        > 3 * errors["oob_se"].max()
    )
    assert "Out-of-bag" in repr(result)


def test_a_column_that_all_incomplete_rows_lack_is_refused_before_the_study(tmp_path):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 3)), columns=["a", "b", "c"])
    data.loc[:59, "b"] = np.nan
    data.to_csv(tmp_path / "holes.csv", index=False)
    with pytest.raises(isf.InputError, match="all of them lack 'b'"):
        run_study(DATA / "complete", tmp_path / "out", out_of_bag=tmp_path / "holes.csv", **OPTIONS)
    assert not (tmp_path / "out").exists()


def test_version_1_opens_whole():
    folder = DATA / "saved" / "study_v1"
    result, stored = (
        load_study(folder),
        json.loads((folder / "cases" / "iris_mar.json").read_text()),
    )
    assert result.settings == json.loads((folder / "study.json").read_text())["settings"]
    for column in ("score", "diff_se", "coverage", "width", "negative_rmse", "energy_distance"):
        assert list(result.table[column]) == stored["table"][column]
    assert list(result.summary("MAR").index) == ["pmm", "mean"]


def test_rare_levels_survive_the_mask_and_another_function_is_other_settings(tmp_path):
    (tmp_path / "tables").mkdir()
    rare = ["common"] * 108 + list("abcdefghijkl")
    mixed_table()[0].assign(rare=rare).to_csv(tmp_path / "tables" / "rare.csv", index=False)

    def run(imputer):
        options = OPTIONS | {"tables": None, "methods": {"f": imputer}, "n_resamples": 0}
        return run_study(tmp_path / "tables", tmp_path / "out", missing_rate=0.3, rng=0, **options)

    assert not run(lambda table: table.ffill().bfill()).notes
    with pytest.raises(isf.InputError, match="other settings: methods"):
        run(lambda table: table.bfill().ffill())


@pytest.fixture
def study_of(tmp_path):
    """Runs a study on one small table, whose first column is an ID."""
    (tmp_path / "tables").mkdir()
    numeric_table()[0].rename_axis("id").to_csv(tmp_path / "tables" / "one.csv")
    small = OPTIONS | {"tables": "one", "mechanisms": "MCAR", "n_resamples": 0, "rng": 0}
    return lambda **options: run_study(tmp_path / "tables", tmp_path / "out", **small | options)


class Constant(isf.Imputer):
    def __init__(self, value):
        self.value = value

    def impute(self, task):
        return np.nan_to_num(task.table.values, nan=self.value)


def configured(value):
    return partial(lambda table, config: table.fillna(config["value"]), config={"value": value})


@pytest.mark.parametrize("make", [Constant, configured])
def test_an_imputer_that_holds_other_values_is_other_settings(study_of, make):
    first, again = (study_of(methods={"own": make(0)}) for _ in range(2))
    pd.testing.assert_frame_equal(first.table, again.table)
    with pytest.raises(isf.InputError, match="other settings: methods"):
        study_of(methods={"own": make(100)})


def test_a_study_that_never_began_does_not_hold_its_folder(study_of):
    with pytest.raises(isf.InputError, match="no holdout"):
        study_of(score="energy", holdout=True)
    assert study_of().settings["holdout"] is False


def test_positions_count_the_files_columns(study_of):
    selectors = {"by position": [1, 2], "by name": ["x1", "x2"]}
    methods = {
        label: make_column_transformer((KNNImputer(), columns), remainder=SimpleImputer())
        for label, columns in selectors.items()
    }
    scores = study_of(methods=methods).rankings["one", "MCAR"].table["score"]
    assert scores["by position"] == scores["by name"]


def long_pipeline(n_neighbors):
    padding = [FunctionTransformer(accept_sparse=True) for _ in range(8)]
    return make_pipeline(*padding, KNNImputer(n_neighbors=n_neighbors), *padding)


def test_a_long_pipeline_that_changed_in_its_middle_is_named(study_of):
    assert repr(long_pipeline(3)) == repr(long_pipeline(4))
    for _ in range(2):
        study_of(methods={"mean": "mean", "long": long_pipeline(3)})
    with pytest.raises(isf.InputError, match=r"other settings: methods \('long'\)"):
        study_of(methods={"mean": "mean", "long": long_pipeline(4)})


@pytest.mark.parametrize(
    "make",
    [
        lambda k: isf.DRScore(make_pipeline(*long_pipeline(k), DummyClassifier())),
        lambda k: partial(lambda table, model: model.fit_transform(table), model=long_pipeline(k)),
        lambda k: FunctionTransformer(kw_args={"weights": np.arange(2000) == 1000 + k}),
        lambda k: FunctionTransformer(lambda table: table.fillna(k)),
        lambda k: Constant(np.full(3, k)),
    ],
)
def test_fingerprints_see_what_a_repr_leaves_out(make):
    assert stable_repr(make(3)) == stable_repr(make(4))
    assert fingerprint(make(3)) == fingerprint(make(3)) != fingerprint(make(4))


def test_an_edited_class_has_another_fingerprint():
    def defined(body):
        names = {"isf": isf, "__name__": "notebook"}
        exec(f"class Mine(isf.IScore):\n    def score(self, task): return {body}", names)
        return fingerprint(names["Mine"]())

    assert defined("task.cells.max()") == defined("task.cells.max()") != defined("task.cells.min()")


def test_version_2_opens_whole_and_resumes(tmp_path):
    folder = shutil.copytree(DATA / "saved" / "study_v2", tmp_path / "study")
    stored = json.loads((folder / "cases" / "iris_mar.json").read_text())
    assert list(load_study(folder).table["score"]) == stored["table"]["score"]
    options = OPTIONS | {"tables": "iris", "methods": {"knn": KNNImputer(n_neighbors=3)}}
    assert len(run_study(DATA / "complete", folder, **options).rankings) == 2
