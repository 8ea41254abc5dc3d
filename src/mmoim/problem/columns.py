"""How declared variables become the columns of X, and rows of X become designs."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from mmoim.common import limits
from mmoim.common.arrays import Floats
from mmoim.common.shapes import entry_names
from mmoim.common.validation import unknown, whole_number
from mmoim.problem.combinatorial import Combinatorial, Permutation, Subset
from mmoim.problem.variables import (
    Categorical,
    Integer,
    Real,
    Variable,
    is_text,
    variable_from_json,
    variable_to_json,
)

Declared: TypeAlias = Variable | Combinatorial


class Columns:
    """An array, an order or a subset has several columns. A table shows the last two as one text.

    Attributes:
        declared, slices: The user's variables, and the columns of each.
        variables, names: The columns, as variables of their own.
        combinatorial: The orders and subsets.
        is_combinatorial, labels: Per column, whether it belongs to one, and its header in a table.
        fields: {header in a table: its first column}.
    """

    def __init__(self, declared: Mapping[str, Declared], changed: Mapping[str, Variable]) -> None:
        self.declared, self.slices = dict(declared), dict[str, slice]()
        self.combinatorial = {n: v for n, v in declared.items() if isinstance(v, Combinatorial)}
        self.names: list[str] = []
        self.labels: list[str] = []
        self.variables: dict[str, Variable] = {}
        for name, variable in declared.items():
            own = _columns(name, variable)
            self.slices[name] = slice(len(self.names), len(self.names) + len(own))
            self.names += own
            self.labels += [name] * len(own) if name in self.combinatorial else own
            self.variables |= own
        whole_number("the number of variables", len(self.names), 1, limits.VARIABLES)
        if len(self.variables) < len(self.names):
            raise ValueError(f"the name {max(self.names, key=self.names.count)!r} is used twice")
        self.variables |= changed
        self.is_combinatorial = np.array([label in self.combinatorial for label in self.labels])
        self.fields: dict[str, int] = {}
        for j, label in enumerate(self.labels):
            self.fields.setdefault(label, j)
        self.is_flat = self.names == list(declared)

    def named(self, x: Floats) -> dict[str, Any]:
        """One point as the function gets it: {name: a number, category, array or tuple}."""
        if self.is_flat:
            pairs = zip(self.variables.items(), x.tolist(), strict=True)
            return {name: variable.value(code) for (name, variable), code in pairs}
        return {name: self._value(name, x[own]) for name, own in self.slices.items()}

    def _value(self, name: str, codes: Floats) -> Any:
        if isinstance(variable := self.declared[name], Combinatorial):
            return variable.value(codes)
        kinds = [self.variables[column] for column in self.names[self.slices[name]]]
        if not (shape := getattr(variable, "shape", None)):
            return kinds[0].value(codes[0])
        is_whole = all(isinstance(kind, Integer) for kind in kinds)
        return codes.reshape(shape).astype(np.int64 if is_whole else np.float64)

    def cells(self, x: Floats) -> dict[str, Any]:
        """One point as in a table."""
        return {
            name: variable.text(variable.value(x[self.slices[name]]))
            if (variable := self.combinatorial.get(name))
            else self.variables[name].value(x[j])
            for name, j in self.fields.items()
        }

    def codes(self, where: str, row: Mapping[str, Any]) -> list[Any]:
        """The reverse of `named` and of `cells`."""
        found: dict[str, Any] = {}
        for name, value in row.items():
            if name in self.variables:
                variable = self.variables[name]
                found[name] = variable.code(value) if is_text(variable) else value
            elif name in self.declared:
                try:
                    codes = self._codes_of(self.declared[name], value)
                except ValueError as error:
                    raise ValueError(f"{where}, {name}: {error}") from None
                found |= zip(self.names[self.slices[name]], codes, strict=True)
            else:
                raise ValueError(f"{where}: {unknown('variable', name, self.declared)}")
        if missing := [j for j, name in enumerate(self.names) if name not in found]:
            raise ValueError(f"{where}: no value for {self.labels[missing[0]]!r}")
        return [found[name] for name in self.names]

    @staticmethod
    def _codes_of(variable: Declared, value: Any) -> list[Any]:
        if isinstance(variable, Combinatorial):
            return list(variable.codes(value))
        if np.shape(value) != (shape := getattr(variable, "shape", None)):
            raise ValueError(f"expected an array of shape {shape}, got {np.shape(value)}")
        return list(np.ravel(value))


def _columns(name: str, variable: Declared) -> Mapping[str, Variable]:
    if isinstance(variable, Combinatorial):
        return variable.columns(name)
    if not (isinstance(variable, Real | Integer) and variable.shape):
        return {name: variable}
    entry = dataclasses.replace(variable, shape=None)
    return dict.fromkeys(entry_names(name, variable.shape), entry)


def declared_to_json(variable: Declared) -> dict[str, Any]:
    if isinstance(variable, Permutation):
        items = Categorical(variable.items).labels
        return {"type": "permutation", "items": items, "tour": variable.tour}
    if isinstance(variable, Subset):
        items = Categorical(variable.items).labels
        return {"type": "subset", "items": items, "size": list(variable.size)}
    assert not isinstance(variable, Combinatorial)
    return variable_to_json(variable)


def declared_from_json(data: Mapping[str, Any]) -> Declared:
    if data["type"] == "permutation":
        return Permutation(data["items"], data["tour"])
    if data["type"] == "subset":
        return Subset(data["items"], data["size"])
    return variable_from_json(data)
