"""The families of the scorecard. Each gives a figure per run or per problem; lower is better."""

import numpy as np
from accuracy import on_generated
from card import foreign
from common import CEC, OURS, in_print, means
from ordinary import median_hypervolumes
from records import over_the_record, polygon_runs
from situations import on_coating, shares_reached
from stored import over_seeds
from users.answers import KNOWN, shares_right
from users.costly import GP, TARGETS, of_ours
from users.descents import job_runs, on_smooth, root_ratios, tunable_sample, tunable_scores
from users.models import CLASSICS, DATA, NIST
from users.noise import noisy_runs
from users.optima import mean_peaks
from users.orders import brute_force_runs
from users.tracing import smooth_runs

import mmoim
from mmoim.analysis.scoring import reference_sets, score
from mmoim.benchmarks import SUITES

FAMILIES = {}


def family(*, is_ratio=False, since="0.2.0"):
    """A ratio is compared by its logarithm. `since` is the first release that can run it."""

    def register(function):
        function.is_ratio, function.since = is_ratio, since
        FAMILIES[function.__name__] = function
        return function

    return register


def _missed(shares):
    return 100 * (1 - np.asarray(shares, dtype=float))


@family()
def smooth():
    """optima of the smooth family missed, in percent"""
    cases = [(n, kind, OURS) for n in (4, 8, 16, 30) for kind in ("M1", "M1_limited")]
    return _missed(over_seeds(on_smooth, cases, 3))


@family(since="0.3.0")
def classics():
    """best designs of the textbook jobs missed, in percent"""
    return _missed(job_runs(CLASSICS, True, 3)[..., 0])


@family()
def sums():
    """the same, and NIST's fits, from the sum of squares alone"""
    return _missed(job_runs([*CLASSICS, *NIST], False, 1)[..., 0])


@family(since="0.3.0")
def fits():
    """NIST's certified fits missed, in percent"""
    return _missed(job_runs(NIST, True, 2)[..., 0])


@family(since="0.3.0")
def roots():
    """roots of NES missed, in percent"""
    return _missed(root_ratios(1))


@family(since="0.3.0")
def polynomials():
    """roots of three large systems missed, in percent"""
    return _missed(over_seeds(foreign.on_polynomials, [(n, OURS) for n in foreign.SYSTEMS], 4))


@family(since="0.3.0")
def engineering():
    """best designs of four engineering jobs missed, in percent"""
    return _missed(over_seeds(foreign.on_a_job, [(name, OURS) for name in foreign.JOBS], 3))


@family()
def niching():
    """peaks of CEC 2013 missed, in percent"""
    return _missed(mean_peaks(SUITES["cec2013"], 1, 0, 1)[:, 0])


@family()
def tunable():
    """score missed on 32 runs of CEC 2026, in percent"""
    return _missed(tunable_scores(tunable_sample(range(1, 6), 32)))


def _found(name, options, algorithm, seed):
    problem = mmoim.get_problem(name.format(seed=seed), data=DATA)
    result = mmoim.minimize(problem, algorithm=algorithm, seed=seed, **options)
    if problem.suite != "cec2013":
        return problem.credits(result.X, result.F).mean()
    return score(problem, result.X, result.F, reference_sets(problem))["peak_ratio"]


_SMALL = {"cec2013/F2": 200, "cec2013/F4": 300, "cec2013/F6": 2000, "cec2013/F7": 1500}
_SMALL |= {"cec2013/F10": 600, "Smooth_D4_M1_{seed}": 600, "Smooth_D8_M1_limited_{seed}": 2000}


@family()
def few_calls():
    """optima missed with 200 to 2,000 evaluations, in percent"""
    return _missed(over_seeds(_found, [(n, {"budget": b}, OURS) for n, b in _SMALL.items()], 8))


@family()
def wide_optima():
    """optima missed with a batch_size of 128, in percent"""
    names = ("cec2013/F6", "cec2013/F7", "Smooth_D8_M1_{seed}", "Smooth_D16_M1_limited_{seed}")
    return _missed(
        over_seeds(_found, [(n, {"budget": 16_000, "batch_size": 128}, OURS) for n in names], 4)
    )


@family(is_ratio=True)
def cec():
    """IGDX on CEC 2019 over the record"""
    return over_the_record(CEC, OURS, 2)


@family(is_ratio=True)
def idmp():
    """IGDX over the record"""
    return over_the_record(SUITES["idmp"], OURS, 2)


@family(is_ratio=True)
def polygons():
    """IGDX over the record"""
    best, ours, _ = polygon_runs(["Polygon_M3_D4", "Polygon_M4_D4", "Polygon_M3_D10"], 3)
    return ours / best


@family(is_ratio=True)
def generated():
    """IGDX in 5 to 20 variables"""
    cases = [(n_var, n_sets, OURS) for n_var in (5, 10, 20) for n_sets in (3, 5)]
    return over_seeds(on_generated, cases, 2)[..., 0]


@family(is_ratio=True)
def tight_budget():
    """IGDX on CEC 2019 after 1,000 evaluations, over the record"""
    best = in_print("records", "igdx", CEC, "best")
    return means(CEC, OURS, 3, budget=1000, size=100)["igdx"] / best


@family(is_ratio=True)
def wide_sets():
    """IGDX on CEC 2019 with a batch_size of 128, over the record"""
    return means(CEC, OURS, 1, batch_size=128)["igdx"] / in_print("records", "igdx", CEC, "best")


@family()
def peekaboo():
    """hypervolume missed on 18 rugged problems with two objectives, in percent"""
    cases = [(case, OURS) for case in foreign.peak_problems()]
    return _missed(over_seeds(foreign.on_peaks_of_two_objectives, cases, 1))


@family(is_ratio=True)
def traced():
    """IGDX on the smooth family with several objectives, over an even sample's"""
    return smooth_runs(2)[..., 0]


@family(is_ratio=True)
def rounded():
    """the same in wild units, with outputs of seven digits"""
    return smooth_runs(2, is_disguised=True)[..., 0]


@family()
def awkward():
    """sets missed with wide bounds, exponentiation or a penalty, in percent"""
    return _missed(shares_reached(2))


@family()
def coating():
    """families missed, in percent"""
    return _missed(over_seeds(on_coating, [(OURS,)], 24)[0, :, 1:].mean(axis=1))


@family(is_ratio=True)
def ordinary():
    """NSGA-II's hypervolume over ours, on the problems that are hardest for us"""
    ours, theirs = median_hypervolumes(("zdt4", "dtlz1", "wfg1_2", "wfg3_3", "mw2"), OURS, 3).T
    return theirs / ours


@family()
def answers():
    """wrong counts of sets and of alternatives, in percent"""
    return _missed([shares_right(list(KNOWN)[i::6], "none", 2) for i in range(6)]).mean(axis=1)


@family(is_ratio=True)
def costly():
    """MMOIM-GP at 200 evaluations, over its targets"""
    runs = over_seeds(of_ours, [(name, GP, 200) for name in TARGETS], 3)
    return np.median(runs[..., 0], axis=1) / list(TARGETS.values())


@family(since="0.3.0")
def noisy():
    """noisy runs with a wrong answer, in percent"""
    return _missed(np.vstack(list(noisy_runs(2).values()))[:, 0])


@family(since="0.3.0")
def orders():
    """best orders and subsets missed, beside brute force, in percent"""
    return _missed(brute_force_runs(2)[..., 0])
