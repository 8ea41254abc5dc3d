"""Pareto sets as knots, and the splines through them."""
