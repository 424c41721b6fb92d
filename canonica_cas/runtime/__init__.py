"""Options, limits, progress, files and processes."""
