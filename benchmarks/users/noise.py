"""Noisy functions: the sets, the values and their errors, and the caution without noisy=True."""

import functools
import warnings

import numpy as np
from common import CEC, OURS
from pages import table
from scipy.spatial import KDTree
from scipy.stats import poisson
from stored import over_seeds
from users.models import DATA

import mmoim
from mmoim.benchmarks import SUITES

HIMMELBLAU = np.array([(3, 2), (-2.805118, 3.131312), (-3.77931, -3.283186), (3.584428, -1.848126)])
STOCK = {"s": mmoim.Integer(0, 30), "q": mmoim.Integer(1, 80)}
STOCK_BUDGET, REPLICATES = 2500, 10
_QUIET = {"progress": False}


def with_noise(function, deviation):
    def noisy(X, seed):
        return np.random.default_rng(seed).normal(function(X), deviation)

    return noisy


def himmelblau(X):
    x, y = X.T[..., np.newaxis]
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


def simulated_cost(X, seed):
    """Of an (s, S) stock over 100 periods (Veinott and Wagner 1965). q is S - s."""
    rng, stock, total = np.random.default_rng(seed), X.sum(axis=1), 0
    for period in range(-30, 100):
        orders = stock <= X[:, 0]
        stock = np.where(orders, X.sum(axis=1), stock) - rng.poisson(10, len(X))
        total += (period >= 0) * (64 * orders + np.maximum(stock, -9 * stock))
    return total / 100


@functools.cache
def true_costs():
    """By s and q, from the renewal formula."""
    demands = np.arange(200)
    chances, visits = poisson.pmf(demands, 10), np.zeros(81)
    for j in range(81):
        visits[j] = ((j == 0) + chances[1 : j + 1] @ visits[:j][::-1]) / (1 - chances[0])
    left = np.arange(112)[:, np.newaxis] - demands
    per_period, costs = np.maximum(left, -9 * left) @ chances, np.full((31, 81), np.inf)
    for s, q in np.ndindex(31, 80):
        own = visits[: q + 1]
        costs[s, q + 1] = (64 + own @ per_period[s + q + 1 - np.arange(q + 1)]) / own.sum()
    return costs


def _honesty(result, truth):
    """The number of values, how many are within two errors, and the sum of their biases."""
    biases = (result.F - truth) / result.F_error
    return biases.size, (abs(biases) <= 2).sum(), biases.sum()


