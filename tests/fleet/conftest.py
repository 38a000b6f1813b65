"""What several modules of the fleet's tests start from."""

import pytest

from tests.support.commute import SATURDAY


@pytest.fixture
def clock(sharek_clock):
    """Stopped on the Saturday before the commute's week."""
    sharek_clock.set(SATURDAY)
    return sharek_clock
