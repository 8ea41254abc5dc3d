"""How finely numbers were written."""

import numpy as np

from mmoim.common.arrays import Floats


def last_digit(values: Floats) -> Floats:
    """The unit of each value's last decimal digit, or of its last bit in single precision."""
    written = [np.format_float_scientific(v).partition("e") for v in np.nan_to_num(values).flat]
    exponents = [int(power) - len(digits.partition(".")[2]) for digits, _, power in written]
    with np.errstate(over="ignore", invalid="ignore"):
        singles = abs(values).astype(np.float32)
        bits = np.where(singles == abs(values), np.spacing(singles), 0)
    return np.fmax(10.0 ** np.reshape(exponents, values.shape), bits) * (values != 0)
