"""What the public functions do: one run from an input to a result, and the checks beside it."""
