"""Bookings' own terms, cancelled dates, one ride at a time, the margin, notices, shifts, and ids in NFC."""

from unicodedata import normalize

from alembic import op
from sqlalchemy import text

from sharek.db.migrate import run_script

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    run_script(op.execute, "0002/00_locks.sql")
    run_script(op.execute, "0004/[01]*.sql")
    if not op.get_context().as_sql:
        _normalize_here()
    run_script(op.execute, "0004/[2-9]*.sql")


def _normalize_here() -> None:
    """PostgreSQL normalises text only in a database whose encoding is UTF-8."""
    connection = op.get_bind()
    for stored in connection.scalars(text("SELECT stored FROM pg_temp.spelling WHERE normal IS NULL")).all():
        connection.execute(
            text("UPDATE pg_temp.spelling SET normal = :normal WHERE stored = :stored"),
            {"stored": stored, "normal": normalize("NFC", stored)},
        )
