"""Time on the road: traffic by the hour, holds at stops, and learning the traffic from past drives."""
