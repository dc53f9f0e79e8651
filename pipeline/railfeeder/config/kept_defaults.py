"""Keep the defaults under which promises were made, so that a later version replans them by the same rules."""

from collections.abc import Mapping
from typing import TypeVar

from railfeeder.config.base import Section
from railfeeder.config.driving import Streets, Traffic, Vehicle
from railfeeder.config.fleet import HOURLY_RATES, Costs, FleetConfig, VehicleTypeConfig
from railfeeder.config.model import Config
from railfeeder.config.places import Station
from railfeeder.config.planning import Duties, RulesConfig

Value = bool | int | float | str | None
Defaults = dict[str, dict[str, Value]]
"""By section of the config, and then by key."""
_Section = TypeVar("_Section", bound=Section)

_SECTIONS: dict[str, type[Section]] = {
    "rules": RulesConfig,
    "duties": Duties,
    "costs": Costs,
    "vehicle": Vehicle,
    "streets": Streets,
    "traffic": Traffic,
    "stations": Station,
    "fleet": FleetConfig,
    "fleet.types": VehicleTypeConfig,
}
_HOURLY = "costs.hourly"
"""Holds the hourly rates of a config that gives neither. The defaults of `costs` apply where it gives just one."""
BEFORE_THEY_EXISTED: Defaults = {
    "rules": {"station_wheelchair_s": 0},
    "streets": {"holiday_region": None},
    "duties": {
        "sign_on_min": 0.0,
        "min_paid_hours": 0.0,
        "unpaid_gap_min": 0.0,
        "max_unpaid_gaps": 100,
        "max_spread_hours": 48.0,
        "rest_hours": 0.0,
        "max_week_hours": 168.0,
        "max_week_days": 7,
    },
    "fleet.types": {"hired": False},
    _HOURLY: {"duty_hour": 0.0, "bus_hour": 40.0},
}
"""For each key that an earlier release lacked, the value that reproduces that release's behaviour."""


def current_defaults() -> Defaults:
    """Return this version's defaults for every key that affects a ride's times or cost."""
    of_fields: Defaults = {
        name: {key: field.default for key, field in section.model_fields.items() if isinstance(field.default, Value)}
        for name, section in _SECTIONS.items()
    }
    return of_fields | {_HOURLY: dict(HOURLY_RATES)}


def apply_kept_defaults(config: Config, kept: Defaults) -> Config:
    """Give each key that a config leaves out the default that it had when a plan was made."""

    def restore(section: _Section, name: str) -> _Section:
        return _with_kept_defaults(section, BEFORE_THEY_EXISTED.get(name, {}) | kept.get(name, {}))

    sections = {name: restore(getattr(config, name), name) for name in _SECTIONS.keys() - {"stations", "fleet.types"}}
    if not config.costs.model_fields_set & HOURLY_RATES.keys():
        sections["costs"] = sections["costs"].model_copy(update=BEFORE_THEY_EXISTED[_HOURLY] | kept.get(_HOURLY, {}))
    types = [restore(vehicle_type, "fleet.types") for vehicle_type in config.fleet.types]
    if types:
        sections["fleet"] = config.fleet.model_copy(update={"types": types})
    stations = [restore(station, "stations") for station in config.stations]
    return config.model_copy(update=sections | {"stations": stations})


def _with_kept_defaults(section: _Section, kept: Mapping[str, Value]) -> _Section:
    left_out = type(section).model_fields.keys() - section.model_fields_set
    return section.model_copy(
        update={key: value for key, value in kept.items() if key in left_out and getattr(section, key) != value}
    )
