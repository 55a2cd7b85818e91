"""The ranking that `compare` returns: its findings, and what can be done with them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from iscores_framework import files
from iscores_framework.api import storage
from iscores_framework.errors import ImputationError, InputError
from iscores_framework.ranking.imputing import impute_all
from iscores_framework.ranking.methods import Method
from iscores_framework.ranking.progress import Progress
from iscores_framework.ranking.result import Findings
from iscores_framework.tables.dataset import Dataset, quoted
from iscores_framework.workers import Workers

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Source:
    """The rows behind a ranking. They stay in memory and are never saved."""

    dataset: Dataset
    methods: Mapping[str, Method]
    paths: tuple[str, ...] = ()
    n_jobs: int = 1


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Ranking(Findings):
    """Imputation methods, best first. Only the differences between their scores mean anything."""

    _source: Source | None = None

    def __repr__(self) -> str:
        from iscores_framework.report.terminal import as_text

        return as_text(self)

    def save(self, path: FilePath) -> None:
        """Write the results, notes and settings as JSON, without any of the table's rows."""
        files.write_whole(path, storage.to_json(storage.to_document(self)), inputs=self._inputs)

    def imputations(self, method: str | None = None) -> list[pd.DataFrame]:
        """The completed tables of a method (the best by default), in the form of the data.

        Columns and rows that were set aside come back as they were. After holdout, the method
        imputes the whole table anew.
        """
        if self._source is None:
            raise InputError("A loaded ranking holds no rows. Run compare again, with its seed.")
        label = self.best if method is None else method
        if label not in self._source.methods:
            raise InputError(f"method must be one of {quoted(self.table.index)}; got {label!r}.")
        dataset, chosen = self._source.dataset, self._source.methods[label]
        if self.settings["holdout"]:
            whole, workers = [None] * self.settings["n_imputations"], Workers(self._source.n_jobs)
            seed = self.settings["seed"]
            [chosen] = impute_all(dataset.table, [chosen], whole, seed, workers, Progress())
            if chosen.failure:
                raise ImputationError(f"{label}: {chosen.failure}")
        distinct = chosen.imputations[:1] if chosen.deterministic else chosen.imputations
        return [dataset.restore(cells) for cells in distinct]

    def save_best(self, path: FilePath) -> None:
        """Write the best method's imputations: one as a table, several in mice's long layout."""
        files.write_imputations(self.imputations(), path, inputs=self._inputs)

    @property
    def _inputs(self) -> tuple[str, ...]:
        return self._source.paths if self._source else ()


def load(path: FilePath) -> Ranking:
    """Open a ranking written by `Ranking.save`."""
    document = storage.read_document(path, storage.FORMAT, storage.VERSION)
    try:
        return Ranking(**storage.from_document(document))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is a damaged ranking: {error!r}.") from None
