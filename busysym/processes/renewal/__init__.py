"""Renewal arrivals at one exponential server."""
