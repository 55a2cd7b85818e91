"""The paper's validation, on a folder of complete tables."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from iscores_framework import files
from iscores_framework.api.inputs import labelled
from iscores_framework.errors import InputError, require_choice, require_count
from iscores_framework.interfaces import Imputer
from iscores_framework.ranking.comparison import Options
from iscores_framework.ranking.progress import show_progress
from iscores_framework.ranking.seeds import Seed, root_seed, seed_for
from iscores_framework.ranking.selectors import pointed_at
from iscores_framework.ranking.settings import stable_repr
from iscores_framework.registry import get_imputer, get_score
from iscores_framework.study.case import MASKS, TRUTH, run_case
from iscores_framework.study.folder import StudyFolder, load_study
from iscores_framework.study.masks import require_rate
from iscores_framework.study.out_of_bag import run_out_of_bag, sample_size
from iscores_framework.study.result import StudyResult
from iscores_framework.tables.columns import content_of, why_not_a_variable
from iscores_framework.tables.dataset import as_names, prepare, quoted
from iscores_framework.workers import Workers, one_blas_thread

PAPER_METHODS = (
    *("cart", "rf", "pmm", "midastouch"),
    *("norm-predict", "mipca", "sample", "missforest", "mean"),
)
_PROSE = (".md", ".rst", ".pdf", "")


def run_study(
    folder: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    tables: Sequence[str] | None = None,
    methods: Any = None,
    mechanisms: Sequence[str] = ("MCAR", "MAR"),
    missing_rate: float = 0.2,
    score: Any = "dr",
    n_imputations: int = 5,
    n_draws: int = 20,
    n_resamples: int = 30,
    holdout: bool = False,
    reimpute: bool = False,
    out_of_bag: str | os.PathLike[str] | None = None,
    rng: Seed = None,
    n_jobs: int = -1,
    progress: bool = True,
) -> StudyResult:
    """Hide cells of each complete table, impute them, and score the methods and the truth.

    Each finished case is saved in `output`, and the same call resumes an interrupted study.

    Args:
        folder: Complete tables, one a file.
        output: A new or empty folder, or one that holds this study.
        tables: Use only these, by file name without its ending.
        methods: Imputers, as `compare` takes them. None takes the paper's nine.
        mechanisms: `"MCAR"`, `"MAR"` or both.
        missing_rate: The share of cells to hide.
        score: A name or an `IScore`.
        n_imputations: How many imputations are scored.
        n_draws: How many give coverage and width; the scored ones are among them.
        n_resamples: Splits into halves, for the tests.
        holdout: As in `compare`.
        reimpute: Impute each half-sample anew, as the paper does, instead of subsetting.
        out_of_bag: The file of an incomplete table with complete rows to spare, on which to set
            the score beside a forest's out-of-bag error.
        rng: A seed. None draws one, or takes that of the study being resumed.
        n_jobs: Workers; -1 for all cores.
        progress: Show progress on standard error.
    """
    place, workers, scorer = StudyFolder(Path(output)), Workers(n_jobs), get_score(score)
    stored = place.settings()
    seed = stored["seed"] if stored and rng is None else root_seed(rng)
    options = Options(
        seed=seed,
        n_imputations=n_imputations,
        n_resamples=n_resamples,
        holdout=holdout,
        reimpute=reimpute or holdout,
    )
    require_count("n_draws", n_draws, 2)
    require_rate(missing_rate)
    mechanisms = list(dict.fromkeys([mechanisms] if isinstance(mechanisms, str) else mechanisms))
    for mechanism in mechanisms or [""]:
        require_choice("mechanism", mechanism, tuple(MASKS))
    sources = labelled(PAPER_METHODS if methods is None else methods)
    if TRUTH in sources:
        raise InputError(f"The study adds the method {TRUTH!r} itself; give yours another label.")
    imputers = {label: get_imputer(source) for label, source in sources.items()}
    paths = _table_files(Path(folder), as_names(tables))
    complete = {name: _read_complete(path) for name, path in paths.items()}
    spare = None if out_of_bag is None else prepare(files.read_table(out_of_bag))
    if spare:
        sample_size(spare)

    place.start(
        {
            "tables": {name: _digest(path) for name, path in paths.items()},
            "methods": {label: stable_repr(imputer) for label, imputer in imputers.items()},
            "mechanisms": mechanisms,
            "missing_rate": float(missing_rate),
            "score": stable_repr(scorer),
            "n_imputations": int(n_imputations),
            "n_draws": int(n_draws),
            "n_resamples": int(n_resamples),
            "holdout": bool(holdout),
            "reimpute": bool(options.reimpute),
            "out_of_bag": None if out_of_bag is None else _digest(Path(out_of_bag)),
            "seed": seed,
        }
    )
    waiting = [(n, m) for n in paths for m in mechanisms if not place.case(n, m).exists()]
    with workers, one_blas_thread(), show_progress(progress) as bars:
        for name, mechanism in bars.track("Cases", waiting, len(waiting)):
            own = replace(options, seed=seed_for(seed, name, mechanism) % 2**32)
            variables, columns = complete[name]
            try:
                findings = run_case(
                    variables,
                    mechanism,
                    missing_rate,
                    _pointed_at(imputers, columns, variables.columns),
                    scorer,
                    own,
                    n_draws,
                    workers,
                    bars,
                )
            except InputError as error:
                raise InputError(
                    f"{name} {mechanism}: {error} Any finished cases are saved."
                ) from error
            place.save(place.case(name, mechanism), findings)
        if spare and not place.out_of_bag.exists():
            pointed = _pointed_at(imputers, spare.frame.columns, spare.table.names)
            place.save(
                place.out_of_bag, run_out_of_bag(spare, pointed, scorer, options, workers, bars)
            )
    return load_study(output)


def _pointed_at(imputers: dict[str, Imputer], columns: Any, scored: Any) -> dict[str, Imputer]:
    return {label: pointed_at(imputer, columns, scored) for label, imputer in imputers.items()}


def _table_files(folder: Path, wanted: Sequence[str]) -> dict[str, Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. A study takes a folder of complete tables.")
    paths: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        if path.is_file() and not path.name.startswith(".") and path.suffix not in _PROSE:
            name = Path(path.name.removesuffix(".gz")).stem
            if paths.setdefault(name, path) != path:
                raise InputError(f"{paths[name]} and {path} have the same name. Rename one.")
    if not paths:
        raise InputError(f"{folder} holds no table.")
    if unknown := [name for name in wanted if name not in paths]:
        raise InputError(f"{folder} has no table {quoted(unknown)}; it has {quoted(paths, 40)}.")
    return {name: path for name, path in paths.items() if not wanted or name in wanted}


def _read_complete(path: Path) -> tuple[pd.DataFrame, pd.Index]:
    """The file's variables, and the names of all its columns."""
    frame = files.read_table(path)
    if n_missing := frame.isna().sum().sum():
        raise InputError(
            f"{path} has {n_missing:,} missing cell(s); a study needs complete tables."
        )
    reasons = {name: why_not_a_variable(str(name), cells) for name, cells in frame.items()}
    variables = frame.drop(columns=[name for name, reason in reasons.items() if reason])
    # Declared levels stay known even if a mask hides every row that has one.
    labels = [name for name, cells in variables.items() if content_of(cells) == "labels"]
    variables = variables.astype(dict.fromkeys(labels, "category"))
    aside = [f"Column {name!r} is set aside: {why}." for name, why in reasons.items() if why]
    variables.attrs["notes"] = [*frame.attrs.get("notes", ()), *aside]
    return variables, frame.columns


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
