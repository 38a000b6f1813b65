"""States, approval, events, traffic, deadlines, tags and standing requests. Its SQL is in the folder beside it."""

from alembic import op

from sharek.db.migrate import run_files

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    run_files(op.execute, "migrations/versions/0002/00_locks.sql")
    run_files(op.execute, "migrations/versions/0003/*.sql")
