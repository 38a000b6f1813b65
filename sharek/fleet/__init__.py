"""Drivers, planned trips, their bookings and itineraries; upkeep and forgetting."""
