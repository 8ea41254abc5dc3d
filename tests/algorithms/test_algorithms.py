import dataclasses

import numpy as np
import pytest
from helpers import BOX, Counted, assert_same, twins

import mmoim
from mmoim.algorithms import ALGORITHMS, MMOCLRPSO, MMOIM, Algorithm
from mmoim.indicators import igdf, igdx
from mmoim.study.published import published

# MMOIM-GP is meant for smaller budgets than most of these tests have.
# Sorted, so that the rivals compile here while another process compiles MMOIM+.
EVERY = pytest.mark.parametrize("algorithm", sorted(set(ALGORITHMS) - {"mmoim-gp"}))


@EVERY
@pytest.mark.parametrize(("size", "budget"), [(33, 507), (30, 7), (1, 25), (3, 40)])
def test_budget_size_and_seed(algorithm, size, budget):
    function = Counted()
    options = {"algorithm": algorithm, "size": size, "budget": budget, "seed": 3}
    result = mmoim.minimize(function, BOX, **options)
    assert result.n_evals == len(function.points) == len(set(function.points)) == budget
    assert 1 <= len(result.X) <= size
    assert set(map(tuple, result.X)) <= set(function.points)
    assert np.abs(function.points).max() <= 2
    np.testing.assert_array_equal(result.F, [twins(x) for x in result.X])
    assert_same(
        result, mmoim.minimize(twins, BOX, callback=lambda run: run.result() and None, **options)
    )


AWKWARD = {
    "one variable": (lambda x: (x[0] ** 2, (x[0] - 1) ** 2), [(-2, 2)]),
    "constant objective": (lambda x: (1.0, x[0] ** 2 + x[1] ** 2), BOX),
    "all constant": (lambda x: (1.0, 2.0), BOX),
    "equal bounds": (twins, [(-2, 2), (1, 1)]),
    "more objectives than variables": (lambda x: (*twins(x), x[0], x[1] ** 2), BOX),
    "failures": (lambda x: twins(x) if x[0] > -1 else np.nan, BOX),
}


@EVERY
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", AWKWARD)
def test_cases_that_the_papers_never_meet(algorithm, case):
    if algorithm == "de-rlfr" and case.startswith("more"):
        with pytest.raises(ValueError, match="two objectives only"):
            mmoim.minimize(*AWKWARD[case], algorithm=algorithm, budget=300)
        return
    result = mmoim.minimize(*AWKWARD[case], algorithm=algorithm, size=20, budget=300, seed=1)
    assert result.n_evals == 300
    assert len(result.X) and np.isfinite(result.F).all()


@pytest.mark.parametrize(
    "algorithm", sorted(set(ALGORITHMS) - {"mmoim-plus", "mmoim-gp", "rm-meda"})
)
def test_each_algorithm_is_near_its_published_figure(algorithm):
    source = "records" if algorithm in ("hrea", "mmoea-dc", "cpdea") else "zhang2021"
    problem = mmoim.get_problem("MMF5")
    ours = igdx(mmoim.minimize(problem, algorithm=algorithm, seed=1).X, problem.pareto_set())
    assert 0.7 < ours / published(source, "igdx", problem.name, algorithm)[0] < 1.35


@pytest.mark.parametrize(
    "algorithm",
    [
        MMOIM(printed=True),
        MMOIM(manifold=False),
        MMOIM(n_subpops=1),
        MMOIM(n_subpops=500),
        MMOIM(clone_scale=3),
        MMOIM(sample_scale=3),
        MMOIM(max_subpop=5),
        MMOIM(mutation_rate=1),
        MMOCLRPSO(as_intended=True),
        ALGORITHMS["rm-meda"](n_clusters=2),
    ],
    ids=repr,
)
def test_every_option_has_an_effect_and_converges(algorithm):
    before, problem = dataclasses.replace(algorithm), mmoim.get_problem("MMF4")
    default, changed = (
        mmoim.minimize(problem, algorithm=a, size=100, budget=3000, seed=1)
        for a in (algorithm.name, algorithm)
    )
    assert not np.array_equal(default.X, changed.X)
    assert igdf(changed.F, problem.pareto_front()) < 0.02
    assert vars(algorithm) == vars(before)


@pytest.mark.parametrize("algorithm", ["mmoim", "mmoim-plus"])
def test_units_do_not_matter(algorithm):
    options = {"algorithm": algorithm, "budget": 1500, "seed": 1}
    plain = mmoim.minimize(twins, BOX, **options)
    scaled = mmoim.minimize(
        lambda x: np.array(twins(x / [1024, 1])) * [1, 4096], [(-2048, 2048), (-2, 2)], **options
    )
    reference = np.vstack([np.linspace((0, level), (1, level), 50) for level in (-1, 1)])
    assert igdx(scaled.X / [1024, 1], reference) == pytest.approx(
        igdx(plain.X, reference), rel=0.15
    )


def test_a_faulty_algorithm_is_named():
    class Outside(Algorithm):
        start = tell = solutions = lambda *arguments: None

        def ask(self):
            return np.full((3, 2), 1.5)

    with pytest.raises(ValueError, match=r"Outside\.ask must return points in the unit box"):
        mmoim.minimize(twins, BOX, algorithm=Outside())


def test_an_algorithm_that_repeats_itself_stalls():
    class Stuck(Algorithm):
        start = tell = lambda *arguments: None

        def ask(self):
            return np.full((1, 2), 0.5)

        def solutions(self):
            return [0]

    result = mmoim.minimize(twins, BOX, algorithm=Stuck())
    assert (result.n_evals, result.stop_reason) == (1, "stalled")


@pytest.mark.parametrize("name", AWKWARD)
def test_mmoim_gp_on_awkward_problems(name, monkeypatch):
    monkeypatch.setattr("mmoim.analysis.prediction._BUDGET", 2000)  # its accuracy is not at issue
    options = {"algorithm": "mmoim-gp", "budget": 17, "seed": 3}
    result = mmoim.minimize(*AWKWARD[name], **options)
    assert result.n_evals == 17 and len(result.X) and repr(result) and repr(result.predicted)
    assert_same(
        result,
        mmoim.minimize(*AWKWARD[name], callback=lambda run: run.result() and None, **options),
    )
