"""A solution in files, in SymPy and in plots."""
