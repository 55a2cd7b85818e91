"""The ranking that `compare` returns: its findings, and what can be done with them."""

import os
import warnings
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from iscores_framework import files
from iscores_framework.api import storage
from iscores_framework.api.running import running
from iscores_framework.api.source import Source, given_source
from iscores_framework.comparison.diagnose import guided_name, with_diagnosis
from iscores_framework.comparison.findings import Findings
from iscores_framework.comparison.options import RunOptions
from iscores_framework.comparison.rank import rank_methods
from iscores_framework.comparison.run import all_notes
from iscores_framework.errors import InputError, IScoresError, IScoresWarning
from iscores_framework.notes import reworded
from iscores_framework.registry import get_score
from iscores_framework.tables.dataset import as_names, quoted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FilePath = str | os.PathLike[str]
Imputed = Mapping[str, Any] | None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Ranking(Findings):
    """Imputation methods, best first. Only the differences between their scores mean anything."""

    _source: Source | None = None

    def __repr__(self) -> str:
        from iscores_framework.report.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from iscores_framework.report.page import as_summary

        return as_summary(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot each score's difference to the best (or the reference).

        A bar ends left of zero just when the verdict calls that method worse.
        """
        from iscores_framework.report.ranking_plots import plot_ranking

        return plot_ranking(self, ax)

    def plot_columns(self, ax: "Axes | None" = None) -> "Axes":
        """Plot how far each method lies behind the best one in each column."""
        from iscores_framework.report.ranking_plots import plot_columns

        return plot_columns(self, ax)

    def plot_patterns(self, ax: "Axes | None" = None, *, data: Any = None) -> "Axes":
        """Plot which columns are missing together. A loaded ranking needs `data`."""
        from iscores_framework.report.row_plots import plot_patterns

        return plot_patterns(self._rows(data).dataset.table, ax)

    def plot_imputed(
        self,
        column: Hashable,
        method: str | None = None,
        ax: "Axes | None" = None,
        *,
        data: Any = None,
        imputed: Imputed = None,
    ) -> "Axes":
        """Plot a column's observed values against those imputed by a method (the best by default).

        A loaded ranking needs `data` and `imputed`, as for `report`.
        """
        from iscores_framework.report.row_plots import plot_imputed

        rows = self._rows(data, imputed)
        [j] = rows.positions([str(column)])
        return plot_imputed(rows.dataset.table, rows.method(self._label(method)), j, ax)

    def plot_pair(
        self,
        method: str | None = None,
        ax: "Axes | None" = None,
        *,
        columns: Sequence[Hashable] | None = None,
        data: Any = None,
        imputed: Imputed = None,
    ) -> "Axes":
        """Plot observed against imputed rows on two `columns`, x then y.

        By default, the method is the best and the pair is the one that gives it away most.
        A loaded ranking needs `data` and `imputed`, as for `report`.
        """
        from iscores_framework.report.row_plots import plot_pair

        rows, names = self._rows(data, imputed), as_names(columns)
        if columns is not None and (len(names) != 2 or names[0] == names[1]):
            raise InputError(f"columns must name two different columns; got {columns!r}.")
        pair = rows.positions(names) if names else None
        return plot_pair(rows.dataset.table, rows.method(self._label(method)), pair, ax)

    def report(
        self, path: FilePath, *, analysis: Any = None, data: Any = None, imputed: Imputed = None
    ) -> None:
        """Write one self-contained HTML page. Unlike a saved ranking, it shows data values.

        Args:
            path: Where to write it.
            analysis: An analysis as `pool` takes it, or the table that `pool` returned. The page
                then shows its estimates under each method.
            data: For a loaded ranking, the incomplete table or its path.
            imputed: For a loaded ranking, a dict from a method's label to its imputed table, a
                list of them, or a path or glob. The page leaves out the figures whose rows it
                lacks, and says so.
        """
        from iscores_framework.report.page import as_page

        has_rows = self._source is not None or data is not None or imputed is not None
        rows = self._rows(data, imputed) if has_rows else None
        inputs = rows.paths if rows else ()
        files.check_output(path, inputs=inputs)  # before the figures, which take seconds
        require_html(path)
        if isinstance(analysis, pd.DataFrame) and analysis.index.names != ["method", "term"]:
            raise InputError(
                "The report compares an analysis across methods. Pass a formula, a function, or "
                "the table that `ranking.pool` returned, which has a row for each method and term."
            )
        shown = replace(self, _source=rows)
        with suppress(IScoresError):  # the report says so where no diagnosis can be made
            shown = replace(shown, _diagnosis=shown.diagnose())
        pooled = analysis if isinstance(analysis, pd.DataFrame | None) else shown.pool(analysis)
        table, methods = (rows.dataset.table, rows.methods) if rows else (None, {})
        page = as_page(shown, table, methods, pooled)
        files.write_whole(path, page, inputs=inputs)

    def save(self, path: FilePath) -> None:
        """Write the results, notes and settings as JSON, without any of the table's rows."""
        inputs = self._source.paths if self._source else ()
        files.write_whole(path, storage.to_json(storage.to_document(self)), inputs=inputs)

    def imputations(self, method: str | None = None) -> list[pd.DataFrame]:
        """The completed tables of a method (the best by default), as pandas DataFrames.

        They have the data's columns, index and types; what was set aside comes back as it was.
        A deterministic method has one. After holdout, the method imputes the whole table anew.
        """
        count, seed = self.settings["n_imputations"], self.settings["seed"]
        return self._own_rows.completed(self._label(method), count, seed)

    def save_best(
        self, path: FilePath, *, count: int | None = None, keep_dialect: bool = False
    ) -> None:
        """Write the imputations of `best`. The arguments are those of `save_recommended`."""
        self._own_rows.write(self.imputations(), path, count, keep_dialect)

    def save_recommended(
        self, path: FilePath, *, count: int | None = None, keep_dialect: bool = False
    ) -> None:
        """Write the imputations of `recommended`: one as a plain table, and several stacked.

        Args:
            path: Where to write them. Its ending chooses the format.
            count: Write only this many of the imputations.
            keep_dialect: Write text with the data file's separator, decimal mark and encoding.
        """
        self._own_rows.write(self.imputations(self.recommended), path, count, keep_dialect)

    def rescore(self, score: Any, *, progress: bool = False) -> "Ranking":
        """Rank the very same imputations by another score, given as a name or an `IScore`."""
        source, scorer = self._own_rows, get_score(score)
        options = RunOptions(**{f.name: self.settings[f.name] for f in fields(RunOptions)})
        methods = list(source.methods.values())
        options = replace(options, holdout=source.in_folds).suiting(scorer)
        with running(options, source.n_jobs, progress) as run:
            outcome = rank_methods(source.dataset.table, scorer, methods, run)
        findings = with_diagnosis(scorer, outcome)
        earlier = (note for note in self.notes if note.code == "failed")
        findings = replace(findings, notes=(*earlier, *findings.notes))
        findings = replace(
            findings,
            notes=all_notes(source.dataset, outcome.methods, findings.notes),
            failures={**self.failures, **findings.failures},
        )
        return with_source(findings, source, self.settings)

    def diagnose(self) -> pd.DataFrame:
        """Say how each method's imputed cells differ from what the observed ones suggest.

        The diagnosis comes from the `guided` score, which is run now if the ranking has not used
        it. Finding no fault does not prove that the imputed values are right.

        Returns:
            A row for each method and scored column. `holes` counts the imputed cells. `value`
            is near 0 if they look like observed ones, and `se` is its standard error. `shift`
            is how far they lie above the observed values of similar rows, in standard deviations
            of those. `spread` is the ratio of the two standard deviations. `problem` names the
            fault in words, and is empty if none was found.
        """
        if (known := self._known_diagnosis) is not None:
            return known.loc[[m for m in self.table.index if m in known.index.unique(0)]].copy()
        return self.rescore(guided_name()).diagnose()

    def pool(self, analysis: Any) -> pd.DataFrame:
        """Run an analysis under each method, to see whether the choice changes the result.

        Args:
            analysis: A formula such as `"y ~ a + b"`, which is fitted by least squares, or by
                logistic regression if `y` has two levels. Or a function that takes one completed
                table and returns a statsmodels result, or a pair of estimates and variances.

        Returns:
            The columns of `isf.pool`, by method and term. The method `"complete cases"` uses the
            rows that needed no imputation. `attrs["notes"]` says what was fitted and what to
            watch for.
        """
        from iscores_framework.api.pooling import pool_methods

        source = self._own_rows
        tables = {m: self.imputations(m) for m in self.table.index if m in source.methods}
        pooled, notes = pool_methods(
            tables, source.dataset.frame, analysis, self.settings["confidence"]
        )
        if failed := [note for note in notes if note.code == "analysis-failed"]:
            warnings.warn("\n".join(failed), IScoresWarning, stacklevel=2)
        # Too short an interval is a warning only under the method whose estimates are to be used.
        pooled.attrs["notes"] = [
            reworded(note, note, is_warning=self.recommended in note.methods)
            if note.code == "single-imputation"
            else note
            for note in notes
        ]
        return pooled

    def methods_text(self) -> str:
        """A paragraph for a paper: the settings that were used, and the works to cite."""
        from iscores_framework.report.methods_text import methods_text

        return methods_text(self)

    @property
    def _own_rows(self) -> Source:
        if self._source is None:
            raise InputError("A loaded ranking holds no rows. Run compare again, with its seed.")
        return self._source

    def _label(self, method: str | None) -> str:
        if method is not None and method not in self.table.index:
            raise InputError(f"method must be one of {quoted(self.table.index)}; got {method!r}.")
        return self.best if method is None else method

    def _rows(self, data: Any, imputed: Imputed = None) -> Source:
        """The rows of this run, or those given in their place."""
        if not isinstance(imputed, Mapping | None):
            raise InputError(f"imputed must be a dict such as {{{self.best!r}: table}}.")
        tables = {self._label(str(label)): own for label, own in (imputed or {}).items()}
        return given_source(self._source, data, tables, self.settings)


def require_html(path: FilePath) -> None:
    if not os.fspath(path).lower().endswith((".html", ".htm")):
        raise InputError(f"The report is a web page, so its name must end in .html; got {path}.")


def with_source(findings: Findings, source: Source | None, settings: Mapping[str, Any]) -> Ranking:
    """The findings as a ranking, with the rows behind them and more `settings`."""
    contents = {field.name: getattr(findings, field.name) for field in fields(Findings)}
    contents["settings"] = {**settings, **findings.settings}
    if findings.second_opinion is not None:
        contents["second_opinion"] = with_source(findings.second_opinion, source, settings)
    return Ranking(**contents, _source=source)


def load(path: FilePath) -> Ranking:
    """Open a ranking written by `Ranking.save`."""
    document = storage.read_document(path, storage.FORMAT, storage.VERSION)
    try:
        return with_source(storage.from_document(document), None, {})
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is a damaged ranking: {error!r}.") from None
