"""Constant changes of basis that make a canonical form and its transformation short."""
