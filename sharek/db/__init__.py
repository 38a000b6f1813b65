"""Connections, migrations and the private server."""
