"""A day whose buses and drivers are set by hand, so that its duties do not depend on the solver.

Each shift takes one rider to a train. It leaves Yard 20.5 minutes before the train, and is back 5 minutes before it.

    driver  bus   train  shift                then
    a b     V1    07:30  07:09:30 to 07:25    waits 14.5 min
    a b     V1    08:00  07:39:30 to 07:55    a paid break of 49.5 min
    a b     V2    09:05  08:44:30 to 09:00    an unpaid gap of 3 h 9.5 min
    D2      V1    10:00  09:39:30 to 09:55
    a b     V1    12:30  12:09:30 to 12:25
    (hired) V3    13:30  13:09:30 to 13:25

Driver "a b" signs on at 06:54:30 and works 2 h 21 min. D2 works 30.5 min, and is paid the least, 2 hours.
"""

from dataclasses import replace

from railfeeder.analysis.edited.evaluate import evaluate
from railfeeder.common.clock import format_clock, parse_clock
from support.by_hand import hand_day, to_train
from support.town import write_table

SHIFTS = [
    ("A", "07:30", "V1", "a b"),
    ("B", "08:00", "V1", "a b"),
    ("A2", "09:05", "V2", "a b"),
    ("B2", "10:00", "V1", "D2"),
    ("A3", "12:30", "V1", "a b"),
    ("B3", "13:30", "V3", ""),
]
NAME = "Ann <Driver>"


def shift_rows(party, train, vehicle, driver):
    """The rows of timetable.csv for one such shift."""
    run = {"vehicle": vehicle, "vehicle_type": "taxi" if vehicle == "V3" else "van", "run": party, "driver": driver}
    calls = [("start", "Yard", 1230, ""), ("pickup", party[0], 930, party), ("station", "Central", 480, "")]
    return [
        run | {"call": call, "place": place, "time": format_clock(parse_clock(train) - lead_s), "demand_id": demand_id}
        for call, place, lead_s, demand_id in calls
    ]


def day_for(folder, shifts=SHIFTS, **settings):
    types = [{"name": "van", "vehicles": 2, "seats": 8}, {"name": "taxi", "vehicles": 1, "seats": 4, "hired": True}]
    defaults = {
        "trains": [train for _, train, _, _ in shifts],
        "service": {"start": "07:00", "end": "14:00"},
        "fleet": {"types": types},
        "duties": {"min_paid_hours": 2},
        "costs": {"duty_hour": 30, "bus_hour": 0, "bus_day": 0},
        "solver": {"gap": 0.9},
    }
    return hand_day(folder, [to_train(party, train) for party, train, _, _ in shifts], **defaults | settings)


def score(day, shifts=SHIFTS, instance=None):
    """Return the outcome of these shifts, the rules that they break, and the warnings."""
    path, warnings = day.path.with_name("edited.csv"), []
    write_table(path, [row for shift in shifts for row in shift_rows(*shift)])
    instance = instance or day.instance
    return *evaluate(path, day.inputs, instance, day.plan, day.outcome_settings, warnings.append), warnings


def crewed_day(folder):
    day = day_for(folder)
    day.outcome, broken, _ = score(day)
    assert broken == []
    day.inputs = replace(day.inputs, driver_names={"a b": NAME})
    return day
