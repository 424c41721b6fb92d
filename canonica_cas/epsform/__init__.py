"""The search for the canonical form: the recursion over sectors, and the methods that it calls."""
