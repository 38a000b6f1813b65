"""Alembic's entry point. `sharek init` runs it, on a connection or to print SQL."""

from alembic import context

from sharek.db.migrate import apply_code, run_files

context.configure(
    connection=context.config.attributes.get("connection"),
    dialect_name="postgresql",
    dialect_opts={"paramstyle": "named"},
    literal_binds=context.is_offline_mode(),
    version_table="schema_version",
    version_table_schema="sharek",
)
with context.begin_transaction():
    run_files(context.execute, "sql/schema/prepare.sql")
    context.run_migrations()
    apply_code(context.execute)
