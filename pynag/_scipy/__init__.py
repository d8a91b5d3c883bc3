"""The interfaces in SciPy's style: `minimize`, `least_squares`, `multistart` and `Solver`."""
