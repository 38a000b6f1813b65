"""Real cities' requests, and the answers that were found for them independently."""

import json

import pytest

from sharek.files.requests import RequestFile
from tests.support.programs import SHAREK, run


def requests_of(city, kind):
    return [row for _, row in RequestFile(city / f"requests-{kind}.csv")]


def assert_expected(city, kind, lines):
    """Within the rounding that the expected answers allow for."""

    def offers(rows, near):
        return {
            row["request_id"]: [(o["driver_id"], near(o["wait_s"], 0.2), near(o["price"], 0.01)) for o in row["offers"]]
            for row in rows
        }

    expected = map(json.loads, (city / f"expected-{kind}.jsonl").read_text().splitlines())
    assert offers(lines, lambda value, _: value) == offers(
        expected, lambda value, slack: pytest.approx(value, abs=slack)
    )


def assert_command_line_is_right(url, city, kind):
    printed = run(SHAREK, "match", "--requests", city / f"requests-{kind}.csv", "--json", "--database", url)
    assert_expected(city, kind, map(json.loads, printed.splitlines()))
