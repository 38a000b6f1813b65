"""What the stored network looks like."""

import random

from sharek.db.session import Session
from sharek.model import Network, Point


def network_info(session: Session) -> Network:
    return session.read(Network, "network")[0]


def points_on_roads(session: Session, count: int, chance: random.Random) -> list[Point]:
    """Where a car may stop. Edges are about equally likely, so points are dense where streets are."""
    edges, places = ([chance.random() for _ in range(count)] for _ in range(2))
    return [Point(*row) for row in session.rows("points_on_roads", edge_fractions=edges, line_fractions=places)]
