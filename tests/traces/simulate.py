"""Logs of a first-come-first-served queue, for tests."""

import numpy as np


def fifo(gaps, services):
    """Lindley's recursion, customer by customer."""
    arrival = np.cumsum(gaps)
    start, free = np.empty(len(arrival)), 0.0
    for i, (came, work) in enumerate(zip(arrival.tolist(), services.tolist(), strict=True)):
        start[i] = began = max(came, free)
        free = began + work
    return {"arrival": arrival, "start": start, "departure": start + services}


def poisson_log(load, customers, seed, service=lambda rng, size: rng.exponential(1, size)):
    rng = np.random.default_rng(seed)
    return fifo(rng.exponential(1 / load, customers), service(rng, customers))


def run_ciw(until, seed=1, arrival_rate=0.7, service=None, incomplete=False, node=None, **network):
    import ciw

    ciw.seed(seed)
    network = {
        "arrival_distributions": [ciw.dists.Exponential(arrival_rate)],
        "service_distributions": [service or ciw.dists.Exponential(1)],
        "number_of_servers": [1],
        **network,
    }
    simulation = ciw.Simulation(ciw.create_network(**network), node_class=node)
    simulation.simulate_until_max_time(until)
    return simulation.get_all_records(include_incomplete=incomplete)
