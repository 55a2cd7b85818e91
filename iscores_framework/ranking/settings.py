"""The record of how a run was made."""

import hashlib
import inspect
import platform
import re
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd

from iscores_framework.interfaces import IScore
from iscores_framework.ranking.isolation import held_by
from iscores_framework.ranking.methods import Method
from iscores_framework.tables.frames import container_of
from iscores_framework.tables.table import IncompleteTable


def record_settings(
    table: IncompleteTable, score: IScore, methods: Sequence[Method], options: Mapping[str, Any]
) -> dict[str, Any]:
    return {
        "score": stable_repr(score),
        "proper_under": score.proper_under,
        "condition": score.condition,
        "methods": {
            m.label: stable_repr(m.imputer) if m.imputer else f"{len(m.imputations)} given table(s)"
            for m in methods
        },
        **{k: v.item() if isinstance(v, np.generic) else v for k, v in options.items()},
        "n_rows": table.n_rows,
        "n_incomplete_rows": int(table.mask.any(axis=1).sum()),
        "columns": dict(zip(table.names, table.kinds, strict=True)),
        "missing_counts": dict(zip(table.names, table.missing_counts.tolist(), strict=True)),
        "versions": dict(_versions()),
    }


def stable_repr(value: Any) -> str:
    """One line that is the same in every run, and shows no table that a component holds.

    A function carries a digest of its code and plain values, so that two lambdas differ.
    """
    if container_of(value) or isinstance(value, pd.Series):
        return "<table>"
    if is_dataclass(value) and not isinstance(value, type):
        parts = (f"{f.name}={stable_repr(getattr(value, f.name))}" for f in fields(value) if f.repr)
        return f"{type(value).__name__}({', '.join(parts)})"
    if isinstance(value, partial) or inspect.isroutine(value):
        function = getattr(value, "func", value)
        plain = [held for held in held_by(value) if isinstance(held, str | int | float)]
        digest = hashlib.sha256(repr((_body(getattr(function, "__code__", None)), plain)).encode())
        return f"{getattr(function, '__name__', 'function')}#{digest.hexdigest()[:8]}"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", " ".join(repr(value).split()))


def _body(code: Any) -> Any:
    if isinstance(code, CodeType):
        return code.co_code, code.co_names, [_body(constant) for constant in code.co_consts]
    return sorted(map(repr, code)) if isinstance(code, frozenset) else code


@cache
def _versions() -> dict[str, str]:
    packages = ("iscores-framework", "numpy", "pandas", "numba", "scikit-learn", "lightgbm")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}
