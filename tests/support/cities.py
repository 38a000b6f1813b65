"""Real cities' requests, and the answers that were found for them independently."""

import json

import pytest

from sharek.files.requests import RequestFile
from tests.support.programs import SHAREK, environment, run


def requests_of(city, kind):
    return [row for _, row in RequestFile(city / f"requests-{kind}.csv")]


def assert_expected(city, kind, lines, every=1):
    """Within the rounding that the expected answers allow for. Those list exact ties in any order."""
    answers = {line["request_id"]: line["offers"] for line in lines}
    for expected in map(json.loads, (city / f"expected-{kind}.jsonl").read_text().splitlines()[::every]):
        offers = answers[expected["request_id"]]
        assert offers == sorted(offers, key=lambda offer: (offer["wait_s"], offer["driver_id"]))
        assert {o["driver_id"]: (o["wait_s"], o["price"]) for o in offers} == {
            o["driver_id"]: (pytest.approx(o["wait_s"], abs=0.2), pytest.approx(o["price"], abs=0.01))
            for o in expected["offers"]
        }, expected["request_id"]


def assert_command_line_is_right(url, city, kind, *options, requests=None, every=1, **variables):
    requests = requests or city / f"requests-{kind}.csv"
    command = SHAREK, "match", "--requests", requests, "--json", "--database", url, *options
    assert_expected(city, kind, map(json.loads, run(*command, env=environment(**variables)).splitlines()), every)


def assert_a_sample_is_right_on_roads(url, city, kind, folder, every):
    header, *rows = (city / f"requests-{kind}.csv").read_text().splitlines()
    (sample := folder / "sample.csv").write_text("\n".join([header, *rows[::every]]))
    assert_command_line_is_right(url, city, kind, "--distances", "roads", requests=sample, every=every)
