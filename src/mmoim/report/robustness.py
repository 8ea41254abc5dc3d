"""How designs bear errors in building, as users see it."""

import warnings
from collections.abc import Iterator, Mapping
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.common.words import count
from mmoim.problem import Problem
from mmoim.problem.constraints import margins_of
from mmoim.report.display import Display, short

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CONFIDENCE, _MOST_NAMED, _WORTH_NAMING = 0.95, 3, 0.05
_ROUNDING = 1e-12


class Robustness:
    """What became of the builds of some designs. Each array has a row for each design.

    Attributes:
        passing: The share of builds that meet all constraints. One that failed does not.
        interval: (n, 2): its 95% confidence interval (Clopper and Pearson 1934). The errors are
            spread more evenly than at random, so this is on the safe side.
        mean, std: (n, n_obj), over the builds that have objectives.
        F: (n, samples, n_obj): those of each build, or NaN.
        influence: For each design, {variable: its share of the variance}, largest first. It is that
            of the constraint which breaks most often or, if none does, of the objectives.
        n_evals: The evaluations that were paid for.
    """

    def __init__(
        self,
        problem: Problem,
        names: list[str],
        built: Mapping[str, Floats],
        outputs: Floats,
        n_evals: int,
        notes: list[str],
    ) -> None:
        """`built` has each variable's values, and `outputs` what came of them."""
        from scipy.stats import beta  # slow to import

        self._problem, self._names, self._notes, self.n_evals = problem, names, notes, n_evals
        (self.F, G), n = np.split(outputs, [len(problem.objectives)], axis=2), outputs.shape[1]
        is_broken = np.asarray((margins_of(problem.constraints, G) > 0).any(axis=3))
        self._has_failed = np.asarray(~np.isfinite(outputs).all(axis=2) & ~is_broken.any(axis=2))
        self._breaking = is_broken.mean(axis=1)
        k = (~is_broken.any(axis=2) & ~self._has_failed).sum(axis=1)
        self.passing, tail = k / n, (1 - _CONFIDENCE) / 2
        low, high = beta.ppf(tail, k, n - k + 1), beta.isf(tail, k + 1, n - k)
        self.interval = np.column_stack([np.where(k > 0, low, 0), np.where(k < n, high, 1)])
        with warnings.catch_warnings(action="ignore"):  # all builds of a design may have failed
            self.mean, self.std = np.nanmean(self.F, axis=1), np.nanstd(self.F, axis=1, ddof=1)
        self.std[self.std < _ROUNDING * abs(self.mean)] = 0
        self.influence = []
        for i, breaking in enumerate(self._breaking):
            responses = G[i][:, [breaking.argmax()]] if breaking.any() else self.F[i]
            shares = _variance_shares(np.transpose([own[i] for own in built.values()]), responses)
            pairs = zip(built, shares.tolist(), strict=True)
            self.influence.append(dict(sorted(pairs, key=lambda pair: -pair[1])))

    def _lines(self) -> Iterator[tuple[str, list[str]]]:
        constraints = self._problem.constraints
        if constraints or self._has_failed.any():
            yield "builds that pass", [_percent(share) for share in self.passing]
            yield "95% interval", [" to ".join(map(_percent, ends)) for ends in self.interval]
        if self._breaking.any():
            yield (
                "broken most often",
                [
                    f"{constraints[own.argmax()].name}, in {_percent(own.max())}"
                    if own.any()
                    else "-"
                    for own in self._breaking
                ],
            )
        if self._has_failed.any():
            yield "refused by the model", [_percent(own.mean()) for own in self._has_failed]
        for name, means, deviations in zip(
            self._problem.objectives, self.mean.T, self.std.T, strict=True
        ):
            yield (
                name,
                [f"{short(float(m))} ± {s:.2g}" for m, s in zip(means, deviations, strict=True)],
            )
        yield (
            "errors that matter",
            [
                ", ".join(
                    f"{n} {s:.0%}" for n, s in [*own.items()][:_MOST_NAMED] if s >= _WORTH_NAMING
                )
                or "-"
                for own in self.influence
            ],
        )

    def _display(self) -> Display:
        title = f"{count(self.F.shape[1], 'build')} of each design, with the same errors"
        notes = ["An objective is its mean ± one standard deviation.", *self._notes]
        if self._problem.noisy:
            notes.insert(
                0, "Each build is one noisy evaluation, so all of this includes the noise."
            )
        if any(constraint.equals is not None for constraint in self._problem.constraints):
            notes.insert(0, "Errors break an equality, unless its tolerance allows for them.")
        rows = [[name, *cells] for name, cells in self._lines()]
        return Display(title, ["design", *self._names], rows, notes, wraps=True)

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Draw the share of builds that pass, and the spread of each objective; save to `path`."""
        from mmoim.report.spreads import plot_spreads  # Matplotlib is slow to import

        shares = (
            np.column_stack([self.passing, self.interval]) if self._problem.constraints else None
        )
        return plot_spreads(self._names, shares, list(self._problem.objectives), self.F, path)

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()


def _percent(share: float) -> str:
    return f"{100 * share:.1f}%".replace(".0%", "%")


def _variance_shares(X: Floats, responses: Floats) -> Floats:
    """From a parabola in each variable, since at an optimum the slopes vanish."""
    is_known = np.isfinite(responses).all(axis=1)
    X, responses = X[is_known], responses[is_known]
    if len(X) < 2:
        return np.zeros(X.shape[1])
    Z = (X - X.mean(axis=0)) / np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
    terms = np.stack([Z, Z**2 - np.mean(Z**2, axis=0)], axis=2)
    fitted = np.linalg.lstsq(terms.reshape(len(X), -1), responses - responses.mean(axis=0))[0]
    variances = np.einsum("nvt,vtm->nvm", terms, fitted.reshape(X.shape[1], 2, -1)).var(axis=0)
    varies = responses.std(axis=0) > _ROUNDING * abs(responses).max(axis=0)
    shares = variances[:, varies] / variances[:, varies].sum(axis=0)
    return np.asarray(shares.mean(axis=1) if varies.any() else np.zeros(X.shape[1]))
