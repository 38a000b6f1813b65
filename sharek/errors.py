"""Every refusal that SHAREK makes. A `code` never changes, so programs can act on it."""

from collections.abc import Sequence


class SharekError(Exception):
    """The base of every refusal."""

    code = "error"


class InvalidInputError(SharekError, ValueError):
    """A value or a file is malformed, out of range or past a limit."""

    code = "invalid_input"


class OffRoadError(InvalidInputError):
    """A point is further than `max_snap_m` from every usable road."""

    code = "off_road"


class NoRouteError(InvalidInputError):
    """No road leads from the first point to the second."""

    code = "no_route"


class BadRowsError(InvalidInputError):
    """Some rows of a bulk write were bad, so none was written. `problems` has a line for each."""

    code = "bad_rows"

    def __init__(self, message: str, problems: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems)


class NotFoundError(SharekError, LookupError):
    """There is no such driver, match, offer, booking or key."""

    code = "not_found"


class ConflictError(SharekError):
    """The request is well formed, but the present state forbids it."""

    code = "conflict"


class OfferUnavailableError(ConflictError):
    """An offer no longer holds. `reason` says why in one word, such as `driver_taken`."""

    code = "offer_unavailable"

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class IdempotencyError(ConflictError):
    """An idempotency key was already used for another request."""

    code = "idempotency_key_reused"


class SetupError(SharekError):
    """Something must be installed, granted, migrated or configured first."""

    code = "not_set_up"


class NoNetworkError(SetupError):
    """No road network has been imported yet."""

    code = "no_network"


class UnavailableError(SharekError):
    """The database is away or too busy. Trying again later may work."""

    code = "unavailable"


class TimedOutError(UnavailableError):
    """A wait for a connection, a lock or a statement reached its limit."""

    code = "timed_out"


class RetryTransactionError(UnavailableError):
    """The transaction collided with another: a serialization failure or a deadlock. Run all of it again."""

    code = "retry_transaction"
