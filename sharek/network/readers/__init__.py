"""Each reader turns one kind of source into `Roads`."""
