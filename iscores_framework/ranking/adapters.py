"""Functions and scikit-learn transformers as imputers."""

import inspect
import keyword
import re
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from iscores_framework.errors import ImputationError, describe
from iscores_framework.interfaces import Imputer, ImputeTask
from iscores_framework.ranking.isolation import isolated
from iscores_framework.tables.dataset import Dataset, quoted
from iscores_framework.tables.frames import from_pandas
from iscores_framework.tables.imputed import UnknownLevelError, cells_of_table
from iscores_framework.tables.table import Column, IncompleteTable


class _Form(NamedTuple):
    table: IncompleteTable
    decode: Callable[[np.ndarray], np.ndarray]
    notes: list[str]


class _ForeignImputer(Imputer):
    """Offers the table as it is, then with plain names, then one-hot, until one is accepted."""

    @abstractmethod
    def _call(self, task: ImputeTask) -> Any: ...

    def impute(self, task: ImputeTask) -> np.ndarray:
        table, causes = task.table, []
        for offered, decode, note in _forms(table):
            try:
                completed = self._complete(replace(task, table=offered))
            except UnknownLevelError:
                # Numeric levels get averaged by an imputer that took them for numbers.
                levels = [level for column in table.columns for level in column.levels]
                if pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce").isna().all():
                    raise
                causes.append("It invented a level of a categorical column.")
            except ImputationError as error:
                raise ImputationError(" Then: ".join([*causes[:1], str(error)])) from error
            except Exception as error:
                causes.append(f"The imputer raised {describe(error)}")
            else:
                task.notes.extend(note)
                return decode(completed)
        raise ImputationError(f"{causes[0]} (It was given the columns {quoted(table.names)}.)")

    def _complete(self, task: ImputeTask) -> np.ndarray:
        table = task.table
        output = self._call(task)
        dataset = Dataset(
            table.to_frame(), table, np.arange(table.n_rows), tuple(range(table.n_columns))
        )
        cells, notes = cells_of_table(output, dataset, task.restore_observed)
        task.notes.extend(notes)
        return table.fill(cells)


@dataclass(frozen=True)
class FunctionImputer(_ForeignImputer):
    """`function(table)` or `function(table, rng)`, on the kind of table that the user gave."""

    function: Callable[..., Any]

    def _call(self, task: ImputeTask) -> Any:
        with isolated(task, self.function):
            return self._apply(from_pandas(task.table.to_frame(), task.table.container), task.rng)

    def _apply(self, table: Any, rng: np.random.Generator) -> Any:
        try:
            parameters = inspect.signature(self.function).parameters
        except ValueError:  # a built-in without a signature
            return self.function(table)
        if "rng" in parameters and parameters["rng"].kind is not inspect.Parameter.POSITIONAL_ONLY:
            return self.function(table, rng=rng)
        required = [
            p
            for p in parameters.values()
            if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
        ]
        return self.function(table, rng) if len(required) > 1 else self.function(table)


@dataclass(frozen=True)
class TransformerImputer(_ForeignImputer):
    """A scikit-learn transformer, cloned and seeded anew for each draw."""

    transformer: Any

    def _call(self, task: ImputeTask) -> Any:
        transformer = seeded_clone(self.transformer, task.rng)
        with isolated(task, transformer):
            output = transformer.fit_transform(task.table.to_frame())
        if isinstance(output, np.ndarray):
            # A ColumnTransformer reorders columns, and only these names tell how.
            with suppress(AttributeError, ValueError):
                return pd.DataFrame(output, columns=transformer.get_feature_names_out())
        return output


def seeded_clone(estimator: Any, rng: np.random.Generator) -> Any:
    """An unfitted copy of a scikit-learn estimator, with every `random_state` drawn from `rng`."""
    from sklearn.base import clone

    copy = clone(estimator, safe=False)
    if hasattr(copy, "get_params"):
        names = [name for name in copy.get_params() if name.rpartition("__")[2] == "random_state"]
        copy.set_params(**{name: int(rng.integers(2**31)) for name in names})
    return copy


def _forms(table: IncompleteTable) -> Iterator[_Form]:
    yield _Form(table, np.asarray, [])
    names = _plain_names(table.names)
    if names != list(table.names):
        pairs = zip(table.columns, names, strict=True)
        renamed = replace(table, columns=tuple(replace(c, name=name) for c, name in pairs))
        note = "It was given plain column names, as it failed on the table's own."
        yield _Form(renamed, np.asarray, [note])
    if any(column.is_categorical for column in table.columns):
        yield _one_hot_form(table, names)


def _one_hot_form(table: IncompleteTable, names: list[str]) -> _Form:
    """The commonest level gets no indicator.

    A full set predicts itself exactly, so a regression imputer would never leave its start.
    """
    wide, owners = table.one_hot()
    blocks = [np.flatnonzero(owners == j) for j, c in enumerate(table.columns) if c.is_categorical]
    implied = [block[np.nansum(wide[:, block], axis=0).argmax()] for block in blocks]
    kept = np.delete(np.arange(len(owners)), implied)

    def decode(completed: np.ndarray) -> np.ndarray:
        full = np.zeros(wide.shape)
        full[:, kept] = completed
        for block, position in zip(blocks, implied, strict=True):
            full[:, position] = 1 - full[:, block].sum(axis=1)
        return table.from_one_hot(full, owners)

    columns = tuple(map(Column, _plain_names([names[j] for j in owners[kept]])))
    note = "It takes numbers only: categories went in one-hot, and the likeliest level came out."
    return _Form(replace(table, values=wide[:, kept], columns=columns), decode, [note])


def _plain_names(names: Any) -> list[str]:
    """Distinct names that can be pasted into a formula."""
    plain: dict[str, None] = {}
    for name in names:
        stem = re.sub(r"\W", "_", name, flags=re.ASCII)
        name = stem = stem if stem.isidentifier() and not keyword.iskeyword(stem) else f"x{stem}"
        while name in plain:
            name = f"{stem}_{len(plain)}" if name == stem else f"{name}_"
        plain[name] = None
    return list(plain)
