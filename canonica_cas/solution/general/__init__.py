"""Numbers for any system, whether it has a canonical form or not."""
