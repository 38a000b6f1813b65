"""Seating a whole staff: load, measure, solve, check and book."""
