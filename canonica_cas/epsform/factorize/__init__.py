"""Factoring eps out of a dlog form, by constant transformations."""
