"""Planned trips, runs and stops; turn restrictions. Its SQL is in the folder beside it."""

from alembic import op

from sharek.db.migrate import run_files

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    run_files(op.execute, "migrations/versions/0002/*.sql")
