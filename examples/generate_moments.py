"""Moments of any order: for any service time, for one family, and as numbers."""

import numpy as np

from busysym import MG1, General, Uniform, lambdify, text
from busysym.symbols import lamda, mu, rho

general = MG1(lamda, General())
for order in range(1, 6):
    print(f"E[U^{order}] =", text(general.duration.moment(order)))

queue = MG1(rho * mu, Uniform(0, 2 / mu))
moment = queue.joint_moment(duration=2, waiting=1)
print("\nWith uniform service, E[U^2 Z] =", text(moment), "when", queue.stability)

loads = np.array([0.5, 0.9, 0.999, 1.5])
print("At loads", loads, "that is", lambdify([rho, mu], moment, where=queue.stability)(loads, 1))
