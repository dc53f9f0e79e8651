"""The map layers of a plan, which the GeoJSON files, the GeoPackage and the QGIS project all show."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from railfeeder.analysis.measure import minutes
from railfeeder.analysis.outcome import Outcome
from railfeeder.demand.points import REASONS
from railfeeder.export.drawing import Drawing, legs_of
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


def build_layers(outcome: Outcome, drawing: Drawing) -> dict[str, Layer]:
    """Return every layer, by its name in the GeoPackage."""
    route_fields = _fields(
        text="vehicle vehicle_type run direction station home_station",
        time="train home_train depart arrive",
        whole="shift riders riders_home distance_m",
        real="miss_chance",
        flag="simulated modelled",
    )
    deadhead_fields = _fields(
        text="vehicle vehicle_type purpose origin destination", time="depart arrive", whole="shift distance_m"
    )
    stop_fields = _fields(text="place_id kind name kerb_of times where", whole="riders", flag="simulated modelled")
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
    layers = (
        Layer("routes", "LineString", route_fields, list(_routes(outcome, drawing))),
        Layer("empty", "LineString", deadhead_fields, list(_deadheads(outcome, drawing))),
        Layer("stops", "Point", stop_fields, list(_stops(outcome, drawing))),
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
    for run in outcome.runs:
        *_, last_half = run.connections.values()
        properties = {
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
    for block in outcome.blocks:
        for deadhead in block.all_deadheads():
            times = {"depart": outcome.iso(deadhead.depart_s), "arrive": outcome.iso(deadhead.arrive_s)}
            yield drawing.line(legs_of(deadhead)), dict(deadhead) | times


def _stops(outcome: Outcome, drawing: Drawing) -> Iterator[Feature]:
    minutes_at: dict[str, set[int]] = defaultdict(set)
    riders_at: dict[str, int] = defaultdict(int)
    party_riders = {party.id: party.riders for party in outcome.parties}
    for run in outcome.runs:
        for call in run.calls:
            if call.in_service:
                minutes_at[call.place].add(call.time_s // 60)
                riders = party_riders[call.demand] if call.demand else run.connections[call.direction].riders
                riders_at[call.place] += riders
    flags = outcome.simulation_flags
    for place in outcome.places:
        # GDAL would read a lone "07:30" as a time and change the field's type, so times are written as "07.30".
        times = " ".join(outcome.day.clock(minute * 60).replace(":", ".") for minute in sorted(minutes_at[place.id]))
        properties = {
            "place_id": place.id,
            "times": times,
            "riders": riders_at[place.id],
            "where": drawing.where.get(place.id),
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
