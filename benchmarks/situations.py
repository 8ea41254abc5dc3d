"""Problems as users pose them: generous bounds, awkward objectives, and a real coating."""

import numpy as np
from common import OURS
from pages import table
from scipy.spatial import KDTree
from stored import over_seeds

import mmoim
from mmoim.indicators import hypervolume

CHANGES = ("wide", "exponentiated", "penalised")
NAMES = ("SYM_PART_rotated", "README", "D5_K3_{}", "D5_K5_{}")


def _twins(X):
    offset = (abs(X[:, 1]) - 1) ** 2
    return np.column_stack([X[:, 0] ** 2 + offset, (X[:, 0] - 1) ** 2 + offset])


def with_known_sets(name, seed):
    """A function, its bounds, the budget, and its Pareto sets as (sets, points, variables)."""
    if name == "README":
        sets = np.array([np.linspace((0, level), (1, level), 50) for level in (-1, 1)])
        return _twins, np.array([(-2.0, 2.0)] * 2), 10_000, sets
    problem = mmoim.get_problem(name.format(seed))
    n_sets = 9 if name.startswith("SYM_PART") else int(name.split("_")[1][1:])
    sets = problem.pareto_set().reshape(n_sets, -1, problem.n_var)
    return problem.function, problem.bounds, problem.budget, sets


def changed(function, bounds, sets, change):
    """The function and bounds after a change that leaves the Pareto sets where they are."""
    low, high = bounds.T
    if change == "wide":  # and off centre, so that the middle of the box is no help
        return function, np.column_stack([low - 37 * (high - low), high + 62 * (high - low)])
    points = sets.reshape(-1, len(low))
    edge = (low[0] + points[:, 0].min()) / 2
    first = function(points)[:, 0]

    def objectives(X):
        F = function(X)
        if change == "exponentiated":
            F[:, 1] = np.exp(F[:, 1])
        if change == "penalised":  # the first objective tempts the search into that region
            F[X[:, 0] < edge] = first.min() - 0.2 * np.ptp(first), 1e10
        return F

    return objectives, bounds


def share_reached(sets, X):
    """A set is reached if its own IGDX is under a quarter of its length."""
    distances = KDTree(X).query(sets)[0].mean(axis=1)
    return np.mean(distances < 0.25 * np.linalg.norm(np.ptp(sets, axis=1), axis=1))


def on_changed(name, change, algorithm, seed):
    function, bounds, budget, sets = with_known_sets(name, seed)
    function, bounds = changed(function, bounds, sets, change)
    options = {"size": 200, "budget": budget, "seed": seed, "progress": False}
    result = mmoim.minimize(function, bounds, batch=True, algorithm=algorithm, **options)
    return share_reached(sets, result.X)


def shares_reached(n_seeds):
    """(problems, changes): the mean share of the sets."""
    cases = [(name, change, OURS) for name in NAMES for change in CHANGES]
    return over_seeds(on_changed, cases, n_seeds).mean(axis=1).reshape(len(NAMES), -1)


def awkward():
    """sets reached with wide bounds, an exponentiated objective or a penalty; 10 seeds"""
    rows = zip(NAMES, shares_reached(10), strict=True)
    rows = [[name.removesuffix("_{}"), *(f"{s:.0%}" for s in shares)] for name, shares in rows]
    return {"awkward": table(["problem", *CHANGES], rows)}


INDICES = (1.38, 2.10, 1.38, 2.10)
WAVELENGTHS = np.array([450, 500, 550, 600, 650, 1064])
COATING_IDEAL, COATING_NADIR = np.array([(0.0712, 0.0059), (1.469, 10.28)])
COATING_HYPERVOLUME = 0.9356
FAMILIES = np.array(
    [
        (101.3, 146.9, 35.4, 19.8),
        (120.9, 29.9, 48.4, 17.5),
        (96.4, 241.7, 24.4, 16.3),
        (128.6, 32.3, 37.6, 150.4),
    ]
)


def reflectances(thicknesses):
    """Four layers on glass: the mean visible reflectance and that at 1064 nm, in percent."""
    admittance = 1.52
    for index, thickness in zip(INDICES[::-1], thicknesses.T[::-1], strict=True):
        phase = 2 * np.pi * index * thickness[:, np.newaxis] / WAVELENGTHS
        cos, sin = np.cos(phase), 1j * np.sin(phase)
        admittance = index * (admittance * cos + index * sin) / (index * cos + admittance * sin)
    percent = 100 * abs((1 - admittance) / (1 + admittance)) ** 2
    return np.column_stack([percent[:, :-1].mean(axis=1), percent[:, -1]])


def on_coating(algorithm, seed):
    """The hypervolume gap, and whether each family is reached."""
    options = {"budget": 20_000, "seed": seed, "progress": False}
    result = mmoim.minimize(
        reflectances, [(5, 300)] * 4, batch=True, algorithm=algorithm, **options
    )
    F = (result.F - COATING_IDEAL) / (COATING_NADIR - COATING_IDEAL)
    # Lags are taken against the run's own front, and a family is known by one of its members.
    gap = 1 - hypervolume(F, (1.1, 1.1)) / COATING_HYPERVOLUME
    best = F[result.nondominated & (F < 1.1).all(axis=1)]
    lags = np.sqrt(((F[:, np.newaxis] - best).clip(min=0) ** 2).mean(axis=2)).min(axis=1)
    return gap, *(KDTree(result.X[lags <= 0.035]).query(FAMILIES)[0] <= 0.1 * 295)


def coating():
    """the four families of an antireflection coating, at 20,000 evaluations; 200 seeds"""
    (runs,) = over_seeds(on_coating, [(OURS,)], 200)
    return {
        "coating-families": f"{runs[:, 1:].all(axis=1).sum()} of {len(runs)}",
        "coating-gap": f"{np.median(runs[:, 0]):.3f}",
    }


# Deck joints 0 to 3, chord joints 4 to 6. A bar is two joints and which of the three areas it has.
_BARS = np.array(
    [(0, 1, 0), (1, 2, 0), (2, 3, 0), (4, 5, 1), (5, 6, 1)]
    + [(4 + i, i + side, 2) for i in range(3) for side in (0, 1)]
)
FOOTBRIDGE_BOUNDS = [(-4, 4)] * 3 + [(5, 40)] * 3


def mass_and_sag(X):
    """The footbridge of examples/footbridge.py by statics, many times faster than anastruct."""
    joints = np.zeros((len(X), 7, 2))
    joints[..., 0], joints[:, 4:, 1] = (0, 4, 8, 12, 2, 6, 10), X[:, :3]
    spans = joints[:, _BARS[:, 1]] - joints[:, _BARS[:, 0]]
    lengths, areas = np.linalg.norm(spans, axis=2), X[:, 3 + _BARS[:, 2]] * 1e-4
    ends = np.eye(7)[_BARS[:, 0]] - np.eye(7)[_BARS[:, 1]]
    balance = np.einsum("bj,nbd->njdb", ends, spans / lengths[..., None]).reshape(-1, 14, 11)
    free = np.setdiff1d(np.arange(14), (0, 1, 7))
    # The bars' forces under a unit load on each of the two inner deck joints.
    forces = np.linalg.solve(
        balance[:, free] + 1e-14 * np.eye(11), np.eye(14)[free][None, :, [3, 5]]
    )
    sags = np.einsum("nbk,nb->nk", forces, 50e3 * forces.sum(axis=2) * lengths / (210e9 * areas))
    return np.column_stack([7850 * (areas * lengths).sum(axis=1), 1e3 * abs(sags).max(axis=1)])


PARTS = (awkward, coating)
