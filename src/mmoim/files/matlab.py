"""The matrix of points in a MATLAB file."""

import contextlib
import io
import math
import re
import struct
from pathlib import Path

import numpy as np

from mmoim.common import limits
from mmoim.files.tables import Row, Table

_POINTS = ("x", "ps", "popdec", "decs")
_OBJECTIVES = ("f", "fval", "pf", "popobj", "objs")
_HEADER = 128  # bytes

Listing = list[tuple[str, tuple[int, ...], str]]


def read_matlab(path: Path, data: bytes) -> Table:
    from scipy.io import loadmat

    try:
        listed = _listing(data)
        name = _chosen(listed)
        matrix = loadmat(io.BytesIO(data), variable_names=[name])[name] if name else None
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise ValueError(
            f"cannot read {path} as a MATLAB file ({error}). Save it with save(file, 'X', '-v7')"
        ) from None
    if matrix is None or np.iscomplexobj(matrix):
        found = ", ".join(
            f"{name} ({'x'.join(map(str, shape))}{f' {kind}' * (kind != 'double')})"
            for name, shape, kind in listed
        )
        raise ValueError(
            f"{path} must hold one real matrix of points, or one named X, of at most "
            f"{limits.TABLE_BYTES // 2**20} MiB. It has: {found or 'nothing'}"
        )
    values = np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, np.float64)
    rows = range(len(values))
    return Table(
        str(path), None, lambda: (Row(i + 1, list(map(repr, values[i].tolist()))) for i in rows)
    )


def _listing(data: bytes) -> Listing:
    """SciPy fails at an object, such as a string or a table. Then each is listed on its own."""
    from scipy.io import whosmat

    with contextlib.suppress(TypeError):
        return list(whosmat(io.BytesIO(data)))
    head, at, listed = data[:_HEADER], _HEADER, []
    while at < len(data):
        (length,) = struct.unpack_from("<I" if head.endswith(b"IM") else ">I", data, at + 4)
        with contextlib.suppress(TypeError):
            listed += whosmat(io.BytesIO(head + data[at : at + 8 + length]))
        at += 8 + length
    return [entry for entry in listed if not entry[0].startswith("__")]


def _chosen(listed: Listing) -> str | None:
    """The variable that is named like points, or else the only one that could hold any."""
    candidates = [entry for entry in listed if entry[0].lower() in _POINTS] or [
        (name, shape, kind)
        for name, shape, kind in listed
        if kind != "char" and (math.prod(shape) > 1 or kind in ("struct", "cell", "object"))
    ]
    if len(candidates) != 1:
        return None
    ((name, shape, kind),) = candidates
    is_matrix = re.match("double|single|u?int|sparse|logical", kind) and len(shape) == 2
    fits = 0 < 8 * math.prod(shape) <= limits.TABLE_BYTES
    return name if is_matrix and fits and name.lower() not in _OBJECTIVES else None
