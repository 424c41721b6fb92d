"""The recursion over sectors, and the methods that it calls."""
