"""Slow, obviously right versions of the kernels."""

import numpy as np
from scipy.spatial.distance import cdist


def points(seed, width=None, n=None):
    """Random rows: by turns continuous, full of ties and duplicates, or with a constant column."""
    rng = np.random.default_rng(seed)
    A = rng.random((n or rng.integers(1, 60), width or rng.integers(1, 5)))
    if seed % 3 == 1:
        A = np.round(A * 3) / 3
    if seed % 6 == 2:
        A[:, 0] = 0.5
    return A


def dominance(A, B):
    """[i, j]: A[i] dominates B[j]."""
    return (A[:, None] <= B).all(axis=2) & (A[:, None] < B).any(axis=2)


def ranks(F):
    result, left, front = np.zeros(len(F), int), np.arange(len(F)), 0
    while len(left):
        beaten = dominance(F[left], F[left]).any(axis=0)
        result[left[~beaten]], left, front = front, left[beaten], front + 1
    return result


def crowding(A, padding=0.0):
    total = np.zeros(len(A))
    for column in A.T:
        order, span = np.argsort(column, kind="stable"), np.ptp(column) + padding
        total[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / span if span else np.inf
        total[order[[0, -1]]] = np.inf
    return total


def scd(X, F):
    def shares(A, is_objective):
        result = np.ones(A.shape)
        for j, column in enumerate(A.T):
            order, span = np.argsort(column, kind="stable"), np.ptp(column)
            z = column[order]
            if span:
                result[order[1:-1], j] = (z[2:] - z[:-2]) / span
                result[order[[0, -1]], j] = 2 * (z[1] - z[0]) / span, 2 * (z[-1] - z[-2]) / span
            if is_objective and len(A) > 1:
                result[order[[0, -1]], j] = 1, 0
        return sum(result.T) / A.shape[1]

    in_x, in_f = shares(X, False), shares(F, True)
    stands_out = (in_x > sum(in_x) / len(X)) | (in_f > sum(in_f) / len(X))
    return np.where(stands_out, np.maximum(in_x, in_f), np.minimum(in_x, in_f))


def scd_sort(X, F, ids, first_front=False):
    ids = np.asarray(ids)
    rank = ranks(F[ids])
    fronts = [ids[rank == r] for r in range(1 if first_front else rank.max() + 1)]
    return [int(i) for f in fronts for i in f[np.argsort(-scd(X[f], F[f]), kind="stable")]]


def apart(X):
    return cdist(X, X) + np.diag(np.full(len(X), np.inf))


def harmonic(X):
    with np.errstate(divide="ignore"):
        return 1 / (1 / apart(X)).sum(axis=1)


def nearest_sum(distances, k):
    smallest = np.sort(distances, axis=1)[:, :k]
    return np.where(np.isfinite(smallest), smallest, 0).sum(axis=1)


def lag(F, front):
    return np.sqrt((np.maximum(F[:, None] - front, 0) ** 2).mean(axis=2)).min(axis=1)
