import pytest

from tests.support.commute import SATURDAY


@pytest.fixture(autouse=True)
def clock(sharek_clock):
    """Stopped on the Saturday before the commute's week, so the horizon ends on the second Sunday after its Monday."""
    sharek_clock.set(SATURDAY)
    return sharek_clock
