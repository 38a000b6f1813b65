"""Who rides with whom, and asking for every offer."""

import pytest

from sharek import ConflictError, InvalidInputError, OfferUnavailableError, Registration, limits
from tests.support.commute import MINUTE, MONDAY, SATURDAY, at, book, match, plan
from tests.support.rides import ask, offered

RIDE = at(2, 5), at(5, 5)


def register(service, driver_id, east_km, **terms):
    return service.drivers.register(at(east_km, 5), at(9, 5), driver_id=driver_id, **terms)


def test_tags_are_settled_before_the_skyline(rides, db):
    register(rides, "stranger", 2)
    register(rides, "picky", 1, tags=["staff", "ramp"], requires=["woman"])
    register(rides, "colleague", 0, tags=["staff"], requires=["staff"])
    assert offered(ask(rides, *RIDE, tags=["staff"], requires=["staff"])) == [("colleague", 200, 3)]
    assert offered(ask(rides, *RIDE, tags=["woman", "staff"], requires=["staff"])) == [("picky", 100, 3)]
    found = ask(rides, *RIDE, tags=["Staff"], requires=["staff"], explain=True)
    assert (found.reason, {fate for _, fate in found.explanation.fates.values()}) == ("tags", {"unavailable"})
    logged = db.execute("SELECT tags, requires FROM sharek.match_log WHERE reason = 'tags'")
    assert logged.fetchall() == [(["Staff"], ["staff"])]
    untagged = (
        "SELECT driver_id FROM sharek.match(ST_Point(%s, %s), ST_Point(%s, %s), '10 min', 20, exclude => '{stranger}')"
    )
    assert db.execute(untagged, [*RIDE[0], *RIDE[1]]).fetchall() == []


@pytest.mark.parametrize("changes", [{"tags": []}, {"requires": ["woman"]}])
def test_tags_are_settled_again_at_booking(service, sharek_clock, changes):
    sharek_clock.set(SATURDAY)
    register(service, "live", 0, tags=["ramp"])
    plan(service, tags=["ramp"])
    matches = {"live": ask(service, *RIDE, requires=["ramp"]), "d": match(service, requires=["ramp"])}
    register(service, "live", 0, **changes)
    service.trips.change("t", **changes)
    for driver_id, found in matches.items():
        with pytest.raises(OfferUnavailableError) as refusal:
            service.bookings.create(found.id, driver_id)
        assert refusal.value.reason == "tags"


def test_a_run_keeps_the_tags_that_its_riders_require(service, sharek_clock):
    sharek_clock.set(MONDAY - 5 * MINUTE)
    plan(service, tags=["ramp", "quiet"])
    booking = book(service, requires=["ramp"], max_delay=MINUTE)
    assert offered(match(service, max_delay=MINUTE)) == [("d", 200, 3)]  # A fellow rider need not have them.
    with pytest.raises(ConflictError, match=f"{booking.id}.*requires the tag 'ramp'"):
        service.trips.change("t", tags=["quiet"])
    service.trips.change("t", tags=["ramp"], requires=["staff"])
    for driver in service.trips.start("t"), register(service, "d", 0):
        assert (driver.tags, driver.requires) == (("ramp",), ("staff",))
    with pytest.raises(ConflictError, match="requires the tag 'ramp'"):
        register(service, "d", 0, tags=[])


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ("staff", "must be a list"),
        ([""], "not empty"),
        ([1], "must be text"),
        (["x" * 65], "limit is 64"),
        (map(str, range(99)), "over 32"),
    ],
)
def test_bad_tags_are_refused(service, bad, words):
    with pytest.raises(InvalidInputError, match=f"requires .*{words}"):
        register(service, "d", 0, requires=bad)
    with pytest.raises(InvalidInputError, match=f"tags .*{words}"):
        ask(service, *RIDE, tags=bad)


def test_every_offer_comes_by_wait_price_and_id_and_any_can_be_booked(rides, db, monkeypatch):
    rides.drivers.register_many(
        Registration(at(*origin), at(*goal), name)
        for name, origin, goal in [
            ("a", (1, 5), (4, 5)),
            ("c", (1, 5), (9, 5)),
            ("b", (1, 5), (9, 5)),
            ("d", (0, 5), (9, 5)),
        ]
    )
    everyone = [("b", 100, 3), ("c", 100, 3), ("a", 100, 5), ("d", 200, 3)]
    for most in 4, 3:
        monkeypatch.setattr(limits, "MAX_OFFERS", most)
        found = ask(rides, *RIDE, skyline=False)
        assert (offered(found), found.is_truncated) == (everyone[:most], most == 3)
    assert rides.bookings.create(found.id, "a").price == 5
    logged = db.execute("SELECT skyline, is_truncated, offers FROM sharek.match_log ORDER BY offers")
    assert logged.fetchall() == [(False, True, 3), (False, False, 4)]


def test_a_list_of_every_offer_that_is_cut_still_holds_the_skyline(service, at, monkeypatch):
    ways = [((2, 5), (2, 9))] * 4 + [((1, 5), (5, 7))] * 2 + [((0, 5), (9, 5))] * 2
    for number, (start, end) in enumerate(ways):
        service.drivers.register(at(*start), at(*end), driver_id=f"d{number}", seats=1)
    service.drivers.register(at(2, 5), at(4, 9), driver_id="soonest")
    best = ask(service, *RIDE).offers
    assert [offer.driver_id for offer in best] == ["soonest", "d4", "d5"]
    service.drivers.register(at(2, 8), at(5, 5), driver_id="late and as cheap")
    for most, beaten in ((5, ["d0", "d1"]), (3, []), (1, [])):
        monkeypatch.setattr(limits, "MAX_OFFERS", most)
        found = ask(service, *RIDE, skyline=False)
        assert ([offer.driver_id for offer in found.offers], found.is_truncated) == (
            ["soonest", *beaten, "d4", "d5"],
            True,
        )
