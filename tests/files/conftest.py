import pytest

from sharek.files.trips import TripFile
from tests.support.sheets import as_csv, workbook


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "f.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "f.csv"

    return save


@pytest.fixture(params=[as_csv, workbook], ids=["csv", "xlsx"])
def sheet(request, saved):
    """A table, saved in each of the two forms."""
    return lambda *rows: saved(request.param(rows))


@pytest.fixture
def one(sheet):
    """What a row with these cells beside its places is read as, in Berlin."""

    def read(cells, kind=TripFile, **options):
        row = {"id": "a", "lon": 1, "lat": 2, "to_lon": 3, "to_lat": 4} | cells
        [(_, found)] = kind(sheet([*row], [*row.values()]), **{"time_zone": "Europe/Berlin"} | options)
        return found

    return read
