"""The application's own migrations. The caller hands over a connection."""

from alembic import context
from carpool import Base

from sharek.tables import include_name

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    include_schemas=True,
    include_name=include_name,
)
with context.begin_transaction():
    context.run_migrations()
