"""Random strings of changes to small days. Each replan passes the checker, and `require_continuity`."""

import os

import numpy as np
import pytest

from railfeeder.common.clock import format_clock, parse_clock
from support.replans import Agency
from support.town import STATION, Town, booking, position

TRAINS = [format_clock(7 * 3600 + 1200 * step) for step in range(13)]


def random_booking(rng, name, stations):
    x_m, y_m = int(rng.integers(1, 22)) * 100 + 30, int(rng.integers(2, 12)) * 200 + 5
    row = booking(name, x_m, y_m, str(rng.choice(TRAINS)), int(rng.choice([1, 1, 2, 3, 7])))
    row |= {"direction": str(rng.choice(["to_station", "from_station"])), "station": str(rng.choice(stations))}
    return row | {"person": f"P{rng.integers(8)}" if rng.random() < 0.3 else "", "wheelchairs": int(rng.random() < 0.1)}


def random_agency(folder, rng):
    stations = [STATION, {"name": "North", **position(1900, 2205)}][: rng.integers(1, 3)]
    van = {"name": "van", "vehicles": int(rng.integers(1, 3)), "seats": 4, "range_km": 30, "recharge_min": 25}
    names, periods = (
        [station["name"] for station in stations],
        [{"name": "peak", "start": "08:00", "end": "09:00", "speed_factor": 0.7}],
    )
    settings = {
        "town": Town(12),
        "trains": TRAINS,
        "stations": stations,
        "service": {"start": "07:00", "end": "11:00"},
        "fleet": {"types": [{"name": "bus", "vehicles": int(rng.integers(1, 3)), "seats": 6}, van]},
        "duties": {"enforce": bool(rng.random() < 0.8), "max_hours": 3, "break_after_hours": 1, "break_min": 12},
        "costs": {"duty_hour": 20, "shift": float(rng.choice([0, 5, 60]))},
        "rules": {"promise_min": int(rng.choice([0, 4, 10])), "dwell_s": int(rng.choice([0, 30]))},
        "traffic": {"periods": periods if rng.random() < 0.3 else []},
        "solver": {"gap": 0.3},
    }
    return Agency(folder, [random_booking(rng, f"B{number}", names) for number in range(22)], **settings), names


def change_something(agency, rng, name, stations):
    """Return whether the change may cost anyone their promise."""
    kind, rows = (
        rng.choice(["book", "cancel", "edit", "train", "bus"], p=[0.3, 0.35, 0.05, 0.22, 0.08]),
        agency.bookings,
    )
    if kind == "book" or not rows:
        agency.book(random_booking(rng, name, stations))
    elif kind == "cancel":
        del rows[rng.choice(list(rows))]
    elif kind == "edit":
        rows[rng.choice(list(rows))] |= (
            {"riders": int(rng.integers(1, 5))} if rng.random() < 0.5 else {"train": str(rng.choice(TRAINS))}
        )
    elif kind == "train":
        train = str(rng.choice(TRAINS))
        time = "cancelled" if rng.random() < 0.3 else format_clock(parse_clock(train) + 60 * int(rng.integers(-8, 25)))
        agency.change_train(train, time, str(rng.choice(stations)))
    elif agency.outcome.duties:
        out = agency.settings.setdefault("replan", {}).setdefault("out_of_service", [])
        out.append(str(rng.choice([duty.vehicle for duty in agency.outcome.duties])))
    return kind in ("edit", "train", "bus")


@pytest.mark.parametrize("seed", range(int(os.environ.get("REPLAN_SEEDS", "6"))))
def test_every_replan_is_valid_and_loses_nobody(tmp_path, seed):
    rng = np.random.default_rng(seed)
    agency, stations = random_agency(tmp_path, rng)
    for step, now_s in enumerate(np.sort(rng.integers(6 * 3600, 11 * 3600, 8)).tolist()):
        now, duties = format_clock(now_s), agency.outcome.duties
        if step % 3 == 2:
            assert agency.replan(now).duties == duties
            assert agency.changes == {}
            continue
        harmful = [change_something(agency, rng, f"N{step}-{number}", stations) for number in range(rng.integers(1, 5))]
        agency.replan(now)
        assert any(harmful) or not agency.broken
        out = agency.settings.get("replan", {}).get("out_of_service", [])
        assert not [run for run in agency.outcome.runs if run.vehicle in out and run.depart_s > now_s + 60]
