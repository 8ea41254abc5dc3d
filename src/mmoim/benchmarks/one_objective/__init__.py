"""Suites of roots, optima and tours, each scored by its own rules."""
