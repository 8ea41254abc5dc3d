"""Compiled array functions. They take C-contiguous float64 and int64 arrays, without NaN."""
