"""From files and SymPy matrices to a system."""
