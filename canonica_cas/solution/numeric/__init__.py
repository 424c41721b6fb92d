"""Numbers with proved bounds, by series along a path."""
