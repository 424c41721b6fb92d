"""Solutions of a canonical system."""
