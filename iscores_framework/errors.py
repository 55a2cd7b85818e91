"""The exceptions and the warning that the framework raises on purpose."""

from numbers import Integral
from typing import Any


class IScoresError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(IScoresError, ValueError):
    """A table, a file or a setting cannot be used as it is."""


class ImputationError(InputError):
    """One method failed, or its output is not an imputation of the table."""


class ComponentError(InputError):
    """A component is unknown, failed to load, or broke its interface."""


class IScoresWarning(UserWarning):
    """A result was produced, but something about it needs the user's attention."""


def describe(error: BaseException) -> str:
    """One line that gives an error's cause."""
    text = " ".join(str(error).split())
    return text if isinstance(error, IScoresError) else f"{type(error).__name__}: {text}"


def require_count(name: str, value: Any, minimum: int = 1) -> None:
    """Raise `InputError` unless the setting `name` is a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}; got {value!r}.")


def require_choice(name: str, value: Any, allowed: tuple[Any, ...]) -> None:
    """Raise `InputError` unless the setting `name` is one of `allowed`."""
    if value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}.")
