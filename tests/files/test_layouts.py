"""One table of trips, laid out and saved in many ways, always gives the trips that it was made from."""

import random
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from openpyxl.utils import get_column_letter

from sharek import TripPlan
from sharek.files.trips import TripFile
from sharek.model import WEEKDAYS
from tests.support.sheets import Cell, as_csv, workbook

ZONE = ZoneInfo("Europe/Lisbon")
DATES = {"yyyy-mm-dd": "%Y-%m-%d", "dd/mm/yy": "%d/%m/%y", "dd.mm.yyyy": "%d.%m.%Y", "dd-mmm-yy": "%d-%b-%y"}
CLOCKS = {"hh:mm": "%H:%M", "hh:mm:ss": "%H:%M:%S", "hh:mm AM/PM": "%I:%M %p"}


def drawn_plans(chance):
    for person in range(chance.randint(1, 4)):
        home, requires = (chance.randint(-900, -800) / 100, chance.randint(3800, 3900) / 100), chance.random() < 0.5
        for number in range(chance.randint(1, 3)):
            day = date(2036, 1, 1) + timedelta(chance.randrange(360))
            leaves = datetime.combine(day, time(chance.randint(3, 23), chance.randrange(60)), ZONE)
            first = chance.randrange(5)
            yield TripPlan(
                home,
                (-9.125, 38.75),
                trip_id=f"{10 * person + number:04}",
                driver_id=f"p{person}",
                depart_at=leaves,
                arrive_by=leaves + timedelta(minutes=chance.randint(20, 90)),
                flex=timedelta(minutes=chance.randint(1, 19)),
                weekdays=WEEKDAYS[first : chance.randint(first + 1, 5)],
                requires=("staff",) * requires,
            )


def groups_of(chance, mark):
    """Each group's heading, and its columns' headings with their cells."""
    (day_format, day), (clock_format, clock) = chance.choice([*DATES.items()]), chance.choice([*CLOCKS.items()])

    def place(name):
        def axis(at):
            return lambda plan: Cell(value := getattr(plan, name)[at], "General", str(value).replace(".", mark))

        return {"lon": axis(0), "lat": axis(1)}

    def clock_of(name):
        def cell(plan):
            since = getattr(plan, name) - plan.depart_at.replace(hour=0, minute=0)  # It may pass midnight.
            return Cell(since / timedelta(days=1), clock_format, getattr(plan, name).strftime(clock))

        return cell

    flex = chance.choice(
        [
            {"(min)": lambda plan: plan.flex.seconds // 60},
            {"": lambda plan: Cell(plan.flex.seconds // 60, '0 "min"', f"{plan.flex.seconds // 60} min")},
            {"": lambda plan: Cell(plan.flex, "[h]:mm:ss", str(plan.flex))},
        ]
    )
    return {
        "Trip": {"": lambda plan: Cell(int(plan.trip_id), "0000", plan.trip_id)},
        "Driver": {"": lambda plan: plan.driver_id},
        "Home": place("origin"),
        "Work": place("destination"),
        "Departure": {
            "date": lambda plan: Cell(plan.depart_at.date(), day_format, plan.depart_at.strftime(day)),
            "time": clock_of("depart_at"),
        },
        "Arrive by": {"": clock_of("arrive_by")},
        "Flex": flex,
        "Runs": {day.title(): lambda plan, day=day: "x" * (day in plan.weekdays) for day in WEEKDAYS[:5]},
        "Requires": {"": lambda plan: " ".join(plan.requires)},
    }


def laid_out(chance, plans, mark):
    """The rows, and the ranges of like cells that may be merged, each as its top, left, bottom and right."""
    groups = [*groups_of(chance, mark).items()]
    chance.shuffle(groups)
    columns = [(group, name, cell) for group, own in groups for name, cell in own.items()]
    rows, ranges = [["Carpool"], []] * chance.randint(0, 1), []
    if chance.random() < 0.5:
        rows.append([f"{group}{chance.choice(' _' + chr(10))}{name}" for group, name, _ in columns])
    else:
        rows.append([group * (place == 0) for group, own in groups for place in range(len(own))])
        rows.append([name for _, name, _ in columns])
    for person in dict.fromkeys(plan.driver_id for plan in plans):
        rows += [[f"Ward {person}"], []] * chance.randint(0, 1)
        top = len(rows)
        for plan in (plan for plan in plans if plan.driver_id == person):
            rows.append([cell(plan) for _, _, cell in columns] + ["", "see the porter"] * chance.randint(0, 1))
            ticks = [place for place, cell in enumerate(rows[-1]) if cell == "x"]
            ranges.append((len(rows) - 1, ticks[0], len(rows) - 1, ticks[-1]))
        shared = (place for place, (group, _, _) in enumerate(columns) if group in ("Driver", "Home", "Requires"))
        ranges += [(top, place, len(rows) - 1, place) for place in shared]
    return rows + [["Total"]] * chance.randint(0, 1), ranges


@pytest.mark.parametrize("seed", range(60))
def test_a_table_reads_the_same_in_every_layout_and_form(saved, seed):
    chance = random.Random(seed)
    plans, (separator, mark) = [*drawn_plans(chance)], chance.choice([",.", ";,", "\t."])
    rows, ranges = laid_out(chance, plans, mark)
    merged = [f"{get_column_letter(a + 1)}{top + 1}:{get_column_letter(b + 1)}{end + 1}" for top, a, end, b in ranges]
    text = as_csv(rows, separator).encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"]))
    for content in text, workbook(rows), workbook(rows, merged=merged):
        assert [plan for _, plan in TripFile(saved(content), None, ZONE, "dmy")] == plans
