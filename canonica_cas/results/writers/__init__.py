"""A result in the languages of other programs."""
