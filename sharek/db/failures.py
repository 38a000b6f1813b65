"""Turns the driver's exceptions into SHAREK's."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
from psycopg import errors

from sharek.errors import (
    ConflictError,
    InvalidInputError,
    NoNetworkError,
    OffRoadError,
    RetryTransactionError,
    SetupError,
    SharekError,
    TimedOutError,
    UnavailableError,
)


class NetworkReplacedError(RetryTransactionError):
    """Between two statements of a caller's transaction."""


_RAISED_BY_OUR_SQL = {
    "SK001": NoNetworkError,
    "SK002": OffRoadError,
    "SK003": SetupError,
    "SK004": InvalidInputError,
    "SK005": ConflictError,
    "SK006": NetworkReplacedError,
}


def translate(error: psycopg.Error) -> SharekError:
    cause = error.diag.message_primary or " ".join(str(error).split())
    if refusal := _RAISED_BY_OUR_SQL.get(error.sqlstate or ""):
        return refusal(cause)
    match error:
        case errors.ForeignKeyViolation() if error.diag.schema_name != "sharek":
            return ConflictError(f"A table of yours still refers to the row: {cause}.")
        # SHAREK's own foreign keys object only where a snapshot hid a newer row.
        case errors.SerializationFailure() | errors.DeadlockDetected() | errors.ForeignKeyViolation():
            return RetryTransactionError(f"The transaction collided with another: {cause}. Roll it back, and retry it.")
        case errors.UndefinedObject() | errors.InternalError_() if re.search("cache lookup failed|OID", cause):
            return SetupError(f"`sharek init` replaced SHAREK's functions during this call: {cause}. Try again.")
        case errors.UntranslatableCharacter() | errors.CharacterNotInRepertoire():
            return InvalidInputError(f"The text does not fit the database's encoding: {cause}.")
        case errors.QueryCanceled() | errors.LockNotAvailable() | errors.ConnectionTimeout():
            return TimedOutError(f"The database took too long: {cause}. Try again, or raise the timeout.")
        case errors.InsufficientPrivilege():
            return SetupError(f"The database role lacks a grant: {cause}. docs/database.md lists them.")
        case errors.UndefinedTable() | errors.UndefinedFunction() | errors.InvalidSchemaName():
            return SetupError(f"SHAREK's schema or an extension is missing: {cause}. Run `sharek init`.")
        case errors.ReadOnlySqlTransaction():
            return SetupError(f"The database is read-only: {cause}. Use the primary, or turn the log off.")
        case psycopg.OperationalError() | psycopg.InterfaceError() | errors.IdleInTransactionSessionTimeout():
            return UnavailableError(f"The database is not available: {cause}")
    return SharekError(f"The database refused: {cause} (SQLSTATE {error.sqlstate}).")


@contextmanager
def housekeeping(outcome: str) -> Iterator[None]:
    """For work that the caller did not ask for, which must not fail the call. `outcome` is what a failure means."""
    try:
        yield
    except SharekError as error:
        logging.getLogger("sharek").warning("%s. %s", outcome, error)
