"""Today's search beside earlier releases, on the same problems and seeds: `make scorecard`.

Its seeds start at 500, so that designing by it leaves the manual's seeds untouched. A release's
runs are measured once, and kept in baselines/.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np
from card.families import FAMILIES
from card.releases import COMMITS, running_on
from scipy import stats
from stored import COSTS, OPTIONS

BASELINES = Path(__file__).with_name("baselines")
_CONFIDENCE = 0.95
_LEAST_LOSS = {True: np.log(1.02), False: 0.5}  # of a ratio; in percentage points


def measure(name, version):
    """A family's figures, its median number of rounds, and the search's own µs per evaluation."""
    OPTIONS.release = version
    with running_on(version):
        COSTS.clear()
        figures = np.ravel(FAMILIES[name]())
    n_evals, rounds, seconds = np.transpose(COSTS)
    micros = stats.gmean(1e6 * seconds / n_evals)
    return {
        "figures": [float(f"{v:.4g}") for v in figures],
        "rounds": int(np.median(rounds)),
        "micros": round(float(micros), 1),
    }


def baseline(name, version):
    path = BASELINES / f"{version}.json"
    if (
        name not in (known := json.loads(path.read_text()) if path.exists() else {})
        or OPTIONS.is_fresh
    ):
        known[name] = measure(name, version)
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(known.items()))
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return known[name]


def loss_interval(now, before, *, is_ratio):
    """Student's interval for the mean of the paired differences, or of the logarithms of ratios."""
    losses = np.log(now) - np.log(before) if is_ratio else np.subtract(now, before)
    width = stats.sem(losses) * stats.t.ppf((1 + _CONFIDENCE) / 2, len(losses) - 1)
    return losses.mean() - width, losses.mean() + width


def is_a_real_loss(now, before, *, is_ratio):
    return not loss_interval(now, before, is_ratio=is_ratio)[0] <= _LEAST_LOSS[is_ratio]


def _line(label, runs, is_ratio, remark):
    figure = (stats.gmean if is_ratio else np.mean)(runs["figures"])
    return f"{label:<14}{figure:>8.3g}{runs['rounds']:>8}{runs['micros']:>8}  {remark}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--fresh", action="store_true", help="measure the releases again too")
    arguments = parser.parse_args()
    if wrong := set(arguments.families) - set(FAMILIES):
        parser.error(f"unknown family {wrong.pop()!r}; choose from {', '.join(FAMILIES)}")
    OPTIONS.first_seed, OPTIONS.is_fresh, worse = 500, arguments.fresh, []
    print(f"{'family':<14}{'figure':>8}{'rounds':>8}{'own µs':>8}  (lower is better)")
    for name in arguments.families or FAMILIES:
        family, now = FAMILIES[name], measure(name, None)
        print(_line(name, now, family.is_ratio, family.__doc__))
        for version in (version for version in COMMITS if version >= family.since):
            before = baseline(name, version)
            ends = loss_interval(now["figures"], before["figures"], is_ratio=family.is_ratio)
            change = (
                "{:.2f} to {:.2f} times".format(*np.exp(ends))
                if family.is_ratio
                else "{:+.1f} to {:+.1f} on".format(*ends)
            )
            print(_line(f"  {version}", before, family.is_ratio, f"today has {change} that"))
            if is_a_real_loss(now["figures"], before["figures"], is_ratio=family.is_ratio):
                worse.append(f"{name} beside {version}")
    if worse:
        sys.exit(f"A real loss: {', '.join(worse)}")


if __name__ == "__main__":
    main()
