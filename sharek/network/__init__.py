"""Road networks: readers -> graph -> hierarchy -> labels -> store."""
