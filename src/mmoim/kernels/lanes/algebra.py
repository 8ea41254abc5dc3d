"""Small dense algebra, for which a call of LAPACK would cost more than the work."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import ZERO, inner
from mmoim.kernels.lanes.state import PERIODIC


@inner
def zeros(n_rows: int, n: int) -> Floats:
    """NumPy's takes longer to compile."""
    array = np.empty((n_rows, n))
    for i in range(n_rows):
        for j in range(n):
            array[i, j] = 0.0
    return array


@inner
def dot(a: Floats, b: Floats) -> float:
    """Over the length of the first."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner
def assign(target: Floats, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inner
def add(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@inner
def length_of(step: Floats, scale: Floats) -> float:
    total = 0.0
    for j in range(len(scale)):
        total += (step[j] / scale[j]) ** 2
    return np.sqrt(total)


@inner
def set_diagonal(matrix: Floats, factor: float, scale: Floats, power: float) -> None:
    for j in range(len(matrix)):
        for k in range(len(matrix)):
            matrix[j, k] = 0.0
        matrix[j, j] = factor * scale[j] ** power


@inner
def factorise(A: Floats, L: Floats, first: int, last: int) -> None:
    """Rows `first` to `last` of Cholesky's factor, from the lower triangle of A."""
    for i in range(first, last):
        for j in range(i + 1):
            rest = A[i, j]
            for k in range(j):
                rest -= L[i, k] * L[j, k]
            L[i, j] = rest / L[j, j] if j < i else np.sqrt(max(rest, 1e-16 * A[i, i], 1e-300))


@inner
def substitute(L: Floats, n: int, b: Floats) -> None:
    """Solve L L' x = b in place, for the first n rows."""
    for i in range(n):
        for j in range(i):
            b[i] -= L[i, j] * b[j]
        b[i] /= L[i, i]
    for i in range(n - 1, -1, -1):
        b[i] /= L[i, i]
        for j in range(i):
            b[j] -= L[i, j] * b[i]


@inner
def precondition(matrix: Floats, is_factor: bool, vector: Floats, out: Floats) -> None:
    """The inverse Hessian times a vector. `matrix` is that inverse, or the Hessian's factor."""
    if is_factor:
        assign(out, vector)
        substitute(matrix, len(out), out)
    else:
        for i in range(len(out)):
            out[i] = dot(matrix[i], vector)


@inner
def solve_qp(
    matrix: Floats,
    is_factor: bool,
    gradient: Floats,
    A: Floats,
    c: Floats,
    box: Floats,
    softness: float,
    n_goals: int,
    stiffness: float,
    d: Floats,
    multipliers: Floats,
) -> None:
    """Minimise gradient'd + d'Bd / 2 with c + A d <= 0 and box[0] <= d <= box[1].

    A dual active set method: the most broken limit enters, and any whose multiplier would turn
    negative leaves. With `softness`, constraints that cannot be met are broken as little as can be.

    The last `n_goals` rows need only stay below a t, and t + t^2 / (2 stiffness) is minimised too.
    So the step lowers the largest of them (Han 1981), and their multipliers add up to nearly 1.
    """
    n, n_rows, k, first, t = len(d), len(c), ZERO, len(c) - n_goals, -stiffness
    precondition(matrix, is_factor, gradient, d)
    for j in range(n):
        d[j] = -d[j]
    for i in range(n_rows):
        multipliers[i] = 0
    free, names = np.empty(n), np.empty(n + min(n_rows, n + 1) + 1, np.int64)
    assign(free, d)
    images = K = L = duals = np.empty((0, 0))
    for _ in range(3 * len(names)):
        new = _most_broken(A, c, box, d, names[:k], first, t)
        if new < 0 or k == len(names):
            break
        if not len(K):
            most = len(names)
            images, K, L = np.empty((most + 1, n)), np.empty((most, most)), np.empty((most, most))
            duals = np.empty((3, most))  # the multipliers, the excess without them, and a trial
        row = images[-1]
        for j in range(n):
            row[j] = A[new, j] if new < n_rows else (new - n_rows == n + j) - (new - n_rows == j)
        limit = -c[new] if new < n_rows else dot(row, box[int(new >= n_rows + n)])
        precondition(matrix, is_factor, row, images[k])
        own = stiffness * (first <= new < n_rows)
        names[k], duals[0, k], duals[1, k] = new, 0.0, dot(row, free) - limit + own
        for i in range(k + 1):
            K[k, i] = dot(row, images[i]) + own * (first <= names[i] < n_rows)
        K[k, k] *= 1 + (softness if new < first else 1e-14)
        factorise(K, L, k, k + 1)
        k = _settle(K, L, images, duals, names, k + 1)
        assign(d, free)
        t = -stiffness
        for i in range(k):
            add(d, -duals[0, i], images[i])
            t += stiffness * duals[0, i] * (first <= names[i] < n_rows)
    for j in range(n):
        d[j] = min(max(d[j], box[0, j]), box[1, j])
    for i in range(k):
        if names[i] < n_rows:
            multipliers[names[i]] = duals[0, i]
        else:  # exactly on it
            d[(names[i] - n_rows) % n] = box[(names[i] - n_rows) // n, (names[i] - n_rows) % n]


@inner
def _most_broken(
    A: Floats, c: Floats, box: Floats, d: Floats, active: Ints, first: int, t: float
) -> int:
    """A constraint's row or, counted on from those, a lower or an upper bound; else -1."""
    n, n_rows, worst, name = len(d), len(c), 1e-13 * np.sqrt(dot(d, d)), -1
    for i in range(n_rows + 2 * n):
        if i < n_rows:
            excess = c[i] + dot(d, A[i]) - t * (i >= first)
            if excess > 0:
                length = np.sqrt(dot(A[i], A[i])) + 1e-150 * (i >= first)
                excess = excess / length if length > 0 else 0.0
        elif i < n_rows + n:
            excess = box[0, i - n_rows] - d[i - n_rows]
        else:
            excess = d[i - n_rows - n] - box[1, i - n_rows - n]
        if excess > worst:
            is_new = True
            for other in active:
                is_new &= other != i
            if is_new:
                worst, name = excess, i
    return name


@inner
def _settle(K: Floats, L: Floats, images: Floats, duals: Floats, names: Ints, k: int) -> int:
    """Solve for the multipliers of the k active limits. Returns how many stay."""
    while True:
        assign(duals[2], duals[1])
        substitute(L, k, duals[2])
        share, leaving = 1.0, -1
        for i in range(k):
            if duals[2, i] < 0 and duals[0, i] / (duals[0, i] - duals[2, i]) < share:
                share, leaving = duals[0, i] / (duals[0, i] - duals[2, i]), i
        for i in range(k):
            duals[0, i] += share * (duals[2, i] - duals[0, i])
        if leaving < 0:
            return k
        k -= 1
        for i in range(leaving, k):
            names[i], duals[0, i], duals[1, i] = names[i + 1], duals[0, i + 1], duals[1, i + 1]
            assign(images[i], images[i + 1])
            for j in range(i + 1):
                K[i, j] = K[i + 1, j + (j >= leaving)]
        factorise(K, L, leaving, k)


@inner
def squared_gap(
    kinds: Ints, matters: Floats, n_real: int, a: Floats, b: Floats, most: float
) -> float:
    """inf between designs of other levels. It stops counting at `most`."""
    total = 0.0
    for j in range(len(a)):
        gap = (a[j] - b[j]) * matters[j]
        if kinds[j] == PERIODIC:
            gap -= np.rint(gap)
        total += gap * gap if j < n_real or not gap else np.inf
        if total > most:
            break
    return total
