"""The map layers. GeoJSON, the GeoPackage, the QGIS project and the report all show these."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from railfeeder.analysis.measure import minutes
from railfeeder.analysis.outcome import Outcome
from railfeeder.demand.points import REASONS
from railfeeder.export.colours import palette
from railfeeder.export.drawing import Drawing, legs_of
from railfeeder.io.files import write_json
from railfeeder.roads.backdrop import CREDIT

PRIVATE = "Private: this plan holds riders' homes. Pass on only what is in the folder public."
FieldType = Literal["text", "whole", "real", "flag", "time"]
Feature = tuple[Any, dict[str, Any]]
"""Coordinates, or None for a booking with no position, and properties."""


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


def _fields(**by_type: str) -> dict[str, Any]:
    return {name: kind for kind, names in by_type.items() for name in names.split()}


def bus_colours(outcome: Outcome) -> dict[str, str]:
    """Give each bus the colour that it has in every export."""
    return dict(zip((block.vehicle for block in outcome.blocks), palette(len(outcome.blocks)), strict=True))


def bus_labels(outcome: Outcome) -> dict[str, str]:
    """Name each bus, with its type if the fleet has several."""
    if len(outcome.figures.vehicle_types) == 1:
        return {block.vehicle: block.vehicle for block in outcome.blocks}
    return {block.vehicle: f"{block.vehicle} ({block.vehicle_type})" for block in outcome.blocks}


def build_layers(outcome: Outcome, drawing: Drawing) -> dict[str, Layer]:
    """Return every layer by the name that it has in the GeoPackage."""
    routes = _fields(
        text="vehicle vehicle_type run direction station home_station",
        time="train home_train depart arrive",
        whole="shift riders riders_home distance_m",
        real="miss_chance",
        flag="simulated modelled",
    )
    empty = _fields(
        text="vehicle vehicle_type purpose origin destination", time="depart arrive", whole="shift distance_m"
    )
    stops = _fields(text="place_id kind name kerb_of times where", whole="riders", flag="simulated modelled")
    demand = _fields(
        text="demand_id person source direction station stop vehicle run reason why remedy nearer_station",
        whole="riders wheelchairs walk_m",
        time="earliest latest train time",
        flag="served quicker_on_foot modelled",
        real="ride_min wait_min existing_bus_min",
    )
    marks = outcome.marks
    layers = (
        Layer("routes", "LineString", routes, list(_routes(outcome, drawing))),
        Layer("empty", "LineString", empty, list(_deadheads(outcome, drawing))),
        Layer("stops", "Point", stops, list(_stops(outcome, drawing))),
        Layer("demand", "Point", demand, list(_demand(outcome))),
        Layer("walks", "LineString", _fields(text="demand_id stop", whole="walk_m"), list(_walks(outcome, drawing))),
        Layer(
            "roads",
            "LineString",
            _fields(text="highway name"),
            [(line, {"highway": kind, "name": name}) for kind, name, line in drawing.streets],
        ),
        Layer(
            "load",
            "LineString",
            _fields(text="name", whole="buses riders", flag="simulated modelled"),
            [
                (line, {"name": name, "buses": buses, "riders": riders, **marks})
                for name, buses, riders, line in drawing.loads
            ],
        ),
        Layer("railway", "LineString", _fields(text="kind"), [(line, {"kind": "railway"}) for line in drawing.railway]),
        Layer(
            "catchments",
            "MultiPolygon",
            _fields(text="station kind"),
            [(polygons, {"station": station, "kind": kind}) for station, kind, polygons in drawing.areas],
        ),
    )
    return {layer.name: layer for layer in layers}


def layer_description(outcome: Outcome) -> str:
    """Return the note that goes with each layer: whether the riders are not real, the caution and the roads' credit."""
    riders = f"The riders are {outcome.rider_label}. " if outcome.rider_label else ""
    return f"{riders}{PRIVATE} {CREDIT}"


def title(name: str, outcome: Outcome) -> str:
    """Return the name, marked if the riders are simulated or modelled, so that no file passes them off as real."""
    return f"{name} ({outcome.rider_label} riders)" if outcome.rider_label else name


def write_geojson(layer: Layer, outcome: Outcome, path: Path) -> None:
    """Write one layer, with that note as a foreign member."""
    write_json(path, layer.geojson() | {"description": layer_description(outcome)})


def _routes(outcome: Outcome, drawing: Drawing) -> Iterator[Feature]:
    for run in outcome.runs:
        *_, last = run.connections.values()
        times = {
            "train": outcome.iso(last.train_s),
            "home_train": outcome.iso(run.home.train_s if run.home else None),
            "depart": outcome.iso(run.depart_s),
            "arrive": outcome.iso(run.arrive_s),
        }
        own = {
            "run": run.id,
            "direction": run.direction,
            "station": last.station,
            "home_station": run.home.station if run.home else None,
            "riders": run.riders,
            "riders_home": run.home.riders if run.home else 0,
            "distance_m": run.distance_m,
            **outcome.marks,
        }
        yield drawing.line(legs_of(run)), dict(run) | times | own


def _deadheads(outcome: Outcome, drawing: Drawing) -> Iterator[Feature]:
    for deadhead in (deadhead for block in outcome.blocks for deadhead in block.all_deadheads()):
        yield (
            drawing.line(legs_of(deadhead)),
            dict(deadhead) | {"depart": outcome.iso(deadhead.depart_s), "arrive": outcome.iso(deadhead.arrive_s)},
        )


def _stops(outcome: Outcome, drawing: Drawing) -> Iterator[Feature]:
    minutes_at: dict[str, set[int]] = defaultdict(set)
    riders: dict[str, int] = defaultdict(int)
    party_riders = {party.id: party.riders for party in outcome.parties}
    for run in outcome.runs:
        for call in (call for call in run.calls if call.kind not in ("start", "end")):
            minutes_at[call.place].add(call.time_s // 60)
            riders[call.place] += party_riders[call.demand] if call.demand else run.connections[call.direction].riders
    marks = outcome.marks
    for place in outcome.places:
        # Dots in place of colons keep GDAL from retyping a lone time.
        times = " ".join(outcome.day.clock(minute * 60).replace(":", ".") for minute in sorted(minutes_at[place.id]))
        own = {"place_id": place.id, "times": times, "riders": riders[place.id], **marks}
        yield (place.lon, place.lat), dict(place) | own | {"where": drawing.where.get(place.id)}


def _demand(outcome: Outcome) -> Iterator[Feature]:
    for party in outcome.parties:
        times = {name: outcome.iso(getattr(party, f"{name}_s")) for name in ("earliest", "latest", "train", "time")}
        own = {
            "demand_id": party.id,
            "served": party.served,
            "modelled": party.source == "zones",
            "why": party.reason and REASONS[party.reason],
            "walk_m": round(party.walk_m),
            "ride_min": minutes(party.ride_s),
            "wait_min": minutes(party.wait_s),
            "existing_bus_min": minutes(party.existing_bus_s),
        }
        yield None if party.lon is None else (party.lon, party.lat), dict(party) | times | own


def _walks(outcome: Outcome, drawing: Drawing) -> Iterator[Feature]:
    for party in (party for party in outcome.parties if party.id in drawing.walks):
        yield drawing.walks[party.id], {"demand_id": party.id, "stop": party.stop, "walk_m": round(party.walk_m)}
