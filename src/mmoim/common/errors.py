"""The package's own exceptions. Bad input raises ValueError or TypeError."""

from importlib import import_module
from types import ModuleType


class EvaluationError(RuntimeError):
    """A run cannot go on: its first evaluations all failed, or its executor broke."""


class OutputError(ValueError):
    """The objective returned something of the wrong shape or type."""


class CommandError(Exception):
    """An external program gave no usable answer."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module}, which could not be imported ({error}). Install it with: "
            f"pip install {'dask[distributed]' if extra == 'dask' else extra}   "
            f'(or, in a checkout of mmoim: pip install ".[{extra}]")'
        ) from error


def describe(error: BaseException) -> str:
    """One line that names an exception and its message."""
    return f"{type(error).__name__}: {error}".removesuffix(": ")


class JacobianError(ValueError):
    """The Jacobian that was given is not that of the function."""
