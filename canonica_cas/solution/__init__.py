"""The solution of a canonical system: iterated integrals, boundary conditions and numbers."""

from canonica_cas.solution.api import Solution, solve

__all__ = ["Solution", "solve"]
