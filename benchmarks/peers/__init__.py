"""Other sources of road distances, behind SHAREK's own snapping, Phases I and II, and Phase III."""
