"""Checks on users' input, with messages that name the cause."""

import difflib
import functools
import inspect
import math
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.common.errors import OutputError

P = ParamSpec("P")
T = TypeVar("T")

_PLAIN = frozenset({float, int, np.float64, np.ndarray})
_FROM_SCIPY = {"x0": "initial", "init": "initial", "method": "algorithm", "fun": "problem"}
_FROM_SCIPY |= {"rng": "seed", "vectorized": "batch", "disp": "progress", "popsize": "size"}
_FROM_SCIPY |= dict.fromkeys(("maxiter", "maxfun", "maxfev", "max_nfev"), "budget")


def fold(name: str) -> str:
    """A name without its letter case and separators."""
    return "".join(
        letter for letter in unicodedata.normalize("NFC", name).casefold() if letter not in "-_ "
    )


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest that does."""
    choices = {fold(choice): choice for choice in known}
    nearest = difflib.get_close_matches(fold(str(name)), choices, n=1, cutoff=0.5)
    message = f"unknown {kind} {name!r}."
    if nearest:
        return f"{message} Did you mean {choices[nearest[0]]!r}?"
    listed = ", ".join(list(choices.values())[:25]) + (", ..." if len(choices) > 25 else "")
    return f"{message} Choose from: {listed}" if choices else f"{message} There are none."


def look_up(kind: str, name: object, known: Iterable[str]) -> str:
    """The known name that `name` spells, ignoring case, `-` and `_`."""
    choices = list(known)
    if not isinstance(name, str):
        raise TypeError(f"the {kind} must be given by name, got {name!r}")
    if name in choices:
        return name
    for choice in choices:
        if fold(choice) == fold(name):
            return choice
    raise ValueError(unknown(kind, name, choices))


def suggests_keywords(function: Callable[P, T]) -> Callable[P, T]:
    """Make an unknown keyword's TypeError suggest the nearest one."""
    names = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        for keyword in kwargs:
            if keyword not in names and (ours := _FROM_SCIPY.get(keyword)) in names:
                raise TypeError(f"unknown keyword {keyword!r}. The nearest to SciPy's is {ours!r}")
            if keyword not in names:
                raise TypeError(unknown("keyword", keyword, names))
        return function(*args, **kwargs)

    return checked


def whole_number(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    if int(value) > most:
        raise ValueError(f"{name} must be at most {most:,}, got {int(value):,}")
    return int(value)


def number(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    result = float(value)
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, got {result}")
    if not least <= result <= most:
        allowed = f"at least {least:g}" if most == math.inf else f"in [{least:g}, {most:g}]"
        raise ValueError(f"{name} must be {allowed}, got {result:g}")
    return result


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be true or false, got {value!r}")
    return bool(value)


def mapping(name: str, value: object) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} must map names to values, got {value!r:.100}")
    return value


def finite_matrix(name: str, value: Any, columns: int | None = None) -> Floats:
    """A fresh float array with one row per point."""
    try:
        array = np.array(unwrapped(value), dtype=np.float64, order="C", ndmin=2)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a table of numbers, one row per point: {error}") from None
    if array.ndim != 2 or array.size == 0 or columns not in (None, array.shape[1]):
        raise ValueError(
            f"{name} must have shape (n, {columns or 'm'}) with n >= 1, got {np.shape(value)}"
        )
    if not np.isfinite(array).all():
        row = np.flatnonzero(~np.isfinite(array).all(axis=1))[0]
        raise ValueError(f"{name} must be finite, but row {row} is {array[row].tolist()}")
    return array


def by_label(value: Any, names: Collection[str]) -> Any:
    """A pandas Series or DataFrame that uses any of `names` as a dict; anything else as it is."""
    if not hasattr(value, "iloc") or not any(name in value for name in names):
        return value
    return dict(value.items())


def labelled_rows(value: Any, names: Collection[str]) -> Any:
    """A DataFrame as dicts of its columns among `names` or, if it has none, as an array."""
    if not hasattr(value, "columns"):
        return by_label(value, names)
    used = [name for name in names if name in value]
    return value[used].to_dict("records") if used else value.to_numpy()


def unwrapped(value: Any, masked: float = math.nan) -> Any:
    """What NumPy takes rightly. It would drop a mask, and cannot take every tensor of PyTorch."""
    if isinstance(value, list | tuple):
        if _PLAIN.issuperset(map(type, value)):
            return value
        return [unwrapped(entry, masked) for entry in value]
    if hasattr(value, "filled") and not hasattr(value, "iloc"):
        return (
            np.where(value.mask, masked, value.filled(0)) if value.mask.any() else value.filled(0)
        )
    return value.tolist() if hasattr(value, "requires_grad") else value


def real_numbers(output: Any, masked: float = math.nan) -> Floats:
    """What a user's function returned, as an array."""
    try:
        values = output if type(output) in _PLAIN else unwrapped(output, masked)
        if not np.iscomplexobj(values):
            return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise OutputError(f"the objective must return real numbers, got {output!r:.200}")
