"""Keep the defaults under which promises were made, so that a later version replans them by the same rules."""

from collections.abc import Mapping
from typing import TypeVar

from railfeeder.config.base import Section
from railfeeder.config.driving import Streets, Traffic, Vehicle
from railfeeder.config.fleet import Costs, FleetConfig, VehicleTypeConfig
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
BEFORE_THEY_EXISTED: Defaults = {"rules": {"station_wheelchair_s": 0}, "streets": {"holiday_region": None}}
"""For each key that an earlier release lacked, the value that reproduces that release's behaviour."""


def current_defaults() -> Defaults:
    """Return this version's defaults for every key that affects a ride's times or cost."""
    return {
        name: {key: field.default for key, field in section.model_fields.items() if isinstance(field.default, Value)}
        for name, section in _SECTIONS.items()
    }


def apply_kept_defaults(config: Config, kept: Defaults) -> Config:
    """Give each key that a config leaves out the default that it had when a plan was made."""

    def restore(section: _Section, name: str) -> _Section:
        return _with_kept_defaults(section, BEFORE_THEY_EXISTED.get(name, {}) | kept.get(name, {}))

    sections = {name: restore(getattr(config, name), name) for name in _SECTIONS.keys() - {"stations", "fleet.types"}}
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
