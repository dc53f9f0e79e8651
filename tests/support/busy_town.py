"""Simulated days in the invented town, with two stations, two depots and one-way streets."""

import random

from support.town import STATION, Town, booking, position, write_city

TRAINS = ("07:00", "07:20", "07:40", "07:45", "08:05", "08:25")
STATIONS = [{**STATION, "bays": 1}, {"name": "North", **position(1500, 1605)}]
DEPOTS = [{"name": "Yard", **position(700, -5)}, {"name": "Shed", **position(1605, 1100)}]
MIXED = {
    "trains": ("07:00", "07:30", "08:00", "09:30", "10:00", "12:00", "12:30", "13:00"),
    "service": {"start": "07:00", "end": "13:00"},
    "fleet": {
        "types": [
            {"name": "minibus", "vehicles": 1, "seats": 12, "costs": {"bus_day": 90, "bus_km": 1.5}},
            {
                "name": "electric van",
                "vehicles": 2,
                "seats": 6,
                "wheelchair_spaces": 0,
                "depot": "Yard",
                "range_km": 16,
                "recharge_min": 45,
                "costs": {"bus_day": 30, "bus_km": 0.1},
            },
            {"name": "school bus", "vehicles": 1, "seats": 20, "available": {"start": "09:00", "end": "11:00"}},
        ]
    },
    "duties": {"enforce": True, "max_hours": 3.5, "break_after_hours": 1.5, "break_min": 20},
    "rules": {"max_ride_factor": 2, "max_ride_extra_min": 10},
    "costs": {"currency": "EUR", "bus_hour": 5, "duty_hour": 12, "shift": 20},
    "solver": {"gap": 0.2},
}
"""Vehicle types, a range and enforced duties, all tight enough to bind."""


def busy_city(folder, seed, *, trains=TRAINS, count=24, home_share=0.5, **settings):
    """Write a city of two stations and two depots, whose bookings go either way at random."""
    rng, town = random.Random(seed), Town(9)
    for x_m in range(0, 1600, 200):
        town.way((x_m, 800), (x_m + 200, 800), oneway="yes")
        town.way((600, x_m), (600, x_m + 200), oneway="-1")
    bookings = []
    for number in range(count):
        train = trains[number % len(trains)]
        home = rng.random() < home_share
        row = booking(f"B{number}", rng.uniform(0, 1600), rng.uniform(0, 1600), train, rng.randint(1, 3))
        row |= {"direction": "from_station" if home else "to_station", "station": rng.choice(STATIONS)["name"]}
        bookings.append(row | {"wheelchairs": 1 if number % 7 == 0 else 0})
    defaults = {
        "stations": STATIONS,
        "depots": DEPOTS,
        "demand": {"bookings": "bookings.csv", "mark_simulated": True},
        "fleet": {"vehicles": 5, "seats": 8},
        "solver": {"gap": 0.2},
    }
    return write_city(folder, bookings, town, trains, **defaults | settings)
