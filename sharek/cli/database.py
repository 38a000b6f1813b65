"""`sharek db` and `sharek init`."""

import click

from sharek.cli.options import database_url
from sharek.server.private import PrivateServer


@click.group()
def db() -> None:
    """A private PostgreSQL server under SHAREK_HOME, which only you can reach."""


@db.command()
def start() -> None:
    """Make the server if need be, start it, and print its URL."""
    click.echo(PrivateServer.default().start())


@db.command()
def stop() -> None:
    """Stop the server. Its data stays."""
    PrivateServer.default().stop()


@db.command()
def url() -> None:
    """Print the server's URL."""
    click.echo(PrivateServer.default().url)


@click.command()
@click.option("--sql", "as_sql", is_flag=True, help="Print the migration, and run nothing.")
@click.option(
    "--from", "start", metavar="VERSION", help="With --sql: the schema's version now, such as 0001. Default: none."
)
def init(as_sql: bool, start: str | None) -> None:
    """Create the extensions and the schema, or bring them up to date."""
    from sharek.db.migrate import migrate, migration_sql

    if start is not None and not as_sql:
        raise click.UsageError("--from goes with --sql. Without it, SHAREK finds the version itself.")
    if as_sql:
        click.echo(migration_sql(start))
    else:
        migrate(database_url())
        click.echo("The schema is up to date.", err=True)
