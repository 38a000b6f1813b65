from datetime import timedelta

import pytest

from sharek import Sharek
from tests.support.rides import forget_activity


@pytest.fixture(scope="session")
def empty_san_francisco(shared_data, sharek_new_database):
    """The roads are imported once. Each call takes all else away, and gives the database's URL."""
    url = sharek_new_database()
    with Sharek.connect(url) as service:
        service.network.import_files(*(shared_data / "san-francisco").glob("*.zip"))

    def emptied():
        with Sharek.connect(url) as service:
            forget_activity(service)
            service.traffic.clear()
            service.settings.update(stop_time=timedelta(0))
        return url

    return emptied
