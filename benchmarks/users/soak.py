"""Kill recorded runs at random moments, and check that nothing is lost: `make soak`. POSIX only."""

import argparse
import contextlib
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import mmoim

BOUNDS, OPTIONS = [(-2, 2)] * 2, {"budget": 300, "progress": False}
MOMENTS = ("start", "middle", "end")


def twins(x):
    if x[0] < -1.7:
        raise RuntimeError("no mesh")
    offset = (abs(x[1]) - 1) ** 2
    return x[0] ** 2 + offset, (x[0] - 1) ** 2 + offset


def logged(log, folder):
    recorded = []
    with contextlib.suppress(ValueError):  # the run has not begun
        recorded = mmoim.load(folder / "run").evaluations.X.tolist()

    def function(x):
        if x.tolist() not in recorded:  # a few of those are checked on resuming
            os.write(log, f"{x.tolist()}\n".encode())
        return twins(x)

    return function


def calls(folder):
    return (folder / "calls").read_text().splitlines()


def kill_a_run(folder, seed, moment, rng):
    """Start or resume the run in a forked child, and kill that. Whether it was still alive."""
    log = os.open(folder / "calls", os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    signals, signal_end = os.pipe()
    if not (child := os.fork()):
        try:
            last = OPTIONS["budget"] if moment == "end" else 0
            function = logged(log, folder)
            os.write(signal_end, b"." * (moment != "end"))
            mmoim.minimize(
                function,
                BOUNDS,
                seed=seed,
                directory=folder / "run",
                callback=lambda run: run.n_evals == last and os.write(signal_end, b".") < 0,
                **OPTIONS,
            )
            os._exit(0)
        finally:
            os._exit(1)
    os.close(signal_end)
    os.read(signals, 1)
    # Opening and closing take some milliseconds, and the journal's mode changes within them.
    time.sleep(rng.uniform(0, {"start": 0.03, "middle": 0.08, "end": 0.02}[moment]))
    os.kill(child, signal.SIGKILL)
    status = os.waitpid(child, 0)[1]
    os.close(signals)
    os.close(log)
    assert os.WIFSIGNALED(status) or status == 0, f"seed {seed}: the run did not resume"
    return os.WIFSIGNALED(status)


def soak_one(seed):
    """Kill one run up to three times, finish it, and check it. Returns the moments of the kills."""
    rng = random.Random(seed)
    whole = mmoim.minimize(twins, BOUNDS, seed=seed, **OPTIONS)
    with tempfile.TemporaryDirectory() as name:
        folder, in_flight, kills = Path(name), Counter(), []
        for moment in MOMENTS:
            if kill_a_run(folder, seed, moment, rng):
                kills.append(moment)
                in_flight.update(calls(folder)[-1:])
        with (folder / "calls").open("a") as log:
            mmoim.minimize(
                logged(log.fileno(), folder), BOUNDS, seed=seed, directory=folder / "run", **OPTIONS
            )
        ended, repeats = mmoim.load(folder / "run"), Counter(calls(folder))
    repeats.subtract(set(repeats))
    assert +repeats <= in_flight, f"seed {seed}: a finished evaluation was lost"
    assert np.array_equal(ended.evaluations.X, whole.evaluations.X), f"seed {seed}: other points"
    assert np.array_equal(ended.F, whole.F) and ended.n_failed == whole.n_failed
    return kills


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=300)
    wanted, kills, seed = parser.parse_args().kills, Counter(), 0
    with ProcessPoolExecutor() as pool:
        while kills.total() < wanted:
            seeds = range(seed, seed := seed + max((wanted - kills.total()) // len(MOMENTS), 1))
            kills.update(moment for run in pool.map(soak_one, seeds) for moment in run)
            print(f"{kills.total()} kills of {seed} runs: {dict(kills)}", file=sys.stderr)
    print("Every run resumed, lost no finished evaluation, and ended as the unbroken one did.")


if __name__ == "__main__":
    main()
