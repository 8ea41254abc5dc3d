"""Each set's best design at exactly a target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.analysis.alternatives import wanted_values
from mmoim.analysis.claims.limits import held_by
from mmoim.analysis.sets.gaps import Gap
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Floats, Ints
from mmoim.common.validation import suggests_keywords, whole_number
from mmoim.common.words import listed
from mmoim.problem import Problem
from mmoim.report.alternatives import Alternatives, Offer, Refinement
from mmoim.report.display import short
from mmoim.result import Result
from mmoim.run.arguments import as_problem
from mmoim.run.deciding.account import Account, Running, open_account, runs_in
from mmoim.run.deciding.errors import Errors
from mmoim.run.deciding.polishing import (
    DEVIATIONS,
    Aim,
    Design,
    Steps,
    Subproblem,
    descend,
    keep_margins,
)
from mmoim.run.resume import difference

_STARTS, _GRADIENTS_PER_SET = 3, 400
_MISSED, SAME_DESIGN = 1e-5, 1e-4  # of the front's extent; of each variable's range


@dataclass
class _Job:
    """The work on one set: its nominal descents, and those that keep a margin."""

    number: int
    rows: Ints
    is_near: bool
    """Whether the set offered the target before it was refined."""
    nominal: list[Subproblem] = field(default_factory=list)
    robust: list[Subproblem] = field(default_factory=list)
    is_done: bool = False

    def is_refined(self, problem: Problem) -> bool:
        """Whether anything but its starts could be evaluated, or there is nothing to move."""
        others = (d.paid for one in self.nominal for d in one.seen if (d.x != one.seen[0].x).any())
        is_fixed = bool(self.nominal) and not problem.space.is_real.any()
        return is_fixed or any(not paid.error for paid in others)

    @property
    def best(self) -> Design:
        return min((one.best for one in self.nominal), key=self.nominal[0].standing)


@suggests_keywords
def refine(
    result: Result,
    target: Sequence[float] | Floats | Mapping[str, float] | None = None,
    *,
    errors: Mapping[str, Any] | None = None,
    problem: Any = None,
    budget: int | None = None,
    directory: str | PathLike[str] | None = None,
    workers: int | None = None,
    executor: Any = None,
    timeout: float | None = None,
    retries: int = 0,
    progress: bool | None = None,
) -> Alternatives:
    """Pay for each set's best design at exactly a target. The best comes first.

    Args:
        target: As in `Result.alternatives`. The objectives that it leaves out are optimised.
        errors: As in `robustness`. Each constraint is then kept three standard deviations away.
        problem: With its function, for a result that was loaded.
        budget: The most evaluations. The default allows 400 gradients per set.
        directory: Where they are recorded. The default is that of the run.

    The other arguments are those of `minimize`.
    """
    posed = _with_a_function(result, problem)
    aim, margins = _aim(result, target), None if errors is None else Errors(posed, errors)
    offering = result.labels[result.alternatives(target).rows]
    jobs = [
        _Job(s.number, _nearest(result, aim, s.rows), s.number in offering) for s in result.sets
    ]
    most = _GRADIENTS_PER_SET * (posed.n_var + 1) * len(jobs)
    most = most if budget is None else whole_number("budget", budget)
    folder = result._directory if directory is None else Path(directory).expanduser()
    running = Running(folder, workers, executor, timeout, retries, progress)
    runs = list(dict.fromkeys([result, *runs_in(folder, result, posed)]))
    with open_account(posed, margins.problem if margins else posed, running, runs) as account:
        account.planned = most
        _drive(account, [_work(result, posed, aim, margins, job) for job in jobs], most)
        offers, notes = _offers(result, aim, jobs)
        words = _in_words(result, aim) + f" with margins of {DEVIATIONS} deviations" * bool(margins)
        refined = Alternatives(
            result, offers, Refinement(words, notes + account.cost(), account.n_evals)
        )
        account.keep(
            result, "Refined designs" + ", with margins" * bool(margins), refined._display()
        )
    return refined


def _with_a_function(result: Result, given: Any) -> Problem:
    if not isinstance(result, Result):
        raise TypeError(f"refine needs the Result of a run, got {type(result).__name__}")
    if not result.feasible:
        raise ValueError("this result has no feasible solution to refine")
    if result.problem.noisy:
        raise ValueError(
            "refine needs exact values, and this problem is noisy. Take the confirmed designs of "
            "result.alternatives(target), or run again with a Constraint at the target"
        )
    if result.is_predicted:
        raise ValueError("refine starts from evaluated designs: give it the result, not .predicted")
    problem = result.problem
    if given is not None and callable(given) and not isinstance(given, Problem):
        given = Problem(
            given, problem.bounds, objectives=problem.objectives, residuals=problem.residuals
        )
    if given is not None:
        problem = as_problem(given, None).with_objectives(result.F.shape[1])
        if differs := difference(result.problem, problem):
            raise ValueError(
                f"the result is of a different problem ({differs}). Run this one first, in "
                "another directory"
            )
    if problem.function is None:
        raise ValueError("this result has no function, as after load. Pass its Problem as problem=")
    return problem


def _aim(result: Result, target: Any) -> Aim:
    front, wanted = survey_of(result).front, wanted_values(result, target) * result.problem.signs
    return Aim(np.nan * wanted if len(wanted) == 1 else wanted, front.scale)


def _in_words(result: Result, aim: Aim) -> str:
    pairs = zip(
        result.problem.objectives, (aim.values * result.problem.signs).tolist(), strict=True
    )
    return listed(f"{n} = {short(v)}" for n, v in pairs if not np.isnan(v)) or "the best value"


def _nearest(result: Result, aim: Aim, rows: Ints) -> Ints:
    """Of those that are equally near, the best first."""
    scaled = result.F[rows] * result.problem.signs / aim.units
    distances = np.linalg.norm(np.nan_to_num(scaled - aim.values / aim.units), axis=1)
    return rows[np.lexsort((scaled.sum(axis=1), distances))[:_STARTS]]


def _work(
    result: Result, problem: Problem, aim: Aim, errors: Errors | None, job: _Job
) -> Steps[None]:
    """Further starts are tried while the descents stall. Without real variables, all are."""
    for x in result.X[job.rows]:
        (paid,) = yield x[np.newaxis]
        if paid.margins is not None:
            job.nominal.append(
                Subproblem(problem, aim, Design(x, paid), np.zeros_like(paid.margins))
            )
            if (yield from descend(job.nominal[-1])) and problem.space.is_real.any():
                break
    if errors and job.nominal and problem.constraints:
        yield from keep_margins(problem, aim, job.best, errors, job.robust)
    job.is_done = True


def _drive(account: Account, works: list[Steps[None]], budget: int) -> None:
    """The sets' requests go out together. What is on record counts too, so that a call repeats."""
    asked = {work: next(work) for work in works}
    while asked and account.n_used + sum(map(len, asked.values())) <= budget:
        paid = iter(account.evaluate(np.vstack(list(asked.values()))))
        for work, X in list(asked.items()):
            try:
                with np.errstate(all="ignore"):
                    asked[work] = work.send([next(paid) for _ in X])
            except StopIteration:
                del asked[work]


