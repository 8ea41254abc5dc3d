"""What is to be optimised: variables, their space, constraints and the `Problem`."""

from mmoim.problem.definition import Measured, Problem

__all__ = ["Measured", "Problem"]
