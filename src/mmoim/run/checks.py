"""What is asked of a function before it is trusted. None of this counts against a budget."""

from pathlib import Path

import numpy as np

from mmoim.algorithms.repair import Repair, can_be_met_beforehand
from mmoim.common.arrays import Floats
from mmoim.common.errors import EvaluationError, OutputError
from mmoim.evaluation.evaluator import Evaluator, Failure
from mmoim.evaluation.rechecks import Change, Recheck, aside, is_due
from mmoim.problem import Problem
from mmoim.storage.controls import Controls, Model

_SWAPPED_DESIGNS, _MOST_TRIED = 2, 12


def check_model(
    evaluator: Evaluator,
    controls: Controls,
    digest: str | None,
    directory: Path | None,
    problem: Problem | None = None,
) -> None:
    """Refuse a function that is not that of a record. `problem` takes the controls' designs."""
    problem, place = problem or evaluator.problem, str(directory or "this result")
    if not (len(controls.X) and is_due(controls.model, digest)):
        evaluator.n_values = evaluator.n_values or controls.model.n_values
        return
    try:
        with aside(evaluator, problem) as own:
            change = Recheck(own, controls).change()
    except (EvaluationError, OutputError) as error:
        raise EvaluationError(
            f"it cannot be checked that the model is still that of {place}, since designs that had "
            f"worked now fail: {str(error).rstrip('.')}. Nothing was changed. Mend that and try "
            "again, or choose another directory"
        ) from None
    if change:
        width = controls.outputs.shape[1]
        names = problem.with_objectives(width - len(problem.constraints) or 1).output_names[-width:]
        start = f"{place!r} (--out NEW --initial {place})" if directory else "result.designs"
        raise ValueError(
            f"the model has changed since {place} was recorded: "
            f"{_in_words(problem, change, names)}. Nothing was changed. To start anew from the old "
            f"designs, run it in another directory with initial={start}"
        )


def _in_words(problem: Problem, change: Change, names: list[str]) -> str:
    design = f"{problem.space.named(change.x)!s:.300}"
    return f"at {design}, {names[change.column]} was {change.before:.10g} and is now {change.now}"


def check_interchangeable(evaluator: Evaluator) -> None:
    if evaluator.problem.space.matching is None:
        return
    with aside(evaluator, evaluator.problem) as own:
        X, outputs = _working_designs(own)
        cause = _effect_of_swaps(own, X, outputs) if len(X) else None  # else the run will say why
    if cause:
        raise ValueError(
            f"the items that are declared interchangeable are not: after a swap, {cause}. Leave "
            "out interchangeable, or name all the variables that belong to each item"
        )


def _effect_of_swaps(evaluator: Evaluator, X: Floats, outputs: Floats) -> str | None:
    """A swap of two items and a turn of all, which together give every relabelling."""
    problem = evaluator.problem
    assert problem.space.matching is not None
    items, n_obj = problem.space.matching.variables, outputs.shape[1] - len(problem.constraints)
    orders = np.unique([items[[1, 0, *range(2, len(items))]], np.roll(items, 1, axis=0)], axis=0)
    twins = np.tile(X, (len(orders), 1, 1))
    for own, order in zip(twins, orders, strict=True):
        own[:, items] = X[:, order]
    twins, repair = twins.reshape(-1, problem.n_var), Repair(problem)
    if len(repair.allowed(twins)) < len(orders) * len(repair.allowed(X)):
        return "a linear or cheap constraint is broken"

    def view(rows: Floats) -> Floats:  # each item may have constraints of its own
        return np.column_stack([rows[:, :n_obj], problem.violation(rows[:, n_obj:])])

    outputs, ids = np.tile(outputs, (len(orders), 1)), np.arange(len(twins))
    try:
        change = Recheck(evaluator, Controls(twins, outputs, ids, 0, 1.0, Model()), view).change()
    except EvaluationError as error:
        return f"the function fails ({error!s:.200})"
    names = [*problem.with_objectives(n_obj).objectives, "the violation of the constraints"]
    return _in_words(problem, change, names) if change else None


def _working_designs(evaluator: Evaluator) -> tuple[Floats, Floats]:
    """A few random designs with all their values."""
    problem, found = evaluator.problem, []
    U = problem.space.sample(_MOST_TRIED, np.random.default_rng(0))
    if any(map(can_be_met_beforehand, problem.constraints)):
        U, is_met = Repair(problem)(U)
        U = U[is_met]
    for X in np.array_split(problem.space.decode(U), _MOST_TRIED // _SWAPPED_DESIGNS):
        for x, outcome in zip(X, evaluator.each(X), strict=True):
            if not isinstance(outcome, Failure) and np.isfinite(outcome.outputs).all():
                found.append((x, outcome.outputs[0]))
        if len(found) >= _SWAPPED_DESIGNS:
            break
    return np.array([x for x, _ in found]), np.array([values for _, values in found])
