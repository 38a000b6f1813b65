"""Matching for standing requests: the quotes of a single match, over many dates at once."""
