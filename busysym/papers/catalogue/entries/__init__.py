"""The entries as data, one module for each paper."""
