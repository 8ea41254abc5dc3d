"""One generation of the matrix adaptation evolution strategy (Beyer and Sendhoff 2017).

It learns what CMA-ES learns, but adapts the covariance's square root, and so decomposes nothing.
"""

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.kernels.compiler import kernel


@kernel
def adapt(shape: Floats, path: Floats, best: Floats, weights: Floats) -> float:
    """Learn from the `best` normal draws, the best first. Returns the factor for the step.

    The shape keeps the size of the identity, so that the step alone says how far trials go.
    """
    n_parents, width = best.shape
    mass = 0.0
    for weight in weights:
        mass += weight * weight
    mass = 1 / mass
    path_rate = (mass + 2) / (mass + width + 5)
    rank_one = 2 / ((width + 1.3) ** 2 + mass)
    rank_many = min(1 - rank_one, 2 * (mass - 1.75 + 1 / mass) / ((width + 2) ** 2 + mass))
    length = 0.0
    for d in range(width):
        shift = 0.0
        for i in range(n_parents):
            shift += weights[i] * best[i, d]
        path[d] = (1 - path_rate) * path[d] + np.sqrt(mass * path_rate * (2 - path_rate)) * shift
        length += path[d] ** 2
    size, row = 0.0, np.empty(width)
    for d in range(width):
        for e in range(width):
            row[e] = (1 - (rank_one + rank_many) / 2) * shape[d, e]
        for i in range(n_parents + 1):
            z = best[i] if i < n_parents else path
            along = 0.0
            for e in range(width):
                along += shape[d, e] * z[e]
            along *= (rank_many * weights[i] if i < n_parents else rank_one) / 2
            for e in range(width):
                row[e] += along * z[e]
        for e in range(width):
            shape[d, e] = row[e]
            size += row[e] ** 2 / width
    size = np.sqrt(size)
    for d in range(width):
        for e in range(width):
            shape[d, e] /= size
    return size * np.exp(min(path_rate / 2 * (length / width - 1), 1.0))
