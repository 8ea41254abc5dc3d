"""Descents: each solves one fixed subproblem from one start, and says why it ended."""
