import json
import shlex
from uuid import uuid4

from sharek.simulation.marked import marked
from tests.support.networks import grid, load
from tests.support.rides import ask, book, offered

SMALL = "--drivers", 60, "--riders", 30, "--duration", "10m", "--json"


def test_the_demo_shows_offers_and_replaces_only_its_own(blank, blank_url, cli, monkeypatch):
    monkeypatch.setattr("sharek.simulation.demo.DRIVERS", 80)
    cli("demo", url=blank_url)
    shown = cli("demo", url=blank_url).stdout
    assert "drivers out" in shown
    command, offers = shown.split("\n$ sharek ")[1].split("\n\n")[:2]
    again = json.loads(cli(*shlex.split(command), "--json", url=blank_url).stdout)["offers"]
    assert [line.split()[0] for line in offers.splitlines()[1:-1]] == [offer["driver_id"] for offer in again] != []
    assert len(blank.drivers.list()) == 80

    someone = blank.drivers.list()[0]
    blank.drivers.register(someone.location, someone.destination, driver_id="mine")
    assert "never replaces" in cli("demo", url=blank_url, status=1).stderr
    assert len(blank.drivers.list()) == 81


def test_the_demo_leaves_your_network_alone_and_yours_clears_its_drivers(blank, blank_url, cli, monkeypatch, at):
    monkeypatch.setattr("sharek.simulation.demo.DRIVERS", 5)
    cli("demo", url=blank_url)
    assert (load(blank, grid(3, at)).removed_drivers, blank.drivers.list()) == ({}, [])
    assert "never replaces" in cli("demo", url=blank_url, status=1).stderr
    assert blank.network.info().edges == 12


def test_a_simulation_is_seeded_and_leaves_the_real_fleet_and_log_as_they_were(service, at, cli, db):
    def stored():
        tables = "driver", "match_log", "offer_log", "booking"
        return [db.execute(f"SELECT t::text FROM sharek.{table} AS t ORDER BY 1").fetchall() for table in tables]

    service.drivers.register(at(2, 6), at(5, 6), driver_id="booked")
    book(service, at(2, 5), at(5, 5))
    service.drivers.register(at(5, 5), at(9, 9), driver_id="free")
    before = stored()
    first, second, other = (json.loads(cli("simulate", *SMALL, "--seed", seed).stdout) for seed in (1, 1, 2))
    assert first == second != other
    assert first["served"] + sum(first["unserved"].values()) == 30
    assert 0 < first["completed"] <= first["served"]
    assert first["mean_wait_s"] <= 300
    assert stored() == before


def test_simulated_and_real_drivers_never_meet(service, at, db):
    simulated = marked(service, {"sharek.simulation": str(uuid4())})
    simulated.drivers.register(at(2, 5), at(5, 5), driver_id="simulated")
    service.drivers.register(at(2, 6), at(5, 6), driver_id="real")
    assert offered(ask(simulated, at(2, 5), at(5, 5))) == [("simulated", 0, 3)]
    assert offered(ask(service, at(2, 5), at(5, 5))) == [("real", 100, 5)]
    assert db.execute("SELECT id FROM sharek.fleet").fetchall() == [("real",)]
    assert db.execute("SELECT sum(requests) FROM sharek.demand_by_hour").fetchone() == (1,)
