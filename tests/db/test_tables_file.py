"""sql/tables.sql shows today's tables in one place. `python -m tests.db.test_tables_file` writes it anew."""

import psycopg

from sharek import migrate
from sharek.db.resources import ROOT
from sharek.testing.servers import throwaway_server

FILE = ROOT / "sql" / "tables.sql"
HEAD = """-- Today's tables, to read. Migrations make them; `python -m tests.db.test_tables_file` writes this file.
-- Checks, conditions and computed defaults are left out, since versions of PostgreSQL print them differently."""
TABLES = """
    SELECT oid, relname, obj_description(oid, 'pg_class') FROM pg_class
    WHERE relnamespace = 'sharek'::regnamespace AND relkind = 'r' ORDER BY relname ~ '^_', relname"""
COLUMNS = r"""
    SELECT attname, concat_ws(' ', format_type(atttypid, atttypmod), CASE WHEN attnotnull THEN 'NOT NULL' END,
                              'DEFAULT ' || CASE WHEN given ~ '\(' THEN '(...)' ELSE split_part(given, '::', 1) END),
           col_description(attrelid, attnum)
    FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum),
         pg_get_expr(adbin, adrelid) AS given
    WHERE attrelid = %s AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
CONSTRAINTS = """
    SELECT CASE contype WHEN 'c' THEN 'CONSTRAINT ' || conname || ' CHECK (...)' ELSE pg_get_constraintdef(oid) END
    FROM pg_constraint WHERE conrelid = %s AND contype IN ('p', 'u', 'f', 'c')
    ORDER BY strpos('pufc', contype::text), conname"""
INDEXES = """
    SELECT split_part(pg_get_indexdef(indexrelid), ' WHERE ', 1)
           || CASE WHEN indpred IS NULL THEN '' ELSE ' WHERE (...)' END
    FROM pg_index JOIN pg_class ON oid = indexrelid
    WHERE indrelid = %s AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid AND contype <> 'f')
    ORDER BY relname"""


def table_lines(db, oid, name, comment):
    columns = db.execute(COLUMNS, [oid]).fetchall()
    width = max(len(column) for column, _, _ in columns)
    items = [(f"{column:{width}} {kind}", note) for column, kind, note in columns]
    items += [(constraint, None) for (constraint,) in db.execute(CONSTRAINTS, [oid])]
    yield from ("", f"-- {comment}", f"CREATE TABLE sharek.{name} (")
    for number, (item, note) in enumerate(items, 1):
        line = f"    {item}{',' * (number < len(items))}"
        yield f"{line:62}  -- {note}" if note else line
    yield ");"
    yield from (" ".join(index.split()) + ";" for (index,) in db.execute(INDEXES, [oid]))


def tables(url):
    with psycopg.connect(url) as db:
        return [*HEAD.splitlines(), *(line for row in db.execute(TABLES).fetchall() for line in table_lines(db, *row))]


def test_the_file_shows_todays_tables(sharek_url):
    assert FILE.read_text("utf-8").splitlines() == tables(sharek_url)


if __name__ == "__main__":
    with throwaway_server() as server:
        migrate(server.url)
        FILE.write_text("\n".join(tables(server.url)) + "\n", "utf-8")
