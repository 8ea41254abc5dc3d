"""What is to be optimised: variables, their space, constraints and the `Problem`."""

from mmoim.problem.definition import Problem

__all__ = ["Problem"]
