"""Finding the files that a path, a glob or a list of them names."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from iscores_framework.errors import InputError

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]


def matching_files(path_or_glob: Paths) -> list[Path]:
    """The files that `read_imputations` reads: a list in its order, a glob in natural order."""
    files = [file for pattern in as_paths(path_or_glob) for file in _expand(pattern)]
    if not files:
        raise InputError("The list of files is empty.")
    return files


def as_paths(paths: Paths) -> list[Path]:
    if isinstance(paths, str | os.PathLike) or not isinstance(paths, Iterable):
        return [as_path(paths)]
    return [as_path(path) for path in paths]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"Expected the path of a file; got {path!r:.60}.")
    # Unlike Path.expanduser, this leaves a name such as Excel's "~$data.xlsx" alone.
    return Path(os.path.expanduser(path))  # noqa: PTH111


def existing_file(path: PathLike) -> Path:
    file = as_path(path)
    try:
        if file.is_file():
            return file
        if file.is_dir():
            raise InputError(f"{file} is a folder; give a file.")
        if file.exists():
            raise InputError(f"{file} is a pipe or a device; save its content to a file first.")
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from error
    raise InputError(f"There is no file {file}.")


def _expand(pattern: Path) -> list[Path]:
    if os.path.lexists(pattern) or not re.search(r"[*?[]", str(pattern)):
        return [existing_file(pattern)]
    # A folder that exists is meant literally, even with brackets in its name.
    root = next((folder for folder in pattern.parents if os.path.lexists(folder)), Path())
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    files = [root / name for name in sorted(names, key=_natural) if (root / name).is_file()]
    if not files:
        raise InputError(f"No file matches {pattern}.")
    return files


def _natural(name: str) -> list[int | str]:
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
