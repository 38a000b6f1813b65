"""Which shifts a call is about."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple, Self

from sharek import checks, limits
from sharek.db.session import Session
from sharek.errors import InvalidInputError

_FEWER_DATES = "Take fewer dates at a time, with since and until."


class Span(NamedTuple):
    """The shifts whose own date is from `first_day` to `last_day`, and that begin from `since` and before `until`.

    A repair names their `ids` instead.
    """

    first_day: date = date.min
    last_day: date = date.max
    since: datetime = datetime.min.replace(tzinfo=UTC)
    until: datetime = datetime.max.replace(tzinfo=UTC)
    ids: Sequence[str] | None = None

    @classmethod
    def of(cls, since: object, until: object) -> Self:
        """Each is a date, a moment or None."""
        ends: dict[str, date] = {}
        for name, day, given in (("since", "first_day", since), ("until", "last_day", until)):
            if isinstance(given, datetime):
                ends[name] = checks.moment(given, name)
            elif given is not None:
                ends[day] = checks.day(given, name)
        span = cls(**ends)  # type: ignore[arg-type]
        if span.last_day < span.first_day or span.until < span.since:
            raise InvalidInputError(f"until, {until}, is before since, {since}.")
        return span

    def refuse_if_long(self) -> None:
        """For one that callers gave both its ends."""
        first, last = max(self.first_day, self.since.date()), min(self.last_day, self.until.date())
        if first > date.min and last < date.max:
            _refuse_over(limits.MAX_SEATED_DAYS, (last - first).days + 1, "dates from since to until", _FEWER_DATES)

    def closed(self, session: Session) -> Self:
        """An end that was left open goes by the first shift to come, and the horizon."""
        always = Span()
        has_start = (self.first_day, self.since) != (always.first_day, always.since)
        has_end = (self.last_day, self.until) != (always.last_day, always.until)
        [(day, horizon)] = session.rows("first_day_to_come", **self._asdict())
        if day is None:  # Only what was asked for by its start is shown once it is over.
            return self if has_start else self._replace(first_day=date.max)
        last_day = self.last_day if has_end else day + timedelta(horizon - 1)
        return self._replace(first_day=self.first_day if has_start else day, last_day=last_day)

    def days(self, session: Session) -> list[date]:
        """Those that have a shift. Past a limit of one seating, it refuses; but never a repair."""
        counts = dict(session.rows("shifts_by_day", **self._asdict()))
        if self.ids is not None:
            return [*counts]
        for day, count in counts.items():
            _refuse_over(limits.MAX_SHIFTS_A_DAY, count, f"shifts on {day}", "Give since and until as times of day.")
        _refuse_over(limits.MAX_SEATED_DAYS, len(counts), "dates with shifts", _FEWER_DATES)
        _refuse_over(limits.MAX_SHIFTS_A_CALL, sum(counts.values()), "shifts on these dates", _FEWER_DATES)
        return [*counts]

    def stamp(self, digest: str) -> str:
        return " ".join((*(end.isoformat() for end in self[:4]), digest))

    @classmethod
    def from_stamp(cls, stamp: object) -> Self:
        try:
            first_day, last_day, since, until, _ = str(stamp).split(" ")
            start, end = (datetime.fromisoformat(each).astimezone(UTC) for each in (since, until))
            return cls(date.fromisoformat(first_day), date.fromisoformat(last_day), start, end)
        except (ValueError, OverflowError):
            raise InvalidInputError(f"{checks.shown(stamp)} is not a stamp that SHAREK gave a seating.") from None


def _refuse_over(most: int, count: int, what: str, advice: str) -> None:
    if count > most:
        raise InvalidInputError(f"There are {count:,} {what}; the limit of one seating is {most:,}. {advice}")
