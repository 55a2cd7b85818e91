"""The command, as a user runs it."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest

import iscores_framework as isf
from tests.cases import AIRQUALITY, DATA, find

QUICK = ["--resamples", 0, "--imputations", 2, "--option", "n_projections=5", "--jobs", 1]
EXPORTS = DATA / "exports"


def test_the_table_gives_a_verdict_and_notes_go_to_standard_error(iscores):
    run = iscores("compare", AIRQUALITY, "--method", "cart", "--method", "mean")
    assert run.code == 0
    assert "Use cart." in run.out
    assert "Only differences" in run.out
    assert "deterministic" in run.err
    assert "Note" not in run.out


def test_csv_and_json_hold_the_librarys_numbers(iscores):
    expected = isf.compare(AIRQUALITY, ["pmm", "mean"], n_resamples=3, rng=0, progress=False).table
    arguments = ["compare", AIRQUALITY, "--method", "pmm", "--method", "mean", "--resamples", 3]
    printed = pd.read_csv(
        io.StringIO(iscores(*arguments, "--format", "csv").out), index_col="method"
    )
    pd.testing.assert_frame_equal(printed, expected)
    Path("ranking.json").write_text(iscores(*arguments, "--format", "json").out)
    pd.testing.assert_frame_equal(isf.load("ranking.json").table, expected)


def test_components_and_options_reach_the_score(iscores):
    run = iscores(
        *("compare", AIRQUALITY, "--method", "mean", *QUICK, "--format", "json", "--holdout"),
        *("--score", "matched", "--classifier", "lightgbm", "--option", "classifier.n_rounds=2"),
        *("--projections", "blocks", "--option", 'projections.blocks=[["Ozone","Temp"]]'),
    )
    settings = json.loads(run.out)["settings"]
    for part in ("MatchedScore", "n_rounds=2", "('Ozone', 'Temp')", "n_projections=5"):
        assert part in settings["score"]
    assert settings["holdout"]


def test_column_flags(iscores):
    Path("coded.csv").write_text(AIRQUALITY.read_text().replace("NA", "-99"))
    flags = ["--na", "-99", "--categorical", "Month", "--exclude", "Day, Wind", "--format", "json"]
    settings = json.loads(iscores("compare", "coded.csv", "--method", "mean", *QUICK, *flags).out)[
        "settings"
    ]
    assert settings["missing_counts"] == {"Ozone": 37, "Solar.R": 7, "Temp": 0, "Month": 0}
    assert settings["columns"]["Month"] == "unordered"
    assert "--na=-99" in iscores("compare", "coded.csv").err


def test_given_imputations_then_save_best_and_report(iscores):
    given = f"mice={EXPORTS / 'imputed_*.csv'}"
    outputs = ["--save-best", "best.csv", "--report", "report.html"]
    run = iscores(
        "compare", EXPORTS / "data.csv", "--imputed", given, "--method", "mean", *QUICK, *outputs
    )
    assert run.code == 0
    for ours, theirs in zip(
        isf.read_imputations("best.csv"), isf.read_imputations(given[5:]), strict=True
    ):
        assert (ours.to_numpy() == theirs.to_numpy()).all()
    assert "mice" in Path("report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere.csv"], "nowhere.csv"),
        (["complete.csv"], "no missing cell"),
        (["one.csv"], "at least two usable columns"),
        (["data.csv", "--imputed", "a=short.csv"], "shapes disagree"),
        (["data.csv", "--imputed", "a=data.csv"], "still has 44 missing"),
        (["data.csv", "--imputed", "a=changed.csv"], "observed cell"),
        (["data.csv", "--imputed", "complete.csv"], "NAME=FILE_OR_GLOB"),
        (["data.csv", "--imputed", "a=complete.csv", "--score", "energy"], "needs the imputer"),
        (["data.csv", "--score", "best"], "Known: dr, dr-r, energy"),
        (["data.csv", "--method", "mice"], "Known: cart"),
        (["data.csv", "--option", "trees=3"], "no option 'trees'"),
        (["data.csv", "--score", "energy", "--classifier", "forest"], "no option 'classifier'"),
        (["data.csv", "--save-best", "data.csv"], "input"),
        (["data.csv", "--report", "no/such/folder.html"], "folder"),
        (["data.csv", "--report", "report.pdf"], "end in .html"),
        (["data.csv", "--classifier", "forest", "--option", "classifier=logistic"], "set twice"),
        (["data.csv", "--seed", "x"], "--seed"),
    ],
)
def test_a_mistake_exits_with_2_and_its_cause(iscores, arguments, cause):
    data = pd.read_csv(AIRQUALITY)
    complete = data.fillna(1)
    tables = {
        "data": data,
        "complete": complete,
        "one": data[["Ozone"]],
        "short": complete.head(50),
    }
    for name, table in (tables | {"changed": complete * 2}).items():
        table.to_csv(f"{name}.csv", index=False, na_rep="NA")
    run = iscores("compare", *arguments)
    assert (run.code, run.out) == (2, "")
    assert cause in run.err


def test_names_are_plain_text(iscores):
    names = ["<script>x</script>", r"$\oops$", "[/b]", "+1+1", "\x1b[2J"]
    pd.read_csv(AIRQUALITY).fillna(1).to_csv("filled.csv", index=False)
    arguments = ["compare", AIRQUALITY, *QUICK, *(f"--imputed={name}=filled.csv" for name in names)]
    shown = iscores(*arguments).out
    assert all(name in shown for name in names[:-1])
    assert "\x1b" not in shown
    assert "'+1+1" in iscores(*arguments, "--format", "csv").out


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("brandsma", ["'sch' is set aside", "'pup' is set aside"]),
        ("nhanes2", ["Little can be concluded from 25 rows"]),
        ("house_votes", ["Only categories are missing"]),
    ],
)
@pytest.mark.slow
def test_real_tables(iscores, name, words):
    run = iscores("compare", find(f"incomplete/{name}.csv"), *QUICK, "--format", "csv")
    assert len(pd.read_csv(io.StringIO(run.out))) == 8
    assert all(word in run.err for word in words)


def test_demo(iscores):
    out = iscores("demo").out
    assert "hidden values, picks loess" in out
    assert "does not, picks cart" in out
    assert out.index("\ntruth") < out.index("\nsample") < out.index("\nloess")


def test_plugins(iscores):
    lines = {line.split()[0]: line for line in iscores("plugins").out.splitlines() if line}
    assert "iscores_forest" in lines["forest"]
    assert "MAR, if" in lines["anchored"]
    assert lines["energy-distance"].endswith("MCAR")
    assert lines["sample"].endswith("A random observed value of the column.")


def test_study(iscores):
    arguments = [
        "study",
        DATA / "complete",
        "--table",
        "iris",
        "--method",
        "pmm",
        "--method",
        "mean",
    ]
    run = iscores(
        *arguments, "--mechanism", "mar", "--resamples", 2, "--draws", 3, "--missing", 0.1
    )
    assert run.out.index("pmm") < run.out.index("\nmean")
    assert list(pd.read_csv("iscores-study/results.csv")["method"])[-1] == "mean"
    assert Path("iscores-study/p_values_mar.png").read_bytes().startswith(b"\x89PNG")


def test_save_best_keeps_leading_zeros_and_notes_impossible_values(iscores):
    data = pd.read_csv(AIRQUALITY)
    codes = {"client": [f"{k:05}" for k in range(153)], "zip": ["04109", "10115", "80331"] * 51}
    data.assign(**codes).to_csv("data.csv", index=False)
    run = iscores(
        "compare",
        "data.csv",
        "--method",
        "norm",
        "--method",
        "mean",
        *QUICK,
        "--save-best",
        "b.csv",
    )
    assert pd.read_csv("b.csv", dtype=str).head(153)[list(codes)].to_dict("list") == codes
    assert "norm imputes fractions in 'Ozone', 'Solar.R' and negative values in 'Ozone'" in run.err
