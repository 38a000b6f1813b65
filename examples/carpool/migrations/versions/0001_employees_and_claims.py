"""Employees and their claims."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "employee",
        sa.Column("badge", sa.String, primary_key=True),
        sa.Column("team", sa.String, nullable=False),
        sa.Column("allowance", sa.Numeric, nullable=False),
    )
    op.create_table(
        "claim",
        sa.Column("booking_id", sa.Uuid, primary_key=True),
        sa.Column("badge", sa.String, sa.ForeignKey("employee.badge"), nullable=False),
    )
