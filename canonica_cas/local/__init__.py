"""One variable at a time: lattices, exponents and obstacles at the singular points."""
