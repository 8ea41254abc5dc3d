"""What is to be optimised: variables, their space, constraints and the `Problem`."""

from mmoim.problem.definition import Problem
from mmoim.problem.outputs import Measured

__all__ = ["Measured", "Problem"]
