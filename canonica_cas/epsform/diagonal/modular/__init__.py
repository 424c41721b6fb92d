"""Diagonal blocks from samples modulo primes."""
