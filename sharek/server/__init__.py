"""The private PostgreSQL server, and the programs that run it."""
