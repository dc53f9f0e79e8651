"""Load a config and its variants, reporting every fault at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from railfeeder.common.errors import InputError, closest_names
from railfeeder.config.base import FILE_TAG, INLINE_TAG, TABLE_TAG, Table
from railfeeder.config.fleet import FleetConfig
from railfeeder.config.migrations import migrate
from railfeeder.config.model import Config
from railfeeder.config.yaml_text import Key, read_yaml

_NOT_IN_SCENARIOS = (
    *("name", "dates", "sweep", "scenarios", "draws"),
    *("studies", "live", "ranking", "fixed_route", "case"),
)


@dataclass(frozen=True)
class Project:
    """A config, and the configs that its sweep and scenarios stand for."""

    config: Config
    sweep: dict[tuple[int, int], Config]
    """By the vehicles and seats of the type that varies."""
    scenarios: dict[tuple[str, int], Config]
    """By name and draw, from 1."""
    migration_notes: tuple[str, ...] = ()
    """What was changed in memory to open a config that was written for an earlier release, or not in UTF-8."""


def load_project(path: Path) -> Project:
    """Read and validate a config and its variants, or raise InputError with the line and key of every fault."""
    encoding_notes: list[str] = []
    content, lines = read_yaml(path, encoding_notes.append)
    migrated, notes = migrate(_without_blanks(content))
    config = _validate(migrated, path, lines, ())
    scenario_notes = []
    sweep = {}
    if config.sweep:
        varied_type = config.sweep.varied(config.fleet)
        for vehicles, seats in product(
            sorted(config.sweep.vehicles), sorted(config.sweep.seats or [varied_type.seats])
        ):
            fleet = _resize_type(config.fleet, varied_type.name, vehicles, seats)
            sweep[vehicles, seats] = config.model_copy(update={"fleet": fleet})
    scenarios = {}
    for name, changes in with_base_case(config.scenarios).items():
        for key in _NOT_IN_SCENARIOS:
            if key in changes:
                raise InputError(f"{path}: scenarios.{name}.{key}: cannot differ between scenarios. Remove it.")
        migrated, varied_notes = migrate(_without_blanks(_merge(content, changes)))
        varied = _validate(migrated, path, lines, ("scenarios", name))
        scenario_notes += [f"In the scenario '{name}', {note}" for note in varied_notes if note not in notes]
        for draw in range(config.draws):
            scenarios[name, draw + 1] = _for_draw(varied, draw, config.draws)
    return Project(config, sweep, scenarios, (*encoding_notes, *notes, *scenario_notes))


def with_base_case(scenarios: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Add the unchanged config as the first scenario, unless a scenario with no changes already stands for it."""
    if not scenarios or not all(scenarios.values()):
        return scenarios
    name = "base"
    while name in scenarios:
        name += " case"
    return {name: {}} | scenarios


def _for_draw(config: Config, draw: int, draws: int) -> Config:
    """Give a draw its seed, and its quantile of the demand estimated from phone records."""
    demand = config.demand
    if draws > 1 and demand.scaling.quantile is None:
        scaling = demand.scaling.model_copy(update={"quantile": (draw + 0.5) / draws})
        demand = demand.model_copy(update={"scaling": scaling})
    return config.model_copy(update={"seed": config.seed + draw, "demand": demand})


def _resize_type(fleet: FleetConfig, type_name: str, vehicles: int, seats: int) -> FleetConfig:
    size = {"vehicles": vehicles, "seats": seats}
    if not fleet.types:
        return fleet.model_copy(update=size)
    types = [
        vehicle_type.model_copy(update=size) if vehicle_type.name == type_name else vehicle_type
        for vehicle_type in fleet.types
    ]
    return fleet.model_copy(update={"types": types})


def _merge(base: Any, changes: Any) -> Any:
    """Lay a scenario's changes over its config. A table with a new `path` replaces the old table's settings whole."""
    if not (isinstance(base, dict) and isinstance(changes, dict)) or ("path" in base and "path" in changes):
        return changes
    return base | {key: _merge(base.get(key), value) for key, value in changes.items()}


def _without_blanks(content: Any, *, inside_scenario: bool = False) -> Any:
    """Drop keys that have no value. Inside a scenario they stay, since there they remove the config's value."""
    if isinstance(content, list):
        return [_without_blanks(element) for element in content]
    if not isinstance(content, dict):
        return content
    if inside_scenario:
        return {name: changes or {} for name, changes in content.items()}
    return {
        key: _without_blanks(value, inside_scenario=key == "scenarios")
        for key, value in content.items()
        if value is not None
    }


def _validate(content: dict[str, Any], path: Path, lines: dict[Key, int], scenario: Key) -> Config:
    try:
        return Config.model_validate(content, context={"folder": path.absolute().parent})
    except ValidationError as error:
        faults = []
        for detail in error.errors():
            key = tuple(part for part in detail["loc"] if part not in (FILE_TAG, INLINE_TAG, TABLE_TAG, "[key]"))
            place = _place(path, lines, (*scenario, *key))
            faults += [f"{place}{cause}" for cause in _cause(detail, key).splitlines()]
        raise InputError("\n".join(faults)) from None


def _place(path: Path, lines: dict[Key, int], key: Key) -> str:
    """Return a message's prefix, such as `config.yaml, line 7: stations[1].lon: `.

    A key that is not in the file gets the line of the nearest section that is.
    """
    line = next((lines[key[:end]] for end in range(len(key), 0, -1) if key[:end] in lines), None)
    dotted = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
    place = f"{path}, line {line}" if line else str(path)
    return f"{place}: {dotted}: " if dotted else f"{place}: "


def _cause(detail: ErrorDetails, key: Key) -> str:
    match detail["type"]:
        case "extra_forbidden":
            known = list(Table.model_fields) if TABLE_TAG in detail["loc"] else _keys_at(key[:-1])
            return f"is not a known key; did you mean '{closest_names(str(key[-1]), known)[0]}'?"
        case "missing":
            return "is missing; add it"
        case "value_error":
            return str(detail["ctx"]["error"])
        case "model_type" | "dict_type":
            return "should hold 'key: value' settings"
        case _:
            return f"{detail['msg'].removeprefix('Input ')}; it is {detail['input']!r:.80}"


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """Find the models inside a field's type, through lists and unions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _keys_at(key: Key) -> list[str]:
    """Return the keys that the section at this key allows."""
    model: type[BaseModel] = Config
    for part in key:
        if isinstance(part, str):
            model = next(sections_in(model.model_fields[part].annotation))
    return [field.alias or name for name, field in model.model_fields.items()]
