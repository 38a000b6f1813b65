import csv
from datetime import datetime
from statistics import fmean, median


def test_real_drives_that_were_not_fitted_on_are_predicted_closely(shared_data, blank, tmp_path):
    header, *lines = (shared_data / "porto" / "drives.csv").read_text().splitlines()
    (seen := tmp_path / "seen.csv").write_text("\n".join([header, *lines[::2]]))

    def error_and_share_on_time():
        times = []
        for row in csv.DictReader([header, *lines[1::2]]):
            ends = [(float(row[f"{end}_lon"]), float(row[f"{end}_lat"])) for end in ("origin", "destination")]
            drive = blank.drive(*ends, leave_at=datetime.fromisoformat(row["depart_at"]))
            times.append((drive.duration.total_seconds(), int(row["duration_s"])))
        return median(abs(told - took) / took for told, took in times), fmean(took <= told for told, took in times)

    blank.network.import_files(shared_data / "porto" / "porto.osm.pbf")
    assert error_and_share_on_time()[0] <= 0.24
    blank.traffic.fit(seen, time_zone="Europe/Lisbon")
    assert error_and_share_on_time()[0] <= 0.19
    blank.traffic.fit(seen, on_time=0.8)
    assert 0.74 <= error_and_share_on_time()[1] <= 0.87
