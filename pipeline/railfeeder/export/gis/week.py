"""`plan.gpkg` at the top of a run of several dates: every date's routes, empty driving and stops."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from railfeeder.analysis.outcome import Outcome
from railfeeder.export.colours import palette
from railfeeder.export.duties import bus_shifts
from railfeeder.export.gis.geopackage import write_geopackage
from railfeeder.export.gis.layers import (
    DEADHEAD_FIELDS,
    ROUTE_FIELDS,
    STOP_FIELDS,
    Feature,
    Layer,
    layer_description,
    stop_features,
)
from railfeeder.export.gis.styles import week_styles
from railfeeder.io.files import read_json


def write_week_geopackage(outcomes: Sequence[Outcome], geojson: Mapping[str, Sequence[Path]], path: Path) -> None:
    """Join the dates' layers. `geojson` has each date's file of the layers `routes`, `empty` and `stops`."""
    stops = [
        feature
        for outcome, stops_file in zip(outcomes, geojson["stops"], strict=True)
        for feature in _stops_by_driver(outcome, stops_file)
    ]
    layers = (
        Layer("routes", "LineString", ROUTE_FIELDS, _read_features(geojson["routes"])),
        Layer("empty", "LineString", DEADHEAD_FIELDS, _read_features(geojson["empty"])),
        Layer("stops", "Point", STOP_FIELDS, stops),
    )
    drivers = list(dict.fromkeys(duty.driver for outcome in outcomes for duty in outcome.duties))
    styles = week_styles(dict(zip(drivers, palette(len(drivers)), strict=True)))
    description = max(map(layer_description, outcomes), key=len)  # The longest says if any riders are not real.
    write_geopackage({layer.name: layer for layer in layers}, styles, description, path)


def _read_features(paths: Iterable[Path]) -> list[Feature]:
    features = (feature for path in paths for feature in read_json(path)["features"])
    return [(feature["geometry"] and feature["geometry"]["coordinates"], feature["properties"]) for feature in features]


def _stops_by_driver(outcome: Outcome, stops_file: Path) -> Iterator[Feature]:
    """Yield a place once for each driver who uses it, so that a filter on one driver finds all of their stops."""
    where = {properties["place_id"]: properties["where"] for _, properties in _read_features([stops_file])}
    shifts_by_driver = defaultdict(list)
    for _, shift in bus_shifts(outcome).values():
        shifts_by_driver[shift.driver].append(shift)
    for shifts in shifts_by_driver.values():
        depots = {shift.work[0].origin for shift in shifts}
        for position, properties in stop_features(outcome, shifts, where):
            if properties["times"] or properties["place_id"] in depots:
                yield position, properties
