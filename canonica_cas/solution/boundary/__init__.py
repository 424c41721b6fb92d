"""Boundary conditions, and the constants of integration that they fix."""
