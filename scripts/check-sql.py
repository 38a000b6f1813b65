"""Runs plpgsql_check on SHAREK's PL/pgSQL functions, in a server of its own. Any error or warning fails."""

import subprocess
import sys

import psycopg

from sharek import migrate
from sharek.db.resources import ROOT
from sharek.testing.servers import throwaway_server

_FINDINGS = """
    SELECT concat(functionid, ', line ' || lineno, ': ', level, ': ', message)
    FROM pg_proc AS own
    JOIN pg_language ON pg_language.oid = prolang AND lanname = 'plpgsql'
    LEFT JOIN (SELECT DISTINCT tgfoid, tgrelid FROM pg_trigger) AS fired ON tgfoid = own.oid
    CROSS JOIN plpgsql_check_function_tb(own.oid, coalesce(tgrelid, 0), fatal_errors => false, extra_warnings => true)
    WHERE pronamespace = 'sharek'::regnamespace
      AND message !~ '^composite OUT variable'  -- That is a limit of the checker's, and no fault.
"""


def main() -> int:
    with throwaway_server(fsync=False) as server, psycopg.connect(server.url, autocommit=True) as db:
        package = f"postgresql-{db.info.server_version // 10_000}-plpgsql-check"
        subprocess.run([ROOT / "scripts/install-packages", package], check=False)
        if not db.execute("SELECT FROM pg_available_extensions WHERE name = 'plpgsql_check'").rowcount:
            sys.exit(f"Install PostgreSQL's extension plpgsql_check. Debian calls it {package}.")
        migrate(server.url)
        db.execute("CREATE EXTENSION plpgsql_check")
        findings = [finding for (finding,) in db.execute(_FINDINGS)]
    print("\n".join(findings) or "plpgsql_check found nothing.")
    return bool(findings)


if __name__ == "__main__":
    sys.exit(main())