def _offers(result: Result, aim: Aim, jobs: list[_Job]) -> tuple[list[Offer], list[str]]:
    """The designs that reach the target, the best first, and what is to be said of each set."""
    problem, notes, reached = result.problem, [], {}
    for job in jobs:
        offer = _offer(result, job) if job.is_refined(problem) else None
        remark, is_offered = _verdict(result, aim, job, offer)
        notes += [f"Set {job.number} {remark}."] * bool(remark)
        if offer and is_offered:
            reached[job.number] = offer

    def value(number: int) -> int:
        scaled = reached[number].f * problem.signs / aim.units
        return round(scaled[~aim.is_limit].sum() / _MISSED)

    def travelled(number: int) -> float:
        U = problem.space.encode(np.array([reached[number].x, result.X[reached[number].row]]))
        return float(abs(U[1] - U[0]).max())

    kept: dict[int, Offer] = {}
    for number in sorted(reached, key=travelled):  # a shared design is the nearer set's
        U = problem.space.encode(np.array([one.x for one in (reached[number], *kept.values())]))
        if (is_same := abs(U[1:] - U[0]).max(axis=1) < SAME_DESIGN).any():
            notes.append(f"Set {number} ends in the design of set {[*kept][is_same.argmax()]}.")
        else:
            kept[number] = reached[number]
    return [kept[number] for number in sorted(sorted(kept), key=value)], notes


def _verdict(result: Result, aim: Aim, job: _Job, offer: Offer | None) -> tuple[str, bool]:
    """A remark, and whether the set's design is offered."""
    if not offer:
        failed = "could not be refined, since its evaluations failed"
        return failed if job.is_done else "needs a larger budget", False
    values = offer.f * result.problem.signs
    misses = np.nan_to_num((values - aim.values) / aim.units)
    own = _in_words(result, Aim(values + 0 * aim.values, aim.units))
    cannot = "cannot" if job.is_done else "needs a larger budget to"
    if job.robust and job.robust[-1].standing(job.robust[-1].best)[0]:
        return f"{cannot} keep the margins", False
    is_beside_the_line = not aim.is_limit.any() and np.ptp(misses) > _MISSED
    if (misses[aim.is_limit] > _MISSED).any() or (is_beside_the_line and not job.is_near):
        return f"{cannot} reach the target: it gets to {own}", False
    if not job.is_done:
        return "may gain more from a larger budget", True
    is_off = abs(misses).max() > _MISSED
    if is_off and misses.max() <= _MISSED:
        return f"does better than the target, with {own}", True
    return f"has no best design at exactly the target; its nearest has {own}" * bool(is_off), True


def _offer(result: Result, job: _Job) -> Offer:
    def plain(design: Design) -> Offer:
        assert design.paid.outputs is not None
        f, g = np.split(design.paid.outputs, [result.F.shape[1]])
        return Offer(int(job.rows[0]), design.x, f, g, dict(design.paid.extras))

    nominal, problem = plain(job.best), result.problem
    if not job.robust:
        return nominal
    offer = plain(job.robust[-1].best)
    amounts = (offer.f - nominal.f) * problem.signs
    costs = {
        name: Gap(float(amount), float(amount / abs(before)) if before else None)
        for name, amount, before, unit in zip(
            problem.objectives, amounts, nominal.f, survey_of(result).front.scale, strict=True
        )
        if amount > _MISSED * unit
    }
    limits: dict[str, float] = {}
    if len(margins := job.robust[-1].margins) == len(offer.g):  # else entries have no names
        for side, sign in enumerate((-1, 1)):
            (held,) = held_by(
                result, offer.x[np.newaxis], (offer.g + sign * margins[:, side])[np.newaxis]
            )
            limits |= held
    return replace(offer, margin_cost=costs, limits=limits)
