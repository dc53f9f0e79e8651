import csv
import re

import numpy as np
import pytest
import requests

from railfeeder.cli import main
from railfeeder.common.errors import InputError
from railfeeder.common.geo import distance_m
from railfeeder.config.driving import Matrix
from railfeeder.travel.build import LegToDraw, draw_legs
from railfeeder.travel.osrm import Osrm, OsrmWaypoint
from support import osrm
from support.day import Day
from support.town import Town, booking, position, write_city, write_flat_city, write_table

# From the depot, east along the bottom street with no turn.
STRAIGHT = [booking("A", 1500, -5)]
STRAIGHT_S = 800 / 23 * 3.6


def test_periods_have_their_own_times_and_slots(tmp_path):
    periods = [{"name": "peak", "start": "07:30", "end": "08:00", "speed_factor": 0.5}]
    day = Day(
        write_city(
            tmp_path,
            [*STRAIGHT, booking("B", 1300, -5, "08:00")],
            traffic={"periods": periods},
            rules={"sparse_min": 60},
        )
    )
    assert day.inputs.matrices.leg("Yard", "A", None) == (round(STRAIGHT_S), 800)
    assert day.inputs.matrices.leg("Yard", "A", "peak") == (round(2 * STRAIGHT_S), 800)
    runs = sorted(day.plan.runs, key=lambda run: run.depart_s)
    assert [day.instance.slot_by_id[run.slot].period for run in runs] == [None, "peak"]


def test_speeds_follow_the_observed_journeys(tmp_path):
    ends = {
        f"{end}_{axis}": value for end, x_m in (("from", 700), ("to", 1500)) for axis, value in position(x_m, 0).items()
    }
    write_table(tmp_path / "timed.csv", [{**ends, "minutes": minutes} for minutes in (3, 4, 40)])
    day = Day(write_city(tmp_path, STRAIGHT, traffic={"observed": "timed.csv"}))
    assert day.inputs.matrices.leg("Yard", "A", None) == (240, 800)


def test_the_users_own_matrix(tmp_path):
    legs = [
        ("Yard", "A", 100, 1000),
        ("A", "Central", 200, 2000),
        ("Central", "Yard", 50, 500),
        ("Central", "A", "", ""),
    ]
    rows = [dict(zip(("from", "to", "time_s", "distance_m"), leg, strict=True)) for leg in legs]
    write_table(tmp_path / "own.csv", rows)
    (run,) = Day(write_city(tmp_path, STRAIGHT, matrix={"file": "own.csv"})).outcome.runs
    assert (run.arrive_s - run.depart_s, run.distance_m) == (115 + 30 + 230, 3000)
    with pytest.raises(InputError, match="no row for 1 place.*'B'.*places.csv"):
        Day(write_city(tmp_path, [*STRAIGHT, booking("B", 5, 500)], matrix={"file": "own.csv"})).inputs  # noqa: B018


def test_the_matrix_command(tmp_path, capsys):
    points = {"a": (100, 395), "=b": (500, 395), "far": (5000, 0)}
    write_table(tmp_path / "points.csv", [{"id": name, **position(*point)} for name, point in points.items()])
    assert (
        main(["matrix", str(Town().write(tmp_path)), str(tmp_path / "points.csv"), "-o", str(tmp_path / "out.csv")])
        == 0
    )
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert rows[:4] == [
        ["from", "to", "time_s", "distance_m"],
        ["a", "a", "0", "0"],
        ["a", "'=b", "63", "400"],
        ["a", "far", "", ""],
    ]
    assert len(rows) == 10
    assert "row 4: is 4,200 m from any street" in capsys.readouterr().err


def test_the_matrix_command_takes_a_description_of_its_table(tmp_path, capsys):
    rows = "".join("{};{lon};{lat}\n".format(name, **position(x_m, 395)) for name, x_m in (("Győr", 100), ("b", 500)))
    (tmp_path / "p.csv").write_bytes(f"Név;lon;lat\n{rows}".encode("cp1250"))
    words = ["matrix", str(Town().write(tmp_path)), str(tmp_path / "p.csv"), "-o", str(tmp_path / "out.csv")]
    assert main([*words, "--encoding", "cp1250", "--column", "id=Név"]) == 0
    assert "Győr,b,63,400" in (tmp_path / "out.csv").read_text(encoding="utf-8")
    assert main([*words, "--column", "id"]) == 2
    assert "NAME=HEADER" in capsys.readouterr().err


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """The town for the real OSRM, with an island off to the south."""
    if not osrm.PYTHON.exists():
        pytest.skip("needs osrm-bindings in .venv-osrm, or OSRM_PYTHON")
    folder, town = tmp_path_factory.mktemp("osrm"), Town(9)
    town.way((0, -3000), (500, -3000))
    (folder / "in").mkdir()
    return osrm.prepare(town.write(folder / "in"), folder)


