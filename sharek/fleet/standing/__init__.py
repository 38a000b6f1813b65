"""Standing requests: storing them, booking their series, and their alerts."""
