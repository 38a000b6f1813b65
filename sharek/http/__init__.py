"""The HTTP service and its map: a thin layer over `AsyncSharek`."""
