"""Laplace transforms at complex points, and their inversion."""
