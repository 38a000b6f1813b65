import pytest


@pytest.fixture(autouse=True)
def _stopped(clock):
    """Every test here starts on the same Saturday."""
