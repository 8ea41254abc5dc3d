"""Reading the arrays that a function may give: residuals, Jacobians and constrained quantities."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mmoim.common.arrays import Bools, Floats
from mmoim.common.errors import OutputError
from mmoim.common.shapes import Shape, entry_names
from mmoim.common.validation import real_numbers

RESIDUALS, JACOBIAN = "residuals", "jacobian"
"""Their keys in an answer by name."""


def split_jacobian(output: Any, *, is_needed: bool) -> tuple[Any, Any]:
    """The values and the Jacobian in what a function returns with `jac=True`."""
    if isinstance(output, Mapping) and JACOBIAN in output:
        return output, output[JACOBIAN]
    is_pair = isinstance(output, tuple | list) and len(output) == 2
    if is_pair and (is_needed or np.ndim(output[1]) or hasattr(output[1], "toarray")):
        return output[0], output[1]
    if is_needed and not _is_a_lone_failure(output):
        raise OutputError(
            f"with jac=True the function must return (values, Jacobian), got {output!r:.100}"
        )
    return output, None


def _is_a_lone_failure(output: Any) -> bool:
    is_lone = isinstance(output, float) or getattr(output, "ndim", 1) == 0
    return is_lone and not np.isfinite(real_numbers(output))


def read_jacobian(given: Any, shape: tuple[int, ...]) -> Floats:
    """An array of this shape. Axes of length 1 may be left out, as in a gradient."""
    try:
        array = real_numbers(given.toarray() if hasattr(given, "toarray") else given)
    except OutputError:
        raise OutputError(f"the Jacobian must be real numbers, got {given!r:.200}") from None
    if array.squeeze().shape != tuple(length for length in shape if length != 1):
        each = "for each point, " * (len(shape) > 2)
        raise OutputError(
            f"the Jacobian must have shape {shape}: {each}one row per returned value and one "
            f"column per variable. Got {array.shape}"
        )
    return array.reshape(shape)


def read_residuals(
    output: Any, constrained: Sequence[str], n_points: int | None, masked: float = np.nan
) -> Floats:
    """A row for each point: its residuals, then the `constrained` quantities.

    `n_points` is None for the output of a function of one point.
    """
    if isinstance(output, Mapping):
        if missing := [name for name in (RESIDUALS, *constrained) if name not in output]:
            raise OutputError(f"the function's output lacks {missing[0]!r}; it has {list(output)}")
        others = [np.reshape(real_numbers(output[name]), (-1, 1)) for name in constrained]
        return np.hstack([read_residuals(output[RESIDUALS], (), n_points, masked), *others])
    if output is None:
        raise OutputError("with residuals=True the function must return a vector, got None")
    values = real_numbers(output, masked)
    if n_points is None:
        values = values.reshape(1, -1)
    else:
        values = values.T if isinstance(output, tuple) else values
        if values.ndim == 0 or len(values) != n_points:
            raise OutputError(
                f"with batch=True the function must return a row of residuals for each of the "
                f"{n_points} points, got shape {values.shape}"
            )
        values = values.reshape(n_points, -1)
    if values.shape[1] > len(constrained):
        return values
    if values.size and not np.isfinite(values).any():  # a lone NaN marks a failure
        return np.full((len(values), 1 + len(constrained)), np.nan)
    then = f", and then {', '.join(constrained)}" * bool(constrained)
    raise OutputError(
        f"the function must return at least one residual{then}; got {values.shape[1]} values"
    )


def masked_residuals(
    output: Any, values: Floats, constrained: Sequence[str], n_points: int | None
) -> Bools:
    """Which of the `values` of `read_residuals` were masked. If all are, the point has failed."""
    is_masked = np.isnan(values)
    is_masked[:, (n := values.shape[1] - len(constrained)) :] = False
    is_masked[is_masked[:, :n].all(axis=1)] = False
    if is_masked.any():
        is_masked &= read_residuals(output, constrained, n_points, 0.0) == 0
    return is_masked


def summed(values: Floats, n_constrained: int) -> tuple[Floats, Floats]:
    """Rows of `read_residuals` as the outputs of one objective, and the residuals alone."""
    residuals = values[:, : values.shape[1] - n_constrained]
    with np.errstate(over="ignore", invalid="ignore"):
        # Row by row, so that a point has the same bits in a batch of any size.
        sums = [np.square(row).sum() for row in residuals]
    return np.column_stack([sums, values[:, residuals.shape[1] :]]), residuals


def with_entries(output: Any, shapes: Mapping[str, Shape], n_points: int | None) -> Any:
    """An output in which each constrained array is replaced by its entries.

    `n_points` is None for the output of a function of one point.
    """
    lead = () if n_points is None else (n_points,)
    if isinstance(output, Mapping):
        output = dict(output)
        for name in shapes.keys() & output.keys():
            if (given := output.pop(name)) is None:
                continue
            values, names = real_numbers(given), entry_names(name, shapes[name])
            if values.shape not in (lead + shapes[name], (*lead, len(names))):
                raise OutputError(
                    f"{name!r} must have shape {lead + shapes[name]}, got {values.shape}"
                )
            output |= zip(names, values.reshape(*lead, -1).T, strict=True)
    elif shapes and isinstance(output, tuple if lead else tuple | list) and output:
        parts = [real_numbers(part) for part in output]
        if all(part.shape[: len(lead)] == lead for part in parts):
            values = np.hstack([part.reshape(*lead, -1) for part in parts])
            if not np.isnan(values).any():
                return values
            zeros = np.hstack([real_numbers(part, 0.0).reshape(*lead, -1) for part in output])
            return np.ma.array(values, mask=np.isnan(values) & (zeros == 0))
    return output
