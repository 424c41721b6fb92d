"""From bytes to words to expressions."""
