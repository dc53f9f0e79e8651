import pytest

from railfeeder.common.errors import InputError
from railfeeder.config.load import load_project
from support.town import write_city

VAN = {"name": "van", "vehicles": 3, "seats": 8}
TAXI = {"name": "taxi", "vehicles": 2, "seats": 4}
NEWER_KEYS = {
    "fleet.types": {"fleet": {"types": [VAN]}},
    "duties.enforce": {"duties": {"enforce": True}},
    "costs.shift": {"costs": {"shift": 40}},
    "costs.duty_hour": {"costs": {"duty_hour": 30}},
    "rules.max_ride_factor": {"rules": {"max_ride_factor": 2}},
    "rules.max_ride_extra_min": {"rules": {"max_ride_extra_min": 0}},
    "rules.recovery_percent": {"rules": {"recovery_percent": 10}},
    "rules.walk_weight": {"rules": {"walk_weight": 2}},
    "rules.crossing_s": {"rules": {"crossing_s": 60}},
    "demand.stops.choice_walk_m": {"demand": {"bookings": "bookings.csv", "stops": {"choice_walk_m": 150}}},
}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fleet": {"vehicles": 2}}, "fleet: has no seats; give vehicles and seats, or types"),
        ({"fleet": {"seats": 8, "types": [VAN]}}, "each type gives its own vehicles, seats"),
        ({"fleet": {"types": [VAN, VAN]}}, "the type 'van' is listed twice"),
        ({"fleet": {"types": [VAN | {"vehicles": 0}]}}, "no type has a vehicle"),
        ({"fleet": {"types": [VAN | {"rang_km": 9}]}}, r"fleet.types\[1\].rang_km: .* did you mean 'range_km'"),
        ({"fleet": {"types": [VAN | {"recharge_min": 90}]}}, "recharge_min needs range_km"),
        ({"fleet": {"types": [VAN | {"depot": "Yrad"}]}}, "there is no depot 'Yrad'; give one of 'Yard'"),
        ({"fleet": {"types": [VAN | {"available": {"start": "9:00", "end": "09:00"}}]}}, "start and end are the same"),
        ({"fleet": {"types": [VAN | {"costs": {"shift": 1e6}}]}}, r"types\[1\].costs: .* one currency"),
        ({"rules": {"max_ride_factor": 0.5}}, "max_ride_factor: should be greater than or equal to 1"),
        ({"sweep": {"vehicles": [1], "type": "van"}}, "sweep.type: the fleet lists no types"),
        ({"sweep": {"vehicles": [1]}, "fleet": {"types": [VAN, TAXI]}}, "sweep.type: .* give one of 'van', 'taxi'"),
    ],
)
def test_a_fault_names_the_key_and_the_remedy(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        load_project(write_city(tmp_path, **settings))


@pytest.mark.parametrize("key", NEWER_KEYS)
def test_the_papers_rules_refuse_a_newer_key_by_name(tmp_path, key):
    settings = NEWER_KEYS[key]
    assert not load_project(write_city(tmp_path, **settings)).config.one_way
    assert not load_project(write_city(tmp_path, **settings, solver={"method": "ga"})).config.one_way
    with pytest.raises(InputError, match=f"{key}: paper rules cannot honour it"):
        load_project(write_city(tmp_path, **settings | {"rules": settings.get("rules", {}) | {"kind": "paper"}}))


def test_they_accept_one_that_is_switched_off(tmp_path):
    settings = {
        "duties": {"enforce": False},
        "costs": {"currency": "EUR", "shift": 0},
        "rules": {"kind": "paper", "recovery_percent": 0},
        "demand": {"bookings": "bookings.csv", "stops": {"choice_walk_m": 0}},
    }
    assert load_project(write_city(tmp_path, **settings)).config.one_way


def test_a_sweep_varies_one_type_and_keeps_the_others(tmp_path):
    project = load_project(
        write_city(tmp_path, fleet={"types": [VAN, TAXI]}, sweep={"type": "taxi", "vehicles": [1, 5]})
    )
    assert {
        key: [(vehicle_type.vehicles, vehicle_type.seats) for vehicle_type in config.fleet.types]
        for key, config in project.sweep.items()
    } == {
        (1, 4): [(3, 8), (1, 4)],
        (5, 4): [(3, 8), (5, 4)],
    }
