"""Building designs many times with errors."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.common.validation import suggests_keywords, whole_number
from mmoim.problem import Problem
from mmoim.report.alternatives import Alternative, Alternatives
from mmoim.report.robustness import Robustness
from mmoim.result import Result
from mmoim.run.arguments import as_problem
from mmoim.run.deciding.account import Running, open_account, padded_outputs, runs_in
from mmoim.run.deciding.errors import Errors

_FEWEST_SAMPLES, _MOST_SAMPLES = 8, 2**20


@suggests_keywords
def robustness(
    problem: Any,
    designs: Any,
    errors: Mapping[str, Any],
    *,
    samples: int = 512,
    seed: int | np.random.Generator = 0,
    directory: str | PathLike[str] | None = None,
    workers: int | None = None,
    executor: Any = None,
    timeout: float | None = None,
    retries: int = 0,
    progress: bool | None = None,
) -> Robustness:
    """Build each design many times, all with the same errors, and see how it bears them.

    Args:
        problem: A `Problem`, a pymoo problem, or the name of a benchmark.
        designs: Alternatives, dicts or rows.
        errors: By variable, the standard deviation of a normal error, as a number or like "2%"; or
            a SciPy distribution of the error. A build may cross a bound.
        samples: The builds of each design. Each is one evaluation.
        directory: Where they are recorded. For alternatives, the default is that of their run.

    The other arguments are those of `minimize`.
    """
    if callable(problem) and not isinstance(problem, Problem):
        raise TypeError("robustness needs a Problem, such as result.problem, not a bare function")
    posed = as_problem(problem.problem if isinstance(problem, Result) else problem, None)
    if posed.function is None:
        raise ValueError("this problem has no function, as after load. Pass the original Problem")
    record = designs._findings if isinstance(designs, Alternatives) else None
    (X, names), added = _designs(posed, designs), Errors(posed, errors)
    samples = whole_number("samples", samples, _FEWEST_SAMPLES, _MOST_SAMPLES)
    if not isinstance(seed, np.random.Generator):
        seed = np.random.default_rng(whole_number("seed", seed, 0))
    quantiles = added.quantiles(samples, seed)
    builds = np.array([added.builds(x, quantiles) for x in X])
    folder = record._directory if record else None
    folder = folder if directory is None else Path(directory).expanduser()
    running = Running(folder, workers, executor, timeout, retries, progress)
    runs = runs_in(folder, record, posed)
    if record and record not in runs and not _is_the_same(record.problem, posed):
        record = None  # its report is not to show another model's builds
    with open_account(posed, added.problem, running, runs) as account:
        account.planned = len(X) * samples
        outputs = padded_outputs(account.evaluate(builds.reshape(-1, posed.n_var)))
        posed = posed.with_objectives(outputs.shape[1] - len(posed.constraints))
        values = dict(zip(added.names, builds[..., added.columns].transpose(2, 0, 1), strict=True))
        outputs = outputs.reshape(len(X), samples, -1)
        found = Robustness(posed, names, values, outputs, account.n_evals, account.cost())
        has_margins = record is not None and any(one.limits for one in designs._offers)
        account.keep(record, "Robustness" + ", with margins" * has_margins, found._display())
    return found


def _is_the_same(known: Problem, problem: Problem) -> bool:
    return known.function is problem.function and known.args is problem.args


def _designs(problem: Problem, given: Any) -> tuple[Floats, list[str]]:
    given = [given] if isinstance(given, Alternative) else given
    if isinstance(given, Alternatives | list | tuple) and not len(given):
        raise ValueError("designs is empty")
    if isinstance(given, Alternatives | list | tuple) and isinstance(given[0], Alternative):
        X = problem.space.points("designs", [one.design for one in given])
        names = [f"set {one.set}" for one in given]
        if len(set(names)) < len(names):
            names = [f"design {number} ({name})" for number, name in enumerate(names, 1)]
        return X, names
    X = problem.space.points("designs", given)
    return X, [f"design {number}" for number in range(1, len(X) + 1)]
