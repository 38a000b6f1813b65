"""The whole schema: network, fleet, matching, log, bookings and keys."""

from alembic import op

from sharek.db.migrate import run_script

revision = "0001"
down_revision = None


def upgrade() -> None:
    run_script(op.execute, "0001/*.sql")
