"""The paper's validation, on a folder of complete tables."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from iscores_framework.api.inputs import labelled
from iscores_framework.api.method_text import parse_method
from iscores_framework.api.ranking import load, with_source
from iscores_framework.comparison.options import Run, RunOptions
from iscores_framework.errors import InputError, require_choice, require_count
from iscores_framework.imputers.fingerprint import fingerprint, stable_repr
from iscores_framework.interfaces import Imputer
from iscores_framework.notes import Note
from iscores_framework.progress import show_progress
from iscores_framework.registry import get_imputer, get_score
from iscores_framework.seeds import Seed
from iscores_framework.study.case import MASKS, TRUTH, Design, run_case
from iscores_framework.study.folder import OutputFolder, notes_on_progress
from iscores_framework.study.masks import require_rate
from iscores_framework.study.out_of_bag import read_spare, run_out_of_bag
from iscores_framework.study.result import StudyResult
from iscores_framework.study.tables import file_digest, read_complete, table_files
from iscores_framework.tables.dataset import as_names
from iscores_framework.workers import Workers, one_blas_thread

VERSION = 2
_OUT_OF_BAG = "out_of_bag.json"
PAPER_METHODS = (
    *("cart", "rf", "pmm", "midastouch"),
    *("norm-predict", "mipca", "sample", "missforest", "mean"),
)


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
    place = OutputFolder(Path(output), "study", VERSION)
    options = RunOptions(
        seed=place.seed(rng),
        n_imputations=n_imputations,
        n_resamples=n_resamples,
        holdout=holdout,
        reimpute=reimpute or holdout,
    )
    imputers, mechanisms = _imputers(methods), list(dict.fromkeys(as_names(mechanisms)))
    for mechanism in mechanisms or [""]:
        require_choice("mechanism", mechanism, tuple(MASKS))
    design = Design(imputers, get_score(score), missing_rate, n_draws)
    require_count("n_draws", n_draws, 2)
    require_rate(missing_rate)
    paths = table_files(Path(folder), as_names(tables))
    complete = {name: read_complete(path) for name, path in paths.items()}
    spare = None if out_of_bag is None else read_spare(out_of_bag)
    settings = {
        "tables": {name: file_digest(path) for name, path in paths.items()},
        "methods": {label: fingerprint(imputer) for label, imputer in imputers.items()},
        "mechanisms": mechanisms,
        "missing_rate": float(missing_rate),
        "score": fingerprint(design.score),
        "n_imputations": int(n_imputations),
        "n_draws": int(n_draws),
        "n_resamples": int(n_resamples),
        "holdout": bool(holdout),
        "reimpute": bool(options.reimpute),
        "out_of_bag": None if out_of_bag is None else file_digest(Path(out_of_bag)),
        "seed": options.seed,
    }
    plain = {label: stable_repr(imputer) for label, imputer in imputers.items()}
    place.start(settings, {1: settings | {"methods": plain, "score": stable_repr(design.score)}})

    waiting = [(n, m) for n in paths for m in mechanisms if not place.case(n, m).exists()]
    with one_blas_thread(), show_progress(progress) as bars:
        for name, mechanism in bars.track("Cases", waiting, len(waiting)):
            # Leaving this block releases the case's table on a cluster.
            with Workers(n_jobs) as workers:
                run = Run(options, workers, bars)
                try:
                    findings = run_case(design, complete[name], mechanism, run)
                except InputError as error:
                    text = f"{name} {mechanism}: {error} Any finished cases are saved."
                    raise InputError(text) from error
            with_source(findings, None, {}).save(place.case(name, mechanism))
        if spare and not (place.path / _OUT_OF_BAG).exists():
            with Workers(n_jobs) as workers:
                findings = run_out_of_bag(design, spare, Run(options, workers, bars))
            with_source(findings, None, {}).save(place.path / _OUT_OF_BAG)
    return load_study(output)


def load_study(path: str | os.PathLike[str]) -> StudyResult:
    """Open the output folder of `run_study`, finished or not."""
    place = OutputFolder(Path(path), "study", VERSION)
    settings, spare = place.required_settings(), place.path / _OUT_OF_BAG
    cases = [(name, how) for name in settings["tables"] for how in settings["mechanisms"]]
    rankings = {case: load(place.case(*case)) for case in cases if place.case(*case).exists()}
    notes = [
        Note(f"{name} {how}: {m} is not ranked. {cause}", code="failed", method=m, is_warning=True)
        for (name, how), ranking in rankings.items()
        for m, cause in ranking.failures.items()
    ]
    releases = {c: own.settings["versions"]["iscores-framework"] for c, own in rankings.items()}
    return StudyResult(
        rankings=rankings,
        out_of_bag=load(spare) if spare.exists() else None,
        settings=settings,
        notes=(*notes, *notes_on_progress(releases, len(cases))),
    )


def _imputers(methods: Any) -> dict[str, Imputer]:
    sources = labelled(PAPER_METHODS if methods is None else methods)
    if TRUTH in sources:
        raise InputError(f"The study adds the method {TRUTH!r} itself; give yours another label.")
    return {
        label: parse_method(own) if isinstance(own, str) else get_imputer(own)
        for label, own in sources.items()
    }
