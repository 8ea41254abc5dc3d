"""The matrix of points in a MATLAB file."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common import limits
from mmoim.files.tables import Row, Table

_POINTS = ("x", "ps", "popdec", "decs")
_OBJECTIVES = ("f", "fval", "pf", "popobj", "objs")


def read_matlab(path: Path, data: bytes) -> Table:
    from scipy.io import loadmat, matlab

    try:
        held = loadmat(io.BytesIO(data)).items()
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise ValueError(
            f"cannot read {path} as a MATLAB file ({error}). Save it with save(file, 'X', '-v7')"
        ) from None
    arrays = {n: a for n, a in held if n[:2] != "__" and not isinstance(a, matlab.MatlabOpaque)}
    if (matrix := _chosen(arrays)) is None:
        found = ", ".join(f"{n} ({'x'.join(map(str, a.shape))})" for n, a in arrays.items())
        raise ValueError(
            f"{path} must hold one real matrix of points, or one named X, of at most "
            f"{limits.TABLE_BYTES // 2**20} MiB. It has: {found or 'nothing'}"
        )
    values = np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, np.float64)
    rows = range(len(values))
    return Table(
        str(path), None, lambda: (Row(i + 1, list(map(repr, values[i].tolist()))) for i in rows)
    )


def _chosen(arrays: dict[str, Any]) -> Any:
    """The variable that is named like points, or else the only one that could hold any."""
    names = [name for name in arrays if name.lower() in _POINTS] or [
        n for n, a in arrays.items() if a.dtype.kind in "OV" or (a.dtype.kind != "U" and a.size > 1)
    ]
    if len(names) != 1 or names[0].lower() in _OBJECTIVES:
        return None
    is_matrix = (array := arrays[names[0]]).dtype.kind in "fiub" and array.ndim == 2
    return array if is_matrix and 0 < 8 * np.prod(array.shape) <= limits.TABLE_BYTES else None
