"""Numerical methods: arrays in, arrays out, and nothing of a run.

They are written here, and not called in SciPy, because a run needs what its solvers cannot give:
many descents at once, each handing out its points in batches, bearing failed evaluations, and
passing its Hessian on. So a method is a generator, which gets values by `yield from observe(X)`.
"""
