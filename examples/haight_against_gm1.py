"""Haight's equation (26) beside the true law of the number served in E2/M/1.

The equation needs the arrivals in successive services to be cyclically exchangeable. Poisson
arrivals are, and Erlang arrivals are not: the two laws part at n = 3.
"""

from busysym import GM1, Erlang, Exponential
from busysym.papers import haight

for gaps in (Erlang(2, 1), Exponential(1)):
    queue = GM1(gaps, service_rate=1, start="stationary")
    print(f"Gaps {gaps}, service rate 1, from an arbitrary instant")
    print(f"{'n':>3}{'Haight (26)':>16}{'true law':>16}")
    for n in range(1, 6):
        claimed = haight.derive_eq26(gaps, n, service_rate=1).result
        true = queue.served.pmf(n)
        print(f"{n:>3}{claimed!s:>16}{true!s:>16}{'   differs' * (claimed != true)}")
    print()

print(GM1(Erlang(2, 1), 1, start="stationary").served.derive_pmf(3))
