"""Diagonal blocks in the direct method."""
