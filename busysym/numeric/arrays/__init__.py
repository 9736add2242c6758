"""Values at many points in NumPy, each with a bound on its error: `lambdify`."""
