"""Singular, FORM and FLINT behind small protocols."""
