"""Drivers and their bookings."""
