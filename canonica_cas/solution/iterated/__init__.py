"""Iterated integrals and their constants, exactly."""
