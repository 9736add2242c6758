"""Branching: each job brings a random number of others."""
