"""Alembic's entry point. `sharek init` runs it, on a connection or to print SQL."""

from alembic import context

from sharek.db.migrate import run_script

context.configure(
    connection=context.config.attributes.get("connection"),
    dialect_name="postgresql",
    dialect_opts={"paramstyle": "named"},
    version_table="schema_version",
    version_table_schema="sharek",
)
with context.begin_transaction():
    run_script(context.execute, "prepare.sql")
    context.run_migrations()
