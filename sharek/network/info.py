"""What the stored network looks like."""

import random

from sharek.db.session import Session
from sharek.model import Network, Point


def network_info(session: Session) -> Network:
    source, at, vertices, edges, one_way, km, speed, hubs, bounds, dropped = session.rows("network")[0]
    return Network(
        source=source,
        imported_at=at,
        vertices=vertices,
        edges=edges,
        one_way_edges=one_way,
        length_km=km,
        speed_kmh=speed,
        mean_hubs=hubs,
        bounds=tuple(bounds),
        dropped=dropped,
    )


def points_on_roads(session: Session, count: int, chance: random.Random) -> list[Point]:
    """Every edge is as likely as any other, so points are dense where streets are."""
    edges, places = ([chance.random() for _ in range(count)] for _ in range(2))
    return [Point(*row) for row in session.rows("points_on_roads", edge_fractions=edges, line_fractions=places)]
