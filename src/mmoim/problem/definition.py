"""What is to be optimised: variables, objectives, constraints and the function between them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mmoim.common import limits
from mmoim.common.arrays import Floats, Ints
from mmoim.common.errors import OutputError
from mmoim.common.validation import (
    by_label,
    finite_matrix,
    flag,
    real_numbers,
    suggests_keywords,
    whole_number,
)
from mmoim.problem.columns import declared_from_json, declared_to_json
from mmoim.problem.constraints import (
    Constraint,
    as_constraints,
    entries_of,
    forgiven,
    is_answer,
    margins_of,
    measure_each,
    with_finite_slack,
)
from mmoim.problem.declarations import (
    SIGNS,
    as_objectives,
    as_space,
    as_sum_of_squares,
    check_names,
)
from mmoim.problem.outputs import Measured, Vectors, extras_of, extras_of_batch
from mmoim.problem.seeds import seed_keywords
from mmoim.problem.structure import (
    JACOBIAN,
    RESIDUALS,
    masked_residuals,
    read_jacobian,
    read_residuals,
    split_jacobian,
    summed,
    with_entries,
)

_DIFFERENCE_STEP = 1e-6  # of a range


class Problem:
    """A function with its variables, objectives and constraints.

    Args:
        function: Returns the objectives and then the constrained quantities, as a sequence or as
            a dict by name, whose other entries are recorded. It may be None when results
            arrive through `Optimizer.tell`.
        bounds: One (low, high) pair per variable, or SciPy's `Bounds`. `function` gets an array.
        variables: {name: Real, Integer, Ordered, Categorical, Permutation, Subset or a pair}, in
            place of `bounds`. `function` gets a dict by name.
        objectives: A count, a list of names, or {name: "min" or "max"}. If left out, whatever
            `function` returns is minimised.
        constraints: `Constraint`s, SciPy's constraints, or functions that are feasible at <= 0.
            A `Constraint` with the name of an objective limits that objective.
        batch: `function` takes an (n, D) array, with categories as indices, and returns (n, M).
        name: Shown in reports. A run directory refuses a problem of another name.
        args: Further arguments of `function`, as in SciPy.
        residuals: `function` returns a vector in place of the objectives, or with `batch` a row
            for each point. The one objective is its sum of squares.
        jac: A function that is called like `function` and gives its Jacobian, or True if
            `function` returns (values, Jacobian). It has a row for each returned value and a
            column for each variable, in the user's units.
        noisy: The same design gives other values each time, and the aim is their mean. If
            `function` has a keyword `seed`, it gets an int, or with `batch` one for each row.
        interchangeable: Items that may swap places, each a name or a tuple of names. A lone item
            of arrays stands for their rows. A relabelled design is the same design.
    """

    @suggests_keywords
    def __init__(
        self,
        function: Callable[[Any], Any] | None = None,
        bounds: Any = None,
        *,
        variables: Mapping[str, Any] | None = None,
        objectives: int | Sequence[str] | Mapping[str, str] | None = None,
        constraints: Any = (),
        batch: bool = False,
        name: str = "",
        args: Any = (),
        residuals: bool = False,
        jac: Callable[[Any], Any] | bool | None = None,
        noisy: bool = False,
        interchangeable: Sequence[str | Sequence[str]] | None = None,
    ) -> None:
        if function is not None and not callable(function):
            raise TypeError(f"the objective must be a function, got {type(function).__name__}")
        self.function = function
        self.args = args if isinstance(args, tuple) else (args,)
        self.batch = flag("batch", batch)
        self.one_at_a_time = not self.batch
        """Whether a run evaluates, and records, each point on its own."""
        self.name = str(name)
        self.space = as_space(bounds, variables, interchangeable)
        self.residuals, self.noisy = flag("residuals", residuals), flag("noisy", noisy)
        self.objectives = as_sum_of_squares(objectives) if residuals else as_objectives(objectives)
        if not (jac is None or isinstance(jac, bool) or callable(jac)):
            raise TypeError(
                f"jac must be a function or True, got {jac!r:.100}. Without it, derivatives come "
                "from differences"
            )
        self.jac = jac or None
        declared = as_constraints(constraints, self.n_var)
        self.constraints = tuple(entry for one in declared for entry in one.entries())
        self.shapes = {one.name: one.shape for one in declared if one.shape}
        """Those of the constrained arrays. `constraints` has each of their entries."""
        self._takes_dicts = variables is not None
        # There are two objectives at least, if they are not declared.
        limitable = list(self.objectives or as_objectives(2))
        self._limited = {
            c.name: limitable.index(c.name)
            for c in self.constraints
            if c.name in limitable and c.function is None
        }
        others = [c for c in self.constraints if c.name not in self._limited]
        self.returned_constraints = tuple(c for c in others if c.function is None)
        """Those whose quantities the function returns after the objectives."""
        self._returned = [c.name for c in self.returned_constraints]
        wholes = [*(n for n in self.space.declared if n not in self.space.variables), *self.shapes]
        check_names([*self.space.names, *wholes, *self.objectives, *(c.name for c in others)])
        self._known = {*self.space.names, *wholes, *self.output_names}
        self._known |= {RESIDUALS} if self.residuals else set()
        self._known |= {JACOBIAN} if self.jac else set()

    @property
    def n_var(self) -> int:
        return len(self.space.names)

    @property
    def n_obj(self) -> int | None:
        """None while the objectives are neither declared nor seen."""
        return len(self.objectives) or None

    @property
    def bounds(self) -> Floats:
        """(n_var, 2): the lower and upper bound of each variable."""
        return np.column_stack([self.space.lower, self.space.upper])

    @property
    def signs(self) -> Floats:
        """1 for each minimised objective and -1 for each maximised one."""
        return np.array([SIGNS[direction] for direction in self.objectives.values()])

    @property
    def output_names(self) -> list[str]:
        return [*self.objectives, *(c.name for c in self.constraints)]

    def evaluate(self, X: Any) -> Floats:
        """The objectives of (n, n_var) points as (n, n_obj), or of one point as (n_obj,)."""
        outputs = self.outputs(finite_matrix("X", X, self.n_var))
        F = outputs[:, : outputs.shape[1] - len(self.constraints)]
        return F[0] if np.ndim(X) == 1 else F

    def outputs(self, X: Floats) -> Floats:
        """One row per point: the objectives, then the constrained quantities."""
        return self.measure(X, self.call(X)).outputs

    def call(self, X: Floats) -> Floats:
        """What the function returns for each point: the outputs but for computed constraints."""
        return self.call_in_full(X).outputs

    def call_in_full(self, X: Floats, seeds: Ints | None = None) -> Measured:
        """The same, with whatever else it returns by name. Seeds that are needed are drawn."""
        if self.function is None:
            raise ValueError("this problem has no function; report its results to Optimizer.tell")
        function, keywords = self.function, seed_keywords(self, len(X), seeds)
        outputs = (
            function(argument, *self.args, **more)
            for argument, more in zip(
                [X.copy()] if self.batch else map(self._argument, X), keywords, strict=False
            )
        )
        if self.residuals or self.jac:
            if self.batch:
                return self._read_vectors(X, next(outputs), is_batch=True)
            return self.read_each(X, list(outputs), is_told=False)
        if self.batch:
            output = next(outputs)
            returned, extras = (
                self._read_batch(output, len(X)),
                extras_of_batch(output, self._known, len(X)),
            )
        else:
            read = [(self.read_output(output), self.read_extras(output)) for output in outputs]
            returned, extras = np.array([row for row, _ in read]), [more for _, more in read]
        return Measured(returned, None, extras if any(extras) else None)

    def read_each(self, X: Floats, outputs: Sequence[Any], *, is_told: bool) -> Measured:
        """What the function returned for each point. What `is_told` may lack its Jacobian."""
        parts = [
            self._read_vectors(x[np.newaxis], output, is_told=is_told)
            for x, output in zip(X, outputs, strict=True)
        ]
        rows = [part.outputs[0] for part in parts]
        widths = {len(row) for row in rows if np.isfinite(row).any()}
        if len(widths) > 1:
            raise ValueError(
                f"every row of values must be equally long, got lengths {sorted(widths)}"
            )
        extras = [(part.extras or [{}])[0] for part in parts]
        return Measured(
            np.array([np.resize(row, max(widths, default=len(rows[0]))) for row in rows]),
            None,
            extras if any(extras) else None,
            [v for part in parts for v in part.vectors or ()] or None,
        )

    def _read_vectors(
        self, X: Floats, output: Any, *, is_batch: bool = False, is_told: bool = False
    ) -> Measured:
        """Read one call's output, which may hold residuals and a Jacobian."""
        n, jacobian, residuals, masks = len(X), None, None, None
        if self.jac is True:
            is_lone = not self.residuals and len(self.output_names) == 1
            is_needed = not is_told or (is_lone and isinstance(output, tuple))
            output, jacobian = split_jacobian(output, is_needed=is_needed)
        output = with_entries(
            by_label(output, self.objectives), self.shapes, n if is_batch else None
        )
        is_summed = is_told and isinstance(output, Mapping) and RESIDUALS not in output
        if self.residuals and not is_summed:
            values = read_residuals(output, self._returned, n if is_batch else None)
            is_masked = masked_residuals(output, values, self._returned, n if is_batch else None)
            values[is_masked] = 0
            masks = [frozenset(row.nonzero()[0].tolist()) for row in is_masked]
            returned, residuals = summed(values, len(self._returned))
        else:
            values = self._read_batch(output, n) if is_batch else self.read_output(output)
            returned = values = values.reshape(n, -1)
        extras = extras_of_batch(output, self._known, n) if is_batch else [self.read_extras(output)]
        measured = Measured(returned, None, extras if any(extras) else None)
        if not (self.residuals or self.jac):
            return measured
        if (is_summed and self.residuals) or not np.isfinite(returned).all(axis=1).any():
            jacobian = None
        elif callable(self.jac):
            jacobian = self.jac(X.copy() if self.batch else self._argument(X[0]), *self.args)
            jacobian = np.nan if jacobian is None else jacobian
        if jacobian is not None:
            shape = (n,) * is_batch + (values.shape[1], self.n_var)
            jacobian = read_jacobian(jacobian, shape).reshape(n, -1, self.n_var)
            if masks:
                jacobian[is_masked] = 0
        each = ([None] * n if part is None else part for part in (residuals, jacobian, masks))
        return measured._replace(vectors=list(map(Vectors, *each)))

    def completed(self, X: Floats, returned: Measured) -> Measured:
        """What the function returned, with what the constraints' own functions add to it."""
        vectors = returned.vectors
        if vectors and self.jac and self.constraints:
            vectors = list(map(self._with_constraint_rows, X, vectors))
        outputs, margins = self.measure(X, returned.outputs)[:2]
        return Measured(outputs, margins, returned.extras, vectors)

    def _with_constraint_rows(self, x: Floats, vectors: Vectors) -> Vectors:
        residuals, jacobian, _ = vectors
        if jacobian is None:
            return vectors
        own, returned = np.split(jacobian, [len(jacobian) - len(self._returned)])
        rows, others = [own], iter(returned)
        for constraint in self.constraints:
            if constraint.name in self._limited:
                limited = own if residuals is None else [2 * residuals @ own]
                rows.append(limited[self._limited[constraint.name]])
            elif constraint.function is None:
                rows.append(next(others))
            elif (slopes := constraint.jacobian(x)) is not None:
                rows.append(slopes)
            elif constraint.cheap:
                rows.append(self._differences(constraint, x))
            else:
                return vectors._replace(jacobian=own)
        return vectors._replace(jacobian=np.vstack(rows))

    def _differences(self, constraint: Constraint, x: Floats) -> Floats:
        """Calls of a cheap constraint cost nothing, so it needs no Jacobian of its own."""
        steps = _DIFFERENCE_STEP * self.space.scales(x[np.newaxis]) * ~self.space.discrete
        ends = [(x + sign * np.diagflat(steps)).clip(*self.bounds.T) for sign in (1, -1)]
        ahead, behind = (
            np.array([entries_of(constraint, self._argument_of(constraint, row)) for row in X])
            for X in ends
        )
        lengths = (ends[0] - ends[1]).diagonal()
        return np.asarray((ahead - behind).T / np.where(lengths > 0, lengths, 1))

    def read_extras(self, output: Any) -> dict[str, Any]:
        """The outputs by name that are neither objectives nor constrained."""
        return extras_of(output, self._known) if self.objectives else {}

    def read_output(self, output: Any) -> Floats:
        """What the function returned for one point, as numbers. A lone NaN marks a failure."""
        output = with_entries(by_label(output, self.objectives), self.shapes, None)
        if isinstance(output, Mapping):
            output = self._by_name(output)
        values = real_numbers(output)
        if output is not None and values.size == 1 and not np.isfinite(values).all():
            return np.full_like(self._nothing(1)[0], values.item())
        if output is None or (values.ndim > 1 and values.size not in values.shape):
            got = "None" if output is None else f"an array of shape {values.shape}"
            raise OutputError(f"the objective must return one number per objective, got {got}")
        self._check_count(values.size)
        return values.reshape(-1)

    def with_computed_constraints(self, X: Floats, returned: Floats) -> Floats:
        """The outputs of `measure`."""
        return self.measure(X, returned).outputs

    def measure(self, X: Floats, returned: Floats | None = None) -> Measured:
        """Complete what the function returned, if anything, by the constraints' own functions."""
        if returned is None:
            returned = self._nothing(len(X))
        if len(self._returned) == len(self.constraints) and not self.space.grids:
            return Measured(with_finite_slack(self.constraints, returned))
        n_obj = returned.shape[1] - len(self._returned)
        others = iter(returned.T[n_obj:])
        columns, margins = [returned[:, :n_obj]], []
        for constraint in self.constraints:
            if constraint.function is None:
                limited = self._limited.get(constraint.name)
                quantities = next(others) if limited is None else returned[:, limited]
                of_entries = margins_of([constraint], quantities[:, np.newaxis])
            else:
                points = (self._argument_of(constraint, x) for x in X)
                quantities, of_entries = measure_each(constraint, points)
            quantities, of_entries = self._forgiven(constraint, X, quantities, of_entries)
            columns.append(quantities[:, np.newaxis])
            margins.append(of_entries)
        has_functions = any(c.function for c in self.constraints)
        return Measured(
            with_finite_slack(self.constraints, np.hstack(columns)),
            np.hstack(margins) if has_functions else None,
        )

    def _forgiven(
        self, constraint: Constraint, X: Floats, quantities: Floats, margins: Floats
    ) -> tuple[Floats, Floats]:
        if not self.space.grids:
            return quantities, margins
        on_grids = X * np.isin(np.arange(self.n_var), list(self.space.grids))
        return forgiven(constraint, quantities, margins, constraint.rounding(on_grids))

    def probe(self, constraint: Constraint, x: Floats) -> tuple[float, Floats]:
        """`Constraint.measure` at one row of X."""
        measured = measure_each(constraint, [self._argument_of(constraint, x)])
        quantities, margins = self._forgiven(constraint, x[np.newaxis], *measured)
        return float(quantities[0]), margins[0]

    def violation(self, G: Floats) -> Floats:
        """The total amount by which each row of constrained quantities is out of range."""
        low, high = np.array([c.allowed for c in self.constraints]).reshape(-1, 2).T
        return np.maximum(np.maximum(low - G, G - high), 0.0).sum(axis=1)

    def with_objectives(self, count: int) -> "Problem":
        """A copy that knows its number of objectives."""
        whole_number("the number of objectives", count, 1, limits.OBJECTIVES)
        known = object.__new__(type(self))
        known.__dict__.update(self.__dict__, objectives=self.objectives or as_objectives(count))
        return known

    def to_json(self) -> dict[str, Any]:
        """Everything but the functions."""
        limit_names = ("name", "at_most", "at_least", "equals", "tolerance")
        items = {"interchangeable": self.space.matching.names} if self.space.matching else {}
        return (
            {
                "name": self.name,
                "variables": [
                    {"name": name, **declared_to_json(v)} for name, v in self.space.declared.items()
                ],
                "objectives": [{"name": n, "direction": d} for n, d in self.objectives.items()],
                "constraints": [{k: getattr(c, k) for k in limit_names} for c in self.constraints],
            }
            | {key: True for key in ("residuals", "noisy") if getattr(self, key)}
            | items
        )

    @staticmethod
    def from_json(data: Mapping[str, Any]) -> "Problem":
        return Problem(
            variables={v["name"]: declared_from_json(v) for v in data["variables"]},
            objectives={o["name"]: o["direction"] for o in data["objectives"]} or None,
            constraints=[Constraint(**c) for c in data["constraints"]],
            name=data["name"],
            residuals=data.get("residuals", False),
            noisy=data.get("noisy", False),
            interchangeable=data.get("interchangeable"),
        )

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name or 'without a name'}: {self.n_var} variables, "
            f"{self.n_obj or 'unknown'} objectives, {len(self.constraints)} constraints>"
        )

    def _nothing(self, n: int) -> Floats:
        """Stands for what the function did not return at n points."""
        return np.full((n, (self.n_obj or 1 + bool(self._limited)) + len(self._returned)), np.nan)

    def _argument(self, x: Floats) -> Any:
        return self.space.named(x) if self._takes_dicts and not self.batch else x.copy()

    def _argument_of(self, constraint: Constraint, x: Floats) -> Any:
        return x.copy() if constraint.takes_arrays else self._argument(x)

    def _by_name(self, output: Mapping[str, Any]) -> list[Any]:
        if not self.objectives:
            raise OutputError(
                f"the objective returned a dict, so name the objectives: objectives={list(output)}"
            )
        wanted = [*self.objectives, *self._returned]
        values = [output.get(name) for name in wanted]
        missing = [name for name in wanted if name not in output]
        if missing and not self._breaks_a_constraint(values):
            raise OutputError(f"the objective's output lacks {missing[0]!r}; it has {list(output)}")
        return values

    def _breaks_a_constraint(self, values: list[Any]) -> bool:
        """Whether one point's values, of which some are None, show it to be infeasible."""
        if any(isinstance(v, str | Sequence) or getattr(v, "ndim", 0) for v in values):
            return False
        return bool(is_answer(self.returned_constraints, real_numbers([values]))[0])

    def _read_batch(self, output: Any, n: int) -> Floats:
        # A tuple or dict holds one column per output; this is never ambiguous, even for n == M.
        output = with_entries(by_label(output, self.objectives), self.shapes, n)
        if isinstance(output, Mapping):
            output = tuple(self._by_name(output))
        values = real_numbers(output).T if isinstance(output, tuple) else real_numbers(output)
        if values.shape == (n,) and self.n_obj == 1:
            values = values[:, np.newaxis]
        if values.ndim != 2 or len(values) != n:
            raise OutputError(
                f"with batch=True the objective must return shape ({n}, {self.n_obj or 'M'}) for "
                f"{n} points, got {values.shape}. np.column_stack([f1, f2]) builds that shape"
            )
        self._check_count(values.shape[1])
        return values

    def _check_count(self, count: int) -> None:
        n_obj = count - len(self._returned)
        if self.objectives and n_obj != self.n_obj:
            wanted = [*self.objectives, *self._returned]
            raise OutputError(
                f"the objective must return {len(wanted)} values ({', '.join(wanted)}), got {count}"
            )
        if not self.objectives and n_obj < 2:
            raise OutputError(
                f"the objective must return at least 2 objectives, got {max(n_obj, 0)}. "
                "To optimise a single one, pass objectives=1"
            )
        if n_obj > limits.OBJECTIVES:
            raise OutputError(f"the limit is {limits.OBJECTIVES} objectives, got {n_obj}")
