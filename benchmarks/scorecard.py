"""One line per family of problems, beside the last accepted figures: `make scorecard`.

Its seeds start at 500, so that designing by it leaves the manual's seeds untouched.
"""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np
from accuracy import on_generated
from common import CEC, OURS, in_print, means
from ordinary import median_hypervolumes
from records import over_the_record, polygon_runs
from situations import on_coating, shares_reached
from stored import OPTIONS, over_seeds
from users.answers import KNOWN, shares_right
from users.costly import GP, TARGETS, of_ours
from users.descents import (
    SCIPY,
    job_runs,
    root_ratios,
    smooth_shares,
    tunable_sample,
    tunable_scores,
)
from users.models import CLASSICS, NIST
from users.noise import noisy_runs
from users.orders import brute_force_runs
from users.tracing import smooth_runs

from mmoim.benchmarks import SUITES
from mmoim.study.presentation.statistics import geometric_mean

ACCEPTED = Path(__file__).with_name("accepted.json")


def cec():
    """IGDX over the record"""
    return geometric_mean(over_the_record(CEC, OURS, 3))


def idmp():
    """IGDX over the record"""
    return geometric_mean(over_the_record(SUITES["idmp"], OURS, 3))


def generated():
    """IGDX in 5 to 20 variables"""
    cases = [(n_var, n_sets, OURS) for n_var in (5, 10, 20) for n_sets in (3, 5)]
    return geometric_mean(over_seeds(on_generated, cases, 2)[..., 0])


def tight_budget():
    """IGDX on CEC 2019 after 1,000 evaluations, over the record"""
    best = in_print("records", "igdx", CEC, "best")
    return geometric_mean(means(CEC, OURS, 3, budget=1000, size=100)["igdx"] / best)


def polygons():
    """IGDX over the record"""
    best, ours, _ = polygon_runs(["Polygon_M3_D4", "Polygon_M4_D4", "Polygon_M3_D10"], 3)
    return geometric_mean(ours / best)


def awkward():
    """sets missed with wide bounds, exponentiation or a penalty, in percent"""
    return 100 * (1 - shares_reached(2).mean())


def coating():
    """families missed, in percent"""
    return 100 * (1 - over_seeds(on_coating, [(OURS,)], 24)[..., 1:].mean())


def ordinary():
    """NSGA-II's hypervolume over ours, on the problems that are hardest for us"""
    names = ("zdt4", "dtlz1", "wfg1_2", "wfg3_3", "mw2")
    ours, theirs = median_hypervolumes(names, OURS, 3).T
    return geometric_mean(theirs / ours)


def answers():
    """wrong counts of sets and of alternatives, in percent"""
    return 100 - 50 * sum(shares_right(KNOWN, "none", 2))


def costly():
    """MMOIM-GP at 200 evaluations, over its targets"""
    runs = over_seeds(of_ours, [(name, GP, 200) for name in TARGETS], 3)
    return geometric_mean(np.median(runs[..., 0], axis=1) / list(TARGETS.values()))


def smooth(algorithm=OURS):
    """optima of the smooth family missed, in percent"""
    return 100 * (1 - smooth_shares(3, algorithm).mean())


def traced(algorithm=OURS):
    """IGDX on the smooth family with several objectives, over an even sample's"""
    return geometric_mean(smooth_runs(2, algorithm)[..., 0].ravel())


def rounded():
    """the same in wild units, with outputs of seven digits"""
    return geometric_mean(smooth_runs(2, is_disguised=True)[..., 0].ravel())


def classics(algorithm=OURS):
    """best designs of the textbook jobs missed, in percent"""
    return 100 * (1 - job_runs(CLASSICS, True, 2, algorithm)[..., 0].mean())


def fits(algorithm=OURS):
    """calls until the first of NIST's certified fits"""
    return geometric_mean(job_runs(NIST, True, 3, algorithm)[..., 1].ravel())


def roots(algorithm=OURS):
    """roots of NES missed, in percent"""
    return 100 * (1 - root_ratios(1, algorithm).mean())


def tunable():
    """score missed on 16 runs of CEC 2026, in percent"""
    return 100 * (1 - tunable_scores(tunable_sample(range(1, 6), 16)).mean())


def noisy():
    """noisy runs with a wrong answer, in percent"""
    return 100 * (1 - np.vstack(list(noisy_runs(2).values()))[:, 0].mean())


def orders():
    """best orders and subsets missed, beside brute force, in percent"""
    return 100 * (1 - brute_force_runs(2)[..., 0].mean())


# Each with how much worse than the accepted figure chance alone may make it: a factor, and a sum.
_NOISES = {
    cec: (1.05, 0),
    idmp: (1.1, 0),
    polygons: (1.1, 0),
    generated: (1.5, 0),
    tight_budget: (1.1, 0),
    awkward: (1, 5),
    coating: (1, 6),
    ordinary: (1.03, 0),
    answers: (1, 4),
    costly: (1.25, 0),
    smooth: (1, 5),
    traced: (1.6, 0),
    rounded: (1.6, 0),
    classics: (1, 5),
    fits: (1.4, 0),
    roots: (1, 2),
    tunable: (1, 4),
    noisy: (1, 20),
    orders: (1, 5),
}
FAMILIES = {family.__name__: family for family in _NOISES}
_BESIDE_SCIPY = (smooth, traced, classics, fits, roots)


def is_regression(name, figure, accepted):
    factor, amount = _NOISES[FAMILIES[name]]
    return not figure <= factor * accepted + amount


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--accept", action="store_true", help="keep these as the accepted figures")
    parser.add_argument("--fresh", action="store_true", help="reuse no stored run")
    arguments = parser.parse_args()
    if wrong := set(arguments.families) - set(FAMILIES):
        parser.error(f"unknown family {wrong.pop()!r}; choose from {', '.join(FAMILIES)}")
    OPTIONS.first_seed, OPTIONS.is_fresh = 500, arguments.fresh
    accepted = json.loads(ACCEPTED.read_text()) if ACCEPTED.exists() else {}
    header = f"{'family':<16}{'now':>8}{'accepted':>10}{'SciPy':>8}{'seconds':>9}"
    print(f"{header}  figure (lower is better)")
    worse = []
    for name in arguments.families or FAMILIES:
        start = time.monotonic()
        figure, before = float(f"{FAMILIES[name]():.3g}"), accepted.get(name, "none")
        peer = f"{FAMILIES[name](SCIPY):.3g}" if FAMILIES[name] in _BESIDE_SCIPY else ""
        seconds = time.monotonic() - start
        figures = f"{name:<16}{figure:>8}{before:>10}{peer:>8}{seconds:>9.0f}"
        print(f"{figures}  {FAMILIES[name].__doc__}")
        if name in accepted and is_regression(name, figure, before):
            worse.append(name)
        accepted[name] = figure
    if arguments.accept:
        ACCEPTED.write_text(json.dumps(accepted, indent=2) + "\n")
    elif worse:
        sys.exit(f"Clearly worse than accepted: {', '.join(worse)}")


if __name__ == "__main__":
    main()
