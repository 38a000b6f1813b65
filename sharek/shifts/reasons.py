"""What an unserved person can do about it."""

from sharek.model import WAY_WORDS, Direction, Shift, Unserved, UnservedReason

_MESSAGES: dict[UnservedReason, str] = {
    "off_road": "Home or work is too far from a road where a car may stop. Give a place to meet instead.",
    "too_late": "There is no longer time for the ride {way}.",
    "busy": "The ride {way} would overlap another ride or shift of theirs. Cancel that ride, or join the two shifts.",
    "no_drivers": "No car with a seat to give goes {way} at that time. Allow a longer max_wait, or move the shift.",
    "tags": "No car that goes {way} at that time suits their tags. Require less, or have what its driver requires.",
    "max_detour": "Their home is too far off the way of all who drive {way} then. Give a place to meet on the way.",
    "max_delay": "The ride {way} would delay each driver too long. Meet on their way, or ask one to allow more.",
    "no_seat": "The cars that could take them {way} are needed for others. Allow a longer max_wait or max_delay.",
    "left_out": "The seating that was booked left them out. Seat the day again.",
    "ride_cancelled": "Their ride {way} was cancelled.",
    "stranded": "They are at work, and no car can take them home. Allow a longer max_wait, or find them another way.",
}


def unserved(shift: Shift, reason: UnservedReason, way: Direction | None = None) -> Unserved:
    where = WAY_WORDS[way] if way else "to work and back"
    message = shift.problem if reason == "off_road" and shift.problem else _MESSAGES[reason].format(way=where)
    return Unserved(
        shift_id=shift.id,
        person_id=shift.person_id,
        day=shift.day,
        home=shift.home,
        way=way,
        reason=reason,
        message=message,
    )
