"""The choice, among all canonical bases, of the one that a paper would print."""
