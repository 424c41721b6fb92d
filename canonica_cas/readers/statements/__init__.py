"""The statements of a file, and what each does to the system."""
