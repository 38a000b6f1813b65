"""Bookings' own terms, cancelled dates, one ride at a time, the margin, and ids in NFC. Its SQL is in the folder."""

from alembic import op

from sharek.db.migrate import run_files

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    run_files(op.execute, "migrations/versions/0002/00_locks.sql")
    run_files(op.execute, "migrations/versions/0004/*.sql")
