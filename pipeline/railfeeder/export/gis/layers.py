"""The map layers of a plan, which the GeoJSON files, the GeoPackage and the QGIS project all show."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from railfeeder.analysis.measure import minutes
from railfeeder.analysis.outcome import BusRun, Outcome, Shift
from railfeeder.demand.points import REASONS
from railfeeder.export.drawing import Drawing, legs_of
from railfeeder.export.duties import drivers_by_shift
from railfeeder.export.labels import PRIVATE
from railfeeder.io.files import write_json
from railfeeder.roads.backdrop import CREDIT

FieldType = Literal["text", "whole", "real", "flag", "time"]
Feature = tuple[Any, dict[str, Any]]
"""A feature's GeoJSON coordinates and its properties. A booking with no position has None for coordinates."""


@dataclass(frozen=True)
class Layer:
    """Features of one geometry type, with flat fields of one type each."""

    name: str
    geometry: Literal["Point", "LineString", "MultiPolygon"]
    fields: dict[str, FieldType]
    features: list[Feature]

    def geojson(self) -> dict[str, Any]:
        """Return a FeatureCollection with only the declared fields."""
        features = [
            {
                "type": "Feature",
                "geometry": coordinates and {"type": self.geometry, "coordinates": coordinates},
                "properties": {name: properties[name] for name in self.fields},
            }
            for coordinates, properties in self.features
        ]
        return {"type": "FeatureCollection", "name": self.name, "features": features}


def _fields(**names_by_type: str) -> dict[str, Any]:
    """Declare fields by type: `_fields(text="a b", whole="c")` gives two text fields and an integer field."""
    return {name: field_type for field_type, names in names_by_type.items() for name in names.split()}


ROUTE_FIELDS = _fields(
    text="vehicle vehicle_type run direction station home_station date driver",
    time="train home_train depart arrive",
    whole="shift riders riders_home distance_m",
    real="miss_chance",
    flag="simulated modelled",
)
DEADHEAD_FIELDS = _fields(
    text="vehicle vehicle_type purpose origin destination date driver", time="depart arrive", whole="shift distance_m"
)
STOP_FIELDS = _fields(
    text="place_id kind name kerb_of times where date driver", whole="riders", flag="simulated modelled"
)


def build_layers(outcome: Outcome, drawing: Drawing) -> dict[str, Layer]:
    """Return every layer, by its name in the GeoPackage."""
    demand_fields = _fields(
        text="demand_id person source direction station stop vehicle run reason why remedy nearer_station",
        whole="riders wheelchairs walk_m",
        time="earliest latest train time",
        flag="served quicker_on_foot modelled",
        real="ride_min wait_min existing_bus_min",
    )
    flags = outcome.simulation_flags
    roads = [(line, {"highway": road_class, "name": name}) for road_class, name, line in drawing.streets]
    loads = [
        (line, {"name": name, "buses": buses, "riders": riders, **flags}) for name, buses, riders, line in drawing.loads
    ]
    railway = [(line, {"kind": "railway"}) for line in drawing.railway]
    areas = [(polygons, {"station": station, "kind": kind}) for station, kind, polygons in drawing.areas]
    shifts = [shift for block in outcome.blocks for shift in block.shifts]
    layers = (
        Layer("routes", "LineString", ROUTE_FIELDS, list(_routes(outcome, drawing))),
        Layer("empty", "LineString", DEADHEAD_FIELDS, list(_deadheads(outcome, drawing))),
        Layer("stops", "Point", STOP_FIELDS, list(stop_features(outcome, shifts, drawing.where))),
        Layer("demand", "Point", demand_fields, list(_demand(outcome))),
        Layer("walks", "LineString", _fields(text="demand_id stop", whole="walk_m"), list(_walks(outcome, drawing))),
        Layer("roads", "LineString", _fields(text="highway name"), roads),
        Layer("load", "LineString", _fields(text="name", whole="buses riders", flag="simulated modelled"), loads),
        Layer("railway", "LineString", _fields(text="kind"), railway),
        Layer("catchments", "MultiPolygon", _fields(text="station kind"), areas),
    )
    return {layer.name: layer for layer in layers}


def layer_description(outcome: Outcome) -> str:
    """Return every layer's note: whether the riders are real, the privacy warning, and the credit for the roads."""
    riders = f"The riders are {outcome.rider_label}. " if outcome.rider_label else ""
    return f"{riders}{PRIVATE} {CREDIT}"


def without_utc_offset(iso_time: str) -> str:
    """Drop a time's UTC offset, so that QGIS shows the city's wall-clock time on a computer in any time zone."""
    return iso_time[: len("2024-05-15T07:30:00")]


