"""Places and paths in the input's variables, where ``transform`` has changed them."""
