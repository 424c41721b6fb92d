"""The functions of the thesis, SymPy in and out."""
