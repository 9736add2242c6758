"""Poisson arrivals with a server for everyone."""
