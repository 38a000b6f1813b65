"""Protects a fleet in service from a new network that is the wrong city."""

from collections.abc import Callable
from dataclasses import dataclass

from sharek.db.database import Transactions
from sharek.db.session import Session
from sharek.errors import ConflictError
from sharek.model import NetworkChange

# A fleet moves while a question is open, so an answer also covers a share that is this much larger.
_LEEWAY = 0.05


@dataclass(frozen=True)
class Safeguards:
    """`max_loss` is a share of the fleet. `confirm` is asked about any loss, while nothing is locked."""

    max_loss: float | None = None
    confirm: Callable[[NetworkChange], bool] | None = None


class _UnconfirmedError(Exception):
    """Rolls the transaction back, so that the question can be asked."""


def swap(database: Transactions, store: Callable[[Session], NetworkChange], safeguards: Safeguards) -> NetworkChange:
    """Run `store` in a transaction, and commit only if what it costs the fleet is accepted."""
    accepted = 0.0
    while True:
        try:
            with database.transaction(long=True) as session:
                change = store(session)
                lost = len(change.removed_drivers) + len(change.unfit_trips)
                share = lost and lost / max(lost, session.value("fleet_size") + len(change.removed_drivers))
                if safeguards.max_loss is not None and share > safeguards.max_loss:
                    raise ConflictError(
                        f"{describe_loss(change)} That is {share:.1%} of the fleet, and the limit is "
                        f"{safeguards.max_loss:.1%}, so nothing was changed. Is this the right area?"
                    )
                if safeguards.confirm and share > accepted:
                    raise _UnconfirmedError
                return change
        except _UnconfirmedError:
            if not (safeguards.confirm and safeguards.confirm(change)):
                raise ConflictError("The new network was declined, so nothing was changed.") from None
            accepted = share + _LEEWAY


def describe_loss(change: NetworkChange) -> str:
    """Of a change that loses something and has not been committed."""
    counts = (
        ("unregister", len(change.removed_drivers), "driver"),
        ("cancel", len(change.cancelled_bookings), "booking"),
        ("stop offering", len(change.unfit_trips), "planned trip"),
    )
    losses = ", and ".join(f"{verb} {count:,} {noun}{'s' * (count > 1)}" for verb, count, noun in counts if count)
    name, why = next(iter((change.removed_drivers or change.unfit_trips).items()))
    return f"{change.network.source} would {losses}. For example, {name!r}: {why}"
