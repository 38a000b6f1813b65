"""A person's rides and drives, as iCalendar. It has nobody else's places, and no notes, which may name those."""

from datetime import UTC, datetime

from icalendar import Calendar, Event

from sharek.db.session import Row, Session
from sharek.model import WAY_WORDS


def calendar_text(session: Session, person_id: str) -> str:
    calendar = Calendar()
    for name, value in (("version", "2.0"), ("prodid", "-//SHAREK//Rides//EN"), ("x-wr-calname", "Rides")):
        calendar.add(name, value)
    for row in session.rows("calendar", person_id=person_id):
        calendar.add_component(_entry(row))
    return str(calendar.to_ical().decode())


def _entry(row: Row) -> Event:
    where = f" {WAY_WORDS[row.way]}" if row.way else ""
    company = f" with {', '.join(row.with_ids)}" if row.with_ids else ""
    start, end = _in_utc(row.starts_at), _in_utc(row.ends_at or row.starts_at)
    properties = {
        "uid": f"{row.kind}-{row.id}@sharek",
        "sequence": row.sequence,
        "dtstamp": _in_utc(row.changed_at),
        "dtstart": start,
        "dtend": end if end > start else None,
        "status": row.status.upper(),
        "summary": f"{row.kind.capitalize()}{where}{company}",
        "geo": row.location and (row.location.lat, row.location.lon),
    }
    entry = Event()
    for name, value in properties.items():
        if value is not None:
            entry.add(name, value)
    return entry


def _in_utc(at: datetime) -> datetime:
    return at.astimezone(UTC).replace(microsecond=0)
