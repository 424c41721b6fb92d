"""From an integral family to a system: the derivatives of its masters, and their reduction."""
