"""Road distances for a match, from hub labels that the worker holds."""
