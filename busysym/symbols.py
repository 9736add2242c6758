"""The default symbols. They are a convenience: any SymPy symbol works in their place.

All are positive, except that `phi` is only real; `n`, `r` and `k` are integers.
`lamda` is spelled as in SymPy, because `lambda` is a Python keyword, and prints as λ.

>>> from busysym.symbols import lamda, n
>>> lamda.is_positive, n.is_integer
(True, True)
"""

import sympy as sp

__all__ = ["alpha", "beta", "gamma", "k", "lamda", "mu", "n", "phi", "r", "rho", "s", "t", "z"]

lamda, mu, rho = sp.symbols("lamda mu rho", positive=True)
s, t, z = sp.symbols("s t z", positive=True)
alpha, beta, gamma = sp.symbols("alpha beta gamma", positive=True)
n, r, k = sp.symbols("n r k", positive=True, integer=True)
phi = sp.Symbol("phi", real=True)
