"""What all parts of the analysis start from. It is worked out once for each record."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from mmoim.algorithms.effects import are_free
from mmoim.analysis.front import BestFront
from mmoim.analysis.importance import effects
from mmoim.analysis.landscape import landscape_of, solutions_of
from mmoim.analysis.prediction import has_models, modelled_effects
from mmoim.analysis.record import Record
from mmoim.common.arrays import Bools, Floats


class Survey:
    def __init__(self, record: Record) -> None:
        if not len(record.X):
            raise ValueError("this result has no solutions")
        self.space, self.front = record.problem.space, BestFront(record)
        self.solutions = solutions_of(record, self.front)
        self.landscape = landscape_of(record, self.front)
        self._modelled = modelled_effects(record) if has_models(record) else None

    @cached_property
    def effects(self) -> Floats:
        """Per variable, how far the objectives move when it crosses its range."""
        return effects(self.space, self.solutions, self.landscape, self._modelled)

    @property
    def is_free(self) -> Bools:
        """Which variables hardly matter. If none seems to matter, none is singled out."""
        is_free = are_free(self.effects)
        return is_free & ~is_free.all()

    @cached_property
    def has_steps(self) -> bool:
        """Whether one of two objectives is a count, so that the front is a row of lone points."""
        ranks = self.landscape.ranks[self.landscape.is_feasible]
        n_values = min(len(np.unique(column)) for column in ranks.T)
        return ranks.shape[1] == 2 and 0 < n_values <= min(len(self.solutions.U), len(ranks) / 4)


# Kept beside the records, so that a pickled result does not carry it.
_SURVEYS: WeakKeyDictionary[Record, Survey] = WeakKeyDictionary()


def survey_of(record: Record) -> Survey:
    if record not in _SURVEYS:
        _SURVEYS[record] = Survey(record)
    return _SURVEYS[record]
