"""Numerical methods: arrays in, arrays out, and nothing of a run."""