@pytest.fixture(scope="module")
def server(prepared):
    with osrm.serving(prepared, "--max-table-size", "4") as url:
        yield url


def test_osrm_hangs_up_on_a_long_url_and_the_block_is_halved(prepared):
    start, end = (OsrmWaypoint(*position(x_m, 0).values(), 90) for x_m in (100, 500))
    with osrm.serving(prepared, "--max-table-size", "100") as url:
        with pytest.raises(requests.ConnectionError):
            requests.get(f"{url}/table/v1/driving/{';'.join(['10.001000,0.001000'] * 3000)}")
        _, metres = Osrm(Matrix(osrm=url, osrm_table_size=10_000)).table([start] * 3000, [end])
    assert metres == pytest.approx(np.full((3000, 1), 400), abs=5)
    with pytest.raises(InputError, match="Is it running"):
        Osrm(Matrix(osrm=url)).table([start, end])


def test_osrm_tables_come_in_blocks_that_it_accepts(server, tmp_path):
    bookings = [booking(f"B{number}", 200 * number + 100, 395) for number in range(7)]
    day = Day(write_city(tmp_path, bookings, matrix={"osrm": server}, solver={"method": "ga"}))
    matrices, places = day.inputs.matrices, day.demand.places
    for origin, destination in ((2, 8), (8, 3), (0, 5)):
        ends = ";".join(f"{places[at].lon},{places[at].lat}" for at in (origin, destination))
        (route,) = requests.get(f"{server}/route/v1/driving/{ends}?bearings=90,45;90,45").json()["routes"]
        leg = LegToDraw(places[origin].id, places[destination].id, None)
        assert matrices.leg(*leg) == pytest.approx((route["duration"], route["distance"]), abs=1)
        line = draw_legs(day.network, places, matrices.metadata, day.config.matrix, [leg])[leg]
        assert distance_m(*line[:-1].T, *line[1:].T).sum() == pytest.approx(route["distance"], rel=0.01)
    assert day.outcome.figures.riders_served == 7


def test_osrm_null_cells(server):
    waypoints = [OsrmWaypoint(*position(*point).values(), 90) for point in ((100, 0), (500, 0), (100, -3000))]
    time_s, _ = Osrm(Matrix(osrm=server)).table(waypoints)
    assert np.isnan(time_s[0]).tolist() == [False, False, True]


def test_osrm_that_holds_another_region(server):
    away = [OsrmWaypoint(*position(35_600 + x_m, 0).values(), 90) for x_m in (0, 300)]
    with pytest.raises(InputError, match=r"moved 2 of 2 stops by up to 34\.3 km.*another region"):
        Osrm(Matrix(osrm=server)).table(away)
    near = [OsrmWaypoint(*position(x_m, 0).values(), 90) for x_m in (100, 500)]
    assert np.isnan(Osrm(Matrix(osrm=server)).table([*near, away[0]])[0][0]).tolist() == [False, False, True]


@pytest.mark.parametrize("method", ["exact", "ga"])
@pytest.mark.parametrize("direction", ["to_station", "from_station"])
@pytest.mark.parametrize("blank", ["Yard>A Central>A", "A>Yard A>Central", "Yard>A", "Central>Yard", "Yard>Central"])
def test_the_marker_of_no_route_never_shows_in_a_remedy(tmp_path, blank, direction, method):
    path = write_flat_city(tmp_path, [booking("A", 1500, -5, direction=direction)], solver={"method": method})
    rows = list(csv.DictReader((tmp_path / "matrix.csv").read_text().splitlines()))
    write_table(tmp_path / "matrix.csv", [row for row in rows if f"{row['from']}>{row['to']}" not in blank.split()])
    outcome = Day(path).outcome
    assert not re.search(r"\d{4}|\d,\d{3}|e\+", outcome.parties[0].remedy or "")
    assert sum(run.distance_m for run in outcome.runs) < 100_000


def test_a_server_that_is_not_osrm(server):
    with pytest.raises(InputError, match="matrix.osrm"):
        Osrm(Matrix(osrm=f"{server}/wrong/place")).table([OsrmWaypoint(10, 0, 90)] * 2)
