"""Other sources of road distances. Each stands in for the labels of `distances="memory"`, and so gets the same SQL."""
