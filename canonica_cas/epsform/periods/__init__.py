"""Canonical forms with the periods of elliptic curves and K3 surfaces in the transformation."""
