"""The solution of a canonical system: iterated integrals, boundary conditions and numbers."""
