"""Exact rational functions and their matrices, on python-flint."""
