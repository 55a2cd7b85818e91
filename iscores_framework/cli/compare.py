"""`iscores compare`"""

import warnings
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from iscores_framework.cli import shared
from iscores_framework.cli.shared import option
from iscores_framework.errors import InputError, IScoresWarning


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


Many = list[str] | None


def compare(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="The table with missing values.")],
    imputed: Annotated[
        Many,
        option(
            "--imputed",
            "NAME=FILE_OR_GLOB",
            "Imputations made elsewhere: a file each, or stacked in one. Repeatable.",
        ),
    ] = None,
    method: shared.Methods = None,
    score: shared.Score = "dr",
    classifier: shared.Classifier = None,
    projections: shared.Projections = None,
    options: shared.ScoreOptions = None,
    imputations: Annotated[int, option("--imputations", "N", "Imputations by each imputer.")] = 5,
    resamples: shared.Resamples = 30,
    confidence: Annotated[
        float, option("--confidence", "LEVEL", "Of intervals and verdict.")
    ] = 0.95,
    reference: Annotated[
        str | None, option("--reference", "NAME", "Test against this method.")
    ] = None,
    holdout: shared.Holdout = False,
    reimpute: Annotated[
        bool | None,
        typer.Option(help="Run imputers again on each half-sample. Default: up to 200,000 cells."),
    ] = None,
    restore_observed: Annotated[
        bool,
        typer.Option("--restore-observed", help="Put back observed cells that a method changed."),
    ] = False,
    na: Annotated[
        Many, option("--na", "TEXT", "One more marker of a missing cell. Repeatable.")
    ] = None,
    categorical: Annotated[
        Many, option("--categorical", "A,B", "Columns of category codes.")
    ] = None,
    columns: Annotated[Many, option("--columns", "A,B", "Score only these columns.")] = None,
    exclude: Annotated[Many, option("--exclude", "A,B", "Leave these columns out.")] = None,
    encoding: Annotated[str | None, option("--encoding", "NAME", "Of text files.")] = None,
    separator: Annotated[str | None, option("--separator", "CHAR", "Or `tab`, or `space`.")] = None,
    decimal: Annotated[str | None, option("--decimal", "CHAR", "The decimal mark: . or ,")] = None,
    output_format: Annotated[
        Format, typer.Option("--format", help="Of the output.")
    ] = Format.table,
    report: Annotated[
        Path | None, option("--report", "FILE.html", "Write a page to share.")
    ] = None,
    save_best: Annotated[
        Path | None,
        option("--save-best", "FILE", "Write the winner's imputations, stacked if several."),
    ] = None,
    seed: shared.Seed = 0,
    jobs: shared.Jobs = -1,
    scheduler: shared.Scheduler = None,
    quiet: shared.Quiet = False,
) -> None:
    """Rank imputation methods on a table with missing values.

    With neither --imputed nor --method, a default panel of built-in methods is ranked.
    """
    import iscores_framework as isf
    from iscores_framework import files
    from iscores_framework.api.inputs import read_data
    from iscores_framework.api.ranking import require_html
    from iscores_framework.tables.columns import content_of

    scorer = shared.build_score(score, classifier, projections, options)
    reading: dict[str, Any] = {
        "na": na or (),
        "encoding": encoding,
        "separator": separator,
        "decimal": decimal,
    }
    spellings = [[*(given or ()), *(_names(given, []) or ())] for given in (categorical, exclude)]
    frame = read_data(data, *spellings, **reading)
    known = [str(name) for name in frame.columns]
    categories = _names(categorical, known)
    as_labels = [str(name) for name, cells in frame.items() if content_of(cells) == "labels"]

    methods: dict[str, Any] = {name: isf.get_imputer(name) for name in method or ()}
    inputs = [data]
    for text in imputed or ():
        label, pattern = shared.split_pair("--imputed", "NAME=FILE_OR_GLOB", text)
        if label in (method or ()):
            raise InputError(
                f"The name {label!r} is used by --method and --imputed; change the latter."
            )
        inputs += files.matching_files(pattern)
        methods.setdefault(label, []).extend(
            files.read_imputations(pattern, categorical=as_labels, **reading)
        )
    if report:
        files.check_output(report, inputs=inputs)
        require_html(report)
    if save_best:
        files.check_output(save_best, inputs=inputs, table=True)

    with shared.cluster(scheduler):
        ranking = isf.compare(
            frame,
            methods or None,
            score=scorer,
            n_imputations=imputations,
            n_resamples=resamples,
            confidence=confidence,
            reference=reference,
            holdout=holdout,
            reimpute=reimpute,
            categorical=categories,
            columns=_names(columns, known),
            exclude=_names(exclude, known),
            restore_observed=restore_observed,
            rng=seed,
            n_jobs=jobs,
            progress=not quiet,
        )
    print(_formatted(ranking, output_format), end="")
    shared.print_notes(ranking.notes)
    if save_best:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", IScoresWarning)
            ranking.save_best(save_best)
        saved = f"The imputations of {ranking.best} are in {save_best}."
        if len(ranking.draws.loc[ranking.best].dropna()) > 1:
            saved += " If they differ, they are stacked: .imp numbers them, and .id their rows."
        shared.print_notes([saved, *(str(warning.message) for warning in caught)])
    if report:
        ranking.report(report)
        shared.print_notes([f"The report is in {report}."])


def _names(given: Many, known: list[str]) -> Many:
    """Split on commas, except where the whole text is a column's name."""
    if not given:
        return None
    return [
        name
        for text in given
        for name in ([text] if text in known else map(str.strip, text.split(",")))
    ]


def _formatted(ranking: Any, output_format: Format) -> str:
    from iscores_framework import files
    from iscores_framework.api import storage
    from iscores_framework.report.terminal import as_text

    if output_format is Format.json:
        return storage.to_json(storage.to_document(ranking))
    if output_format is Format.csv:
        return files.csv_text(ranking.table.reset_index())
    return as_text(ranking, notes=False) + "\n"
