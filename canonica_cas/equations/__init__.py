"""Systems of differential equations, their sectors, and dlog forms."""
