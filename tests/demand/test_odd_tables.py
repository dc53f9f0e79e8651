"""The town's trains leave and arrive at 07:00, 07:30, 08:00 and 08:30 on 2024-05-15. The platform is 3 minutes away."""

import pytest
import yaml

from railfeeder.common.clock import parse_clock
from railfeeder.common.errors import InputError
from railfeeder.export.summary.warnings import collect_warnings
from support.day import Day
from support.town import booking, position, write_city, write_table


def test_bookings_for_other_days_get_no_bus_and_are_not_riders_left_out(tmp_path):
    rows = [booking("A", 1500, 1595, date=date) for date in ("14/05/2024", "15/05/2024", "16/05/2024")]
    rows += [booking("B", 1500, 1595, date="soon"), booking("C", 1500, 1595, "2024-05-16 07:30")]
    day = Day(write_city(tmp_path, rows))
    assert {name: party.reason for name, party in day.parties.items()} == {
        "A": None,
        "B": "bad_row",
        "C": "no_such_train",
    }
    assert "train is on 2024-05-16, but the service is on 2024-05-15" in day.parties["C"].remedy
    assert day.demand.all_diagnostics[0].dropped["for another day"] == 2
    assert "No bus for 2 bookings in bookings.csv for other days (2024-05-14, 2024-05-16)." in collect_warnings(
        day.outcome
    )


def test_a_booking_that_a_later_row_cancels_and_a_window_on_another_day(tmp_path):
    rows = [
        booking(name, 1500, 1595, status=status)
        for name, status in zip("AABB", ("", "cancelled", "cancelled", ""), strict=True)
    ]
    points = Day(write_city(tmp_path, [*rows, booking("C", 1500, 1595, latest="2024-05-16 07:10")])).points
    assert "is cancelled in row 3" in points["A"].remedy
    assert points["B"].reason is None
    assert "latest is on 2024-05-16" in points["C"].remedy


def test_a_night_booking_may_be_dated_on_the_next_morning(tmp_path):
    rows = [booking("A", 1500, 1595, "00:10", date="2024-05-16"), booking("B", 1500, 1595, "23:30", date="2024-05-16")]
    day = Day(write_city(tmp_path, rows, trains=("23:30", "00:10"), service={"start": "23:00", "end": "01:00"}))
    assert {name: point.train_s for name, point in day.points.items()} == {"A": parse_clock("24:10")}


@pytest.mark.parametrize("method", ["exact", "ga"])
def test_going_home_no_bus_of_a_whole_day_leaves_before_at_station_or_ready_at(tmp_path, method):
    home = {"train": "", "direction": "from_station"}
    rows = [booking("A", 1500, 1595, **home, at_station="07:55"), booking("B", 1100, 795, **home, ready_at="07:55")]
    day = Day(
        write_city(tmp_path, [*rows, booking("C", 305, 1300, "08:30", ready_at="08:05")], solver={"method": method})
    )
    leaves_s = {run.id: run.depart_s for run in day.outcome.runs}
    assert [day.parties[name].train_s for name in "AB"] == [parse_clock("07:30"), parse_clock("08:00")]
    early = [name for name in "AB" if leaves_s[day.parties[name].run] < parse_clock("07:55")]
    assert early == []
    assert day.points["C"].asked.earliest_s == parse_clock("08:05")


@pytest.mark.parametrize("code", ["-666666666", "-9999", "-1", "x", "..."])
def test_a_census_code_for_no_data(tmp_path, code):
    path = write_city(tmp_path, demand={"zones": {"file": "zones.csv", "trip_rate": 0.02, "return_share": 0}})
    write_table(tmp_path / "zones.csv", [{**position(1300, 1300), "population": count} for count in (500, code)])
    demand = Day(path).demand
    diagnostics = demand.all_diagnostics[0]
    assert (demand.drawn[0].zones.read, diagnostics.facts["zones with no count"]) == (500, 1)
    assert f"code for no data, '{code}'" in diagnostics.warnings[0]
    write_table(tmp_path / "zones.csv", [{**position(1300, 1300), "population": -35}])
    with pytest.raises(InputError, match="cannot be negative"):
        Day(path).demand  # noqa: B018


def test_every_table_takes_the_same_description(tmp_path):
    def table(name, ours, *rows):
        lines = [[f"Spalte {at} ł" for at in range(len(ours))], *rows]
        (tmp_path / name).write_bytes("\n".join(";".join(map(str, line)) for line in lines).encode("cp1250"))
        return {"path": name, "encoding": "cp1250", "columns": dict(zip(ours, lines[0], strict=True))}

    def at(*point):
        return position(*point).values()

    settings = {
        "depots": table("d.csv", ("name", "lon", "lat"), ("Győr", *at(700, -5))),
        "traffic": {
            "observed": table(
                "o.csv", ("from_lon", "from_lat", "to_lon", "to_lat", "minutes"), (*at(700, 0), *at(1500, 0), 4)
            )
        },
        "demand": {
            "bookings": table("b.csv", ("id", "lon", "lat", "train"), ("A", *at(1500, 10), "7.45")),
            "zones": {
                "file": table("z.csv", ("lon", "lat", "count"), (*at(1500, 100), 100)),
                "trip_rate": 0.02,
                "profile": [{"start": "07:00", "end": "09:00", "share": 1}],
            },
            "stops": {"fixed": table("s.csv", ("id", "lon", "lat"), ("Ős", *at(1500, -5)))},
        },
    }
    trains = {
        "table": table("t.csv", ("station", "departure"), ("Central", "0745")),
        "changes": table("c.csv", ("station", "train", "time"), ("Central", "07:45", "07:50")),
    }
    path = write_city(tmp_path, **settings)
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"trains": trains}))
    day = Day(path)
    assert (day.points["A"].stop, day.points["A"].train_s) == ("Ős", parse_clock("07:50"))
    assert day.inputs.matrices.leg("Győr", "Ős", None) == (240, 800)
    assert day.demand.all_diagnostics[1].read == 2


def test_a_fault_in_a_tables_description_names_its_key(tmp_path):
    with pytest.raises(InputError, match=r"(?s)demand.bookings.encoding: 'latin99' is no.*did you mean 'sheet'"):
        Day(write_city(tmp_path, demand={"bookings": {"path": "bookings.csv", "encoding": "latin99", "shet": "a"}}))
