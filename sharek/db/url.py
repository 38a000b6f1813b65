"""Connection strings: checked, and given time limits. No message here quotes one, for its password."""

import math
import re
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from sharek.errors import InvalidInputError

_SQLALCHEMY_SCHEME = re.compile(r"^postgres(ql)?\+\w+://")
# The system's own first probe comes after two hours, when a NAT has long forgotten the connection.
_KEEPALIVES = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}


def connection_options(url: object, timeout_s: float) -> dict[str, Any]:
    """The arguments for `psycopg.connect`. What the URL itself sets wins."""
    if not isinstance(url, str):
        raise InvalidInputError(f"A database URL must be text, not {type(url).__name__}.")
    try:
        given = conninfo_to_dict(_SQLALCHEMY_SCHEME.sub("postgresql://", url.strip()))
    except (psycopg.Error, ValueError) as error:
        given, unknown = None, _unknown_parameter(url, str(error))
    else:
        unknown = None
    if unknown:
        advice = "Write sslmode in its place" if unknown == "ssl" else "Take it out"
        raise InvalidInputError(f"The database URL has the parameter `{unknown}`, which libpq does not know. {advice}.")
    # An unescaped @ or / makes libpq take part of the password for a host, a port or a database.
    if (
        given is None
        or not re.fullmatch(r"[\d,]*", str(given.get("port", "")))
        or "@" in str(given.get("dbname", ""))
        or any("@" in host[1:] and host[0] != "/" for host in str(given.get("host", "")).split(","))
    ):
        raise InvalidInputError(
            "The database URL is malformed. Its form is postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
            "with characters like @ / % in the password percent-encoded."
        )
    if not given.keys() & {"host", "hostaddr", "dbname", "service"}:
        raise InvalidInputError("The database URL names neither a host nor a database.")
    defaults = {"connect_timeout": max(2, math.ceil(timeout_s)), "fallback_application_name": "sharek"}
    return defaults | _KEEPALIVES | given | {"client_encoding": "utf8"}


def _unknown_parameter(url: str, complaint: str) -> str | None:
    """The name that libpq refused, unless it could be a piece of a badly escaped password."""
    named = re.search(r'invalid (?:URI query parameter:|connection option) "([\w.-]+)"', complaint)
    place = named and re.search(rf"(?<![^?&\s]){re.escape(named[1])}\s*=", url)
    if not named or not place:
        return None
    before, after = url[: place.start()], url[place.end() :]
    return None if re.search(r"password\s*=", before) or "@" in after else named[1]
