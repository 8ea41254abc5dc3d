"""Small runs over random combinations of features, each held to what is true of every run."""

import random
import zlib

import numpy as np
import pytest
from helpers import assert_same
from scipy.optimize import NonlinearConstraint

import mmoim
from mmoim import Categorical, Constraint, Integer, Ordered, Permutation, Real, Subset

VARIABLES = [
    *(Real(-2, 2), Real(1e-3, 1e3, log=True), Real(0, 360, periodic=True), Real(1e6, 1e6 + 1)),
    *(Real(3, 3), Real(0.1, 1.05, step=0.1), Integer(-3, 6), Integer(1, 1000, log=True)),
    *(Ordered([2.2, 4.7, 10]), Categorical(["oak", "ash", None]), Categorical([True, False])),
]
STRUCTURES = [
    *(Permutation(["a", "b c", "d"]), Permutation(5), Permutation(6, tour=True), Subset(4)),
    *(Subset(["x", 2, "=z"], size=2), Subset(7, size=(1, 3))),
    *(Real(-2, 2, shape=2), Integer(0, 3, shape=(2, 1))),
]
SHAPES = {
    "twins": lambda F, u: F,
    "plateaus": lambda F, u: np.round(F * 20) / 20,
    "agreeing": lambda F, u: F[0] * np.arange(1, len(F) + 1),
    "wild units": lambda F, u: F * np.logspace(-12, 12, len(F)),
    "a penalty": lambda F, u: F if u[-1] < 0.8 else F + 1e30,
}


class Case:
    def __init__(self, seed, *, is_structured=False):
        self.rng = rng = random.Random(seed)
        algorithm = rng.choices(["mmoim-plus", "mmoim", "mmoim-gp"], [12, 3, 1])[0]
        variables = {f"v{i}": rng.choice(VARIABLES) for i in range(rng.choice([1, 2, 3, 5]))}
        items = None
        if is_structured:
            variables, algorithm = dict([*variables.items()][: rng.randrange(3)]), "mmoim-plus"
            if rng.random() < 0.4:
                kinds = rng.sample(VARIABLES, rng.choice([1, 2]))
                items = [
                    [f"item{i}_{j}" for j in range(len(kinds))] for i in range(rng.choice([2, 3]))
                ]
                variables |= {
                    name: kind for item in items for name, kind in zip(item, kinds, strict=True)
                }
            n_more = rng.choice([0, 0, 1] if items else [1, 1, 2])
            variables |= {f"s{i}": rng.choice(STRUCTURES) for i in range(n_more)}
        objectives = {f"o{m}": rng.choice(["min", "max"]) for m in range(rng.choice([1, 2, 2, 3]))}
        self.shape, self.fails = SHAPES[rng.choice(list(SHAPES))], rng.random() < 0.3
        limits = [
            Constraint("mean", at_most=0.6),
            Constraint("mean", equals=0.5, tolerance=0.1),
            Constraint("cheap", function=lambda p: self.shares(p).mean() - 0.6, cheap=True),
            NonlinearConstraint(lambda x: self.shares(x).mean(), 0.2, 0.6),
        ]
        self.problem = mmoim.Problem(
            self.function,
            variables=variables,
            objectives=objectives,
            constraints=rng.sample(limits, rng.randrange(2)),
            interchangeable=items,
        )
        budget = 16 if algorithm == "mmoim-gp" else rng.choice([3, 25, 120, 400, 1000])
        self.options = {"algorithm": algorithm, "budget": budget, "seed": seed}
        self.options |= {"size": rng.choice([None, 1, 40]), "batch_size": rng.choice([None, 7])}
        if algorithm != "mmoim":
            self.options["tolerance"] = rng.choice([None, 0, 0.3, {"o0": "20%"}, {"o0": 0.1}])

    def shares(self, design):
        space = self.problem.space
        x = space.keys(space.unchecked_points("design", design))[0]
        return (x - space.lower) / np.maximum(space.upper - space.lower, 1e-9)

    def function(self, design):
        u, problem = self.shares(design), self.problem
        if self.fails and zlib.crc32(u.tobytes()) % 5 == 0:
            return np.nan
        F = (u[0] - np.linspace(0.2, 0.8, problem.n_obj)) ** 2 + np.square(
            abs(u[1:] - 0.5) - 0.25
        ).sum()
        values = self.shape(F, u) * problem.signs
        return dict(zip(problem.objectives, values, strict=True)) | {"mean": u.mean()}

    def with_noise(self, design, seed):
        values, rng = self.function(design), random.Random(seed)
        is_failure = not isinstance(values, dict)
        return values if is_failure else {n: v * rng.gauss(1, 0.05) for n, v in values.items()}


@pytest.mark.filterwarnings("ignore:.*No feasible point")
@pytest.mark.parametrize("seed", [*range(30), *range(1025, 1045)])
def test_a_run_with_any_features(seed, tmp_path):
    case = Case(seed, is_structured=seed >= 1000)
    problem, options, folder = case.problem, case.options, tmp_path / "run"
    result = mmoim.minimize(problem, **options)
    stop = case.rng.randint(1, options["budget"])
    mmoim.minimize(problem, directory=folder, callback=lambda run: run.n_evals >= stop, **options)
    assert_same(mmoim.minimize(problem, directory=folder, **options), result)
    assert repr(mmoim.load(folder)) == repr(result)

    known = result.evaluations
    designs = np.unique(problem.space.keys(known.X), axis=0)
    assert len(designs) == len(known.X) == result.n_evals <= options["budget"]
    assert not problem.space.invalid(known.X).any() and len(result.X) <= result.settings["size"]
    assert len(result.X) and np.array_equal(problem.evaluate(result.X), result.F)
    feasible = known.F[(problem.violation(known.G) == 0) & np.isfinite(known.F).all(axis=1)]
    assert result.feasible == bool(len(feasible))
    if problem.n_obj == 1 and result.feasible:
        assert (result.F * problem.signs).min() == (feasible * problem.signs).min()

    assert repr(result.alternatives()) and len(result.alternatives())
    again = mmoim.Optimizer(problem, initial=result.to_csv(tmp_path / "all.csv")).result()
    assert np.array_equal(again.evaluations.X, result.X)


@pytest.mark.filterwarnings("ignore:.*No feasible point")
@pytest.mark.parametrize("seed", range(100, 112))
def test_a_noisy_run_with_any_features(seed, tmp_path):
    case = Case(seed)
    problem, options = case.problem, case.options
    problem.noisy, problem.function = True, case.with_noise
    options["algorithm"] = options["algorithm"] if "tolerance" in options else "mmoim-plus"
    options["budget"] = min(options["budget"], 400)
    result, stop = mmoim.minimize(problem, **options), case.rng.randint(1, options["budget"])
    mmoim.minimize(problem, directory=tmp_path, callback=lambda run: run.n_evals >= stop, **options)
    assert_same(mmoim.minimize(problem, directory=tmp_path, **options), result)
    assert repr(mmoim.load(tmp_path)) == repr(result) and repr(result.alternatives())
    assert result.n_evals == options["budget"] and 0 < len(result.X) <= result.settings["size"]
    assert np.isfinite(result.F_error).all() and not problem.space.invalid(result.X).any()
