"""Ask for the optional test libraries."""

from importlib import import_module


def require_testing_extra(module: str, purpose: str) -> None:
    try:
        import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module}, from the `testing` extra. "
            'In a clone of iscores-framework, run: pip install ".[testing]"'
        ) from error
