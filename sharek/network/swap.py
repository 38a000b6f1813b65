"""Protects a fleet in service from a new network that is the wrong city."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

from sharek import checks
from sharek.db.database import Transactions, committed
from sharek.db.session import Session
from sharek.errors import ConflictError
from sharek.model import NetworkChange

# A fleet moves while a question is open, so an answer also covers a share that is this much larger.
_LEEWAY = 0.05


class _Kind(NamedTuple):
    """Something that an import may lose, and the share of it that may go unasked."""

    verb: str
    noun: str
    field: str
    limit: float


_KINDS = (
    _Kind("unregister", "driver", "removed_drivers", 0.1),
    _Kind("cancel", "booking", "cancelled_bookings", 0),
    _Kind("stop offering", "planned trip", "unfit_trips", 0.1),
    _Kind("stop serving", "standing request", "unfit_requests", 0.1),
    _Kind("stop seating", "shift", "unfit_shifts", 0.1),
)


@dataclass(frozen=True)
class Safeguards:
    """`max_loss` is a share of each kind. `confirm` is asked about any loss, while nothing is locked.

    With neither, each kind has its own limit.
    """

    max_loss: float | None = None
    confirm: Callable[[NetworkChange], bool] | None = None

    def check(self, change: NetworkChange, shares: dict[_Kind, float]) -> None:
        for kind, share in shares.items():
            limit = self.max_loss if self.max_loss is not None else 1 if self.confirm else kind.limit
            if share > limit:
                raise ConflictError(
                    f"{describe_loss(change)} That is {share:.1%} of the {kind.noun}s, and the limit is {limit:.1%}, "
                    "so nothing was changed. Is this the right area? If it is, allow the loss with a higher max_loss "
                    "(1 allows any), or on the command line with --max-loss or --yes."
                )


class _UnconfirmedError(Exception):
    """Rolls the transaction back, so that the question can be asked."""


def swap(database: Transactions, store: Callable[[Session], NetworkChange], safeguards: Safeguards) -> NetworkChange:
    """Run `store` in a transaction, and commit only if what it costs the fleet is accepted."""
    accepted = dict.fromkeys(_KINDS, 0.0)

    def attempt(session: Session) -> NetworkChange:
        unfit_before = session.rows("unfit_ids")[0]._asdict()
        change = store(session)
        kept = session.rows("fleet_that_fits")[0]._asdict()
        shares = {
            kind: _share(getattr(change, kind.field), unfit_before.get(kind.field, ()), kept[kind.field])
            for kind in _KINDS
        }
        safeguards.check(change, shares)
        if safeguards.confirm and any(shares[kind] > accepted[kind] for kind in _KINDS):
            raise _UnconfirmedError(change, shares)
        return change

    while True:
        try:
            return committed(database, attempt, long=True)
        except _UnconfirmedError as question:
            change, shares = question.args
            if not (safeguards.confirm and safeguards.confirm(change)):
                raise ConflictError("The new network was declined, so nothing was changed.") from None
            accepted = {kind: share and share + _LEEWAY for kind, share in shares.items()}


def _share(unfit: Collection[object], unfit_before: Collection[object], kept: int) -> float:
    """What did not fit the old network either is no loss."""
    lost = len({*unfit} - {*unfit_before})
    return lost and lost / (lost + kept)


def describe_loss(change: NetworkChange) -> str:
    """Of a change that loses something and has not been committed."""
    counts = [(kind, len(getattr(change, kind.field))) for kind in _KINDS]
    losses = ", and ".join(f"{kind.verb} {count:,} {kind.noun}{'s' * (count > 1)}" for kind, count in counts if count)
    if unfit := change.removed_drivers or change.unfit_trips or change.unfit_requests or change.unfit_shifts:
        name, why = next(iter(unfit.items()))
        example = f"{checks.shown(name)}: {why}"
    else:
        example = f"a stop of booking {change.cancelled_bookings[0]} does not fit."
    return f"{change.network.source} would {losses}. For example, {example}"