def on_sets(name, n_sets, algorithm, seed):
    """Right is one global set for each true one, and no other."""
    problem = mmoim.get_problem(name.format(seed=seed))
    function = with_noise(problem.evaluate, 0.05 * np.ptp(problem.pareto_front(), axis=0))
    options = {"algorithm": algorithm, "budget": 20_000, "seed": seed, "batch": True, "noisy": True}
    result = mmoim.minimize(function, problem.bounds, **options, **_QUIET)
    truth = problem.pareto_set()
    owners = [set(KDTree(truth).query(s.X)[1] * n_sets // len(truth)) for s in result.sets]
    is_right = sorted(map(sorted, owners)) == [[k] for k in range(n_sets)]
    is_right &= all(s.is_global for s in result.sets)
    return is_right, *_honesty(result, problem.evaluate(result.X))


def on_himmelblau(algorithm, seed):
    options = {"algorithm": algorithm, "budget": 5000, "seed": seed, "batch": True, "noisy": True}
    result = mmoim.minimize(
        with_noise(himmelblau, 1), [(-6, 6)] * 2, objectives=1, **options, **_QUIET
    )
    is_right = len(result.sets) == 4 and KDTree(result.X).query(HIMMELBLAU)[0].max() <= 0.1
    return is_right, *_honesty(result, himmelblau(result.X))


def _true_cost(X):
    return true_costs()[*np.transpose(X).astype(int)]


def on_the_stock(algorithm, seed):
    problem = mmoim.Problem(simulated_cost, variables=STOCK, objectives=1, batch=True, noisy=True)
    result = mmoim.minimize(problem, algorithm=algorithm, budget=STOCK_BUDGET, seed=seed, **_QUIET)
    costs = _true_cost(result.X)
    return costs[result.knee] <= 1.01 * true_costs().min(), *_honesty(result, costs[:, np.newaxis])


def stock_answer(method, algorithm, seed):
    """The true cost of the answer, and the cost that is reported."""
    rng = np.random.default_rng(seed)
    if method == "Optuna's TPE":
        import optuna

        def cost(trial):
            x = [trial.suggest_int(name, v.low, v.high) for name, v in STOCK.items()]
            return simulated_cost(np.array([x]), rng)[0]

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
        study.optimize(cost, STOCK_BUDGET)
        return _true_cost(list(study.best_params.values())), study.best_value
    n = 1 if method == "noisy=True" else REPLICATES

    def mean_cost(X):
        return simulated_cost(X.repeat(n, axis=0), rng).reshape(-1, n).mean(axis=1)

    problem = mmoim.Problem(mean_cost, variables=STOCK, objectives=1, batch=True, noisy=n == 1)
    result = mmoim.minimize(
        problem, algorithm=algorithm, budget=STOCK_BUDGET // n, seed=seed, **_QUIET
    )
    return _true_cost(result.X[result.knee]), result.F[result.knee, 0]


def noisy_runs(n_seeds):
    def sets(name, n_sets):
        return over_seeds(on_sets, [(name, n_sets, OURS)], n_seeds)[0]

    return {
        "SYM_PART_rotated": sets("SYM_PART_rotated", 9),
        "generated, 3 sets": sets("D3_K3_{seed}", 3),
        "generated, 5 sets": sets("D3_K5_{seed}", 5),
        "Himmelblau": over_seeds(on_himmelblau, [(OURS,)], n_seeds)[0],
        "a stock": over_seeds(on_the_stock, [(OURS,)], n_seeds)[0],
    }


def noisy():
    """the sets and values of five noisy problems; 10 seeds"""
    runs = noisy_runs(10)
    rows = [
        [name, f"{right:.0f} of {len(own)}", f"{within / n:.0%} of {n:,.0f}", f"{bias / n:+.2f}"]
        for name, own in (runs | {"all": np.vstack(list(runs.values()))}).items()
        for right, n, within, bias in [own.sum(axis=0)]
    ]
    return {"noisy": table(["problem", "right", "within two errors", "mean bias"], rows)}


def noisy_stock():
    """the stock, beside averaging and Optuna; 10 seeds"""
    methods = ("noisy=True", f"means of {REPLICATES} under the plain search", "Optuna's TPE")
    runs, least = over_seeds(stock_answer, [(m, OURS) for m in methods], 10), true_costs().min()
    rows = [
        [
            method,
            f"{(true <= 1.01 * least).sum()} of {len(true)}",
            f"{np.mean(true / least - 1):.2%}",
            f"{np.mean(reported / true - 1):+.1%}",
        ]
        for method, (true, reported) in zip(methods, runs.transpose(0, 2, 1), strict=True)
    ]
    header = ["method", "within 1%", "mean excess cost", "error of the reported cost"]
    return {"noisy-stock": table(header, rows)}


def is_cautioned(name, share, algorithm, seed):
    """The noise is a share of the front's extent, or of the deviation of a lone objective."""
    is_niching = name in SUITES["cec2013"]
    problem = mmoim.get_problem(name, **({"data": DATA / "cec2013"} if is_niching else {}))
    rng = np.random.default_rng(seed)
    sample = problem.evaluate(rng.uniform(*problem.bounds.T, (200, problem.n_var)))
    unit = sample.std() if problem.n_obj == 1 else np.ptp(problem.pareto_front(), axis=0)

    def function(X):
        return rng.normal(problem.evaluate(X), share * unit)

    options = {"objectives": problem.objectives, "batch": True, "budget": 5000, "seed": seed}
    with warnings.catch_warnings(action="ignore"):
        result = mmoim.minimize(function, problem.bounds, algorithm=algorithm, **options, **_QUIET)
    return any("noisy=True" in caution for caution in result.cautions)


def noise_caution():
    """the caution on CEC 2019 and CEC 2013, with 2% noise and without; one seed"""
    names, figures = [*CEC, *SUITES["cec2013"]], {}
    for slot, share in (("noise-caution", 0.02), ("noise-false-alarm", 0)):
        runs = over_seeds(is_cautioned, [(name, share, OURS) for name in names], 1)
        figures[slot] = f"{runs.sum():.0f} of {runs.size}"
    return figures


PARTS = (noisy, noisy_stock, noise_caution)
