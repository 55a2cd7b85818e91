"""Importing the optional libraries."""

from importlib import import_module
from types import ModuleType

from iscores_framework.errors import InputError


def require_extra(module: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, from the `files` extra. "
            'In a clone of iscores-framework, run: pip install ".[files]"'
        ) from error