def write_geojson(layer: Layer, outcome: Outcome, path: Path) -> None:
    """Write one layer, with its description as a GeoJSON foreign member."""
    write_json(path, layer.geojson() | {"description": layer_description(outcome)})


def _routes(outcome: Outcome, drawing: Drawing) -> Iterator[Feature]:
    flags = outcome.simulation_flags
    drivers = drivers_by_shift(outcome)
    for run in outcome.runs:
        *_, last_half = run.connections.values()
        properties = {
            "date": outcome.date.isoformat(),
            "driver": drivers[run.vehicle, run.shift],
            "run": run.id,
            "direction": run.direction,
            "station": last_half.station,
            "home_station": run.home.station if run.home else None,
            "train": outcome.iso(last_half.train_s),
            "home_train": outcome.iso(run.home.train_s if run.home else None),
            "depart": outcome.iso(run.depart_s),
            "arrive": outcome.iso(run.arrive_s),
            "riders": run.riders,
            "riders_home": run.home.riders if run.home else 0,
            "distance_m": run.distance_m,
        }
        yield drawing.line(legs_of(run)), dict(run) | properties | flags


def _deadheads(outcome: Outcome, drawing: Drawing) -> Iterator[Feature]:
    drivers = drivers_by_shift(outcome)
    for block in outcome.blocks:
        for deadhead in block.all_deadheads():
            properties = {
                "date": outcome.date.isoformat(),
                "driver": drivers[deadhead.vehicle, deadhead.shift],
                "depart": outcome.iso(deadhead.depart_s),
                "arrive": outcome.iso(deadhead.arrive_s),
            }
            yield drawing.line(legs_of(deadhead)), dict(deadhead) | properties


def stop_features(outcome: Outcome, shifts: Iterable[Shift], where: Mapping[str, str | None]) -> Iterator[Feature]:
    """Yield every place with the calls that these shifts make there. `where` describes places, by id.

    `driver` lists the drivers who call at a place, or for a depot, who work from it: "D1, D3".
    """
    minutes_at: dict[str, set[int]] = defaultdict(set)
    riders_at: dict[str, int] = defaultdict(int)
    drivers_at: dict[str, list[str | None]] = defaultdict(list)
    party_riders = {party.id: party.riders for party in outcome.parties}
    for shift in sorted(shifts, key=lambda shift: shift.start_s):
        drivers_at[shift.work[0].origin].append(shift.driver)
        for run in (drive for drive in shift.work if isinstance(drive, BusRun)):
            for call in (call for call in run.calls if call.in_service):
                riders = party_riders[call.demand] if call.demand else run.connections[call.direction].riders
                minutes_at[call.place].add(call.time_s // 60)
                riders_at[call.place] += riders
                drivers_at[call.place].append(shift.driver)
    flags = outcome.simulation_flags
    for place in outcome.places:
        # GDAL would read a lone "07:30" as a time and change the field's type, so times are written as "07.30".
        times = " ".join(outcome.day.clock(minute * 60).replace(":", ".") for minute in sorted(minutes_at[place.id]))
        properties = {
            "place_id": place.id,
            "times": times,
            "riders": riders_at[place.id],
            "where": where.get(place.id),
            "date": outcome.date.isoformat(),
            "driver": ", ".join(dict.fromkeys(filter(None, drivers_at[place.id]))) or None,
        }
        yield (place.lon, place.lat), dict(place) | properties | flags


def _demand(outcome: Outcome) -> Iterator[Feature]:
    for party in outcome.parties:
        properties = {
            "demand_id": party.id,
            "earliest": outcome.iso(party.earliest_s),
            "latest": outcome.iso(party.latest_s),
            "train": outcome.iso(party.train_s),
            "time": outcome.iso(party.time_s),
            "served": party.served,
            "modelled": party.source == "zones",
            "why": party.reason and REASONS[party.reason],
            "walk_m": round(party.walk_m),
            "ride_min": minutes(party.ride_s),
            "wait_min": minutes(party.wait_s),
            "existing_bus_min": minutes(party.existing_bus_s),
        }
        position = None if party.lon is None else (party.lon, party.lat)
        yield position, dict(party) | properties


def _walks(outcome: Outcome, drawing: Drawing) -> Iterator[Feature]:
    for party in outcome.parties:
        if party.id in drawing.walks:
            yield drawing.walks[party.id], {"demand_id": party.id, "stop": party.stop, "walk_m": round(party.walk_m)}
