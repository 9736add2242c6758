"""The queueing models, one module or package for each."""
