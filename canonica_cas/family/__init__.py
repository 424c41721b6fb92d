"""A system from an integral family's derivatives and reduction table."""
