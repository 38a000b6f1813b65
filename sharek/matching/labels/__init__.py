"""Hub labels that the worker holds, in a file that it maps."""
