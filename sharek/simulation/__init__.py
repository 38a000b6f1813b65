"""Generated drivers and riders: `sharek simulate` and `sharek demo`."""
