"""A town whose drives are round numbers, the same both ways, so that a day in it can be worked out by hand."""

from support.day import Day
from support.town import booking, write_city, write_table

LEGS_MIN = {
    ("Yard", "Central"): 2,
    ("Yard", "A"): 5,
    ("Yard", "B"): 5,
    ("Central", "A"): 7,
    ("Central", "B"): 7,
    ("A", "B"): 3,
}
"""Every drive is at 30 km/h, so a minute is 500 m."""
HOMES = {"A": (1500, -5), "B": (1500, 795)}


def to_train(name, train, riders=1, **more):
    """A booking at the stop that its name starts with. The first at each stop must have just that letter."""
    return booking(name, *HOMES[name[0]], train, riders, **more)


def home_from(name, train, riders=1, **more):
    return to_train(name, train, riders, direction="from_station", **more)


def hand_city(folder, bookings, legs_min=LEGS_MIN, rules=(), **settings):
    """With the usual trains, a bus is at Central 8 minutes from each: 3 to walk, and a margin of 5."""
    folder.mkdir(parents=True, exist_ok=True)
    absent = set(HOMES) - {row["id"] for row in bookings}
    rows = [
        {"from": origin, "to": destination, "time_s": 60 * minutes, "distance_m": 500 * minutes}
        for ends, minutes in legs_min.items()
        for origin, destination in (ends, ends[::-1])
        if not absent & set(ends)
    ]
    write_table(folder / "drives.csv", rows)
    defaults = {
        "matrix": {"file": "drives.csv"},
        "demand": {"bookings": "bookings.csv", "stops": {"choice_walk_m": 0}},
        "rules": {"recovery_percent": 0, **dict(rules)},
        "solver": {"gap": 0},
    }
    return write_city(folder, bookings, **defaults | settings)


def hand_day(folder, bookings, **settings):
    return Day(hand_city(folder, bookings, **settings))


def both_ways(folder, **settings):
    """One run leaves Central at 07:08, sets B down at 07:15:30, picks A up at 07:24:30, and is back at 07:32."""
    defaults = {"trains": ("07:00", "07:40"), "costs": {"rider_hour": 100}}
    return hand_day(folder, [to_train("A", "07:40"), home_from("B", "07:00", 2)], **defaults | settings)
