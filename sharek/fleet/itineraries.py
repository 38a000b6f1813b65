"""What is left of a run."""

from collections.abc import Sequence

from sharek.db.session import Row, Session
from sharek.model import Itinerary, Point, Stop


def itinerary_of(session: Session, rows: Sequence[Row]) -> Itinerary:
    """`rows` are those of the query `itinerary`."""
    from sharek.network.routes import leg_through

    stops = tuple(
        Stop(
            kind=row.kind,
            location=Point(row.lon, row.lat),
            at=row.at,
            on_board=row.on_board,
            booking_id=row.booking_id,
            rider_id=row.rider_id,
            due_at=row.due_at,
        )
        for row in rows
    )
    run = rows[0]
    points = [stop.location for stop in stops]
    return Itinerary(
        run_id=run.run_id,
        driver_id=run.driver_id,
        trip_id=run.trip_id,
        run_date=run.run_date,
        stops=stops,
        route=leg_through(session, points, run.heading, fastest=True, starts_at_stop=run.has_left),
    )
