from tests.fleet.conftest import clock

__all__ = ["clock"]
