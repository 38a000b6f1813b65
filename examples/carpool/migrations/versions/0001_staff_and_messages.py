"""The staff, their messages, and how far the events have been read."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "employee",
        sa.Column("badge", sa.String, primary_key=True),
        sa.Column("ward", sa.String, nullable=False),
    )
    op.create_table(
        "message",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("badge", sa.String, sa.ForeignKey("employee.badge"), nullable=False),
        sa.Column("text", sa.String, nullable=False),
    )
    bookmark = op.create_table(
        "bookmark",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("position", sa.BigInteger, nullable=False),
    )
    op.bulk_insert(bookmark, [{"id": 1, "position": 0}])


def downgrade() -> None:
    for table in "bookmark", "message", "employee":
        op.drop_table(table)
