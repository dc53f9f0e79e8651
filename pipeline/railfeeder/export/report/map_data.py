"""What the report's scripts are given. Positions are latitude first, as Leaflet has them. It holds no name or phone."""

import unicodedata
import zlib
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import shapely

from railfeeder.analysis.outcome import Block, BusRun, Outcome, Party
from railfeeder.common.clock import DAY_S, format_clock
from railfeeder.common.service_day import ServiceDay
from railfeeder.demand.points import REASONS
from railfeeder.export.colours import AREA_COLOURS, ink_on
from railfeeder.export.drawing import Drawing, LegKey, all_legs, legs_of, stops_of
from railfeeder.export.gis.layers import bus_colours, bus_labels
from railfeeder.roads.backdrop import MAIN_ROADS

DIGITS = 5
LONGEST_LEG_SHARE = 1.25
"""A leg that is timed longer than this many drives begins with a wait."""


def train_label(party: Party, day: ServiceDay) -> str | None:
    if party.station is None or party.train_s is None or party.reason == "no_such_train":
        return None
    return f"{day.clock(party.train_s)} {'into' if party.home else 'from'} {party.station}"


def _steps(line: Sequence[Sequence[float]]) -> list[int]:
    """Write a line as whole steps, which takes a third of the space."""
    values = [round(degrees * 10**DIGITS) for lon, lat in line for degrees in (lat, lon)]
    return [value - before for value, before in zip(values, [0, 0, *values], strict=False)]


def _wall_clock(day: ServiceDay) -> dict[int, str]:
    """Return how each quarter of an hour is written, where a change of the clocks makes that unusual."""
    quarters_s = range(-DAY_S // 2, 2 * DAY_S, 900)
    return {time_s // 900: day.clock(time_s) for time_s in quarters_s if day.clock(time_s) != format_clock(time_s)}


def map_data(outcome: Outcome, drawing: Drawing) -> dict[str, Any]:
    """Runs, parties and buses refer to places, legs and parties by index."""
    colours, labels = bus_colours(outcome), bus_labels(outcome)
    leg_at = {leg: at for at, leg in enumerate(dict.fromkeys(all_legs(outcome)))}
    place_at = {place.id: at for at, place in enumerate(outcome.places)}
    party_at = {party.id: at for at, party in enumerate(outcome.parties)}
    person_at = {
        name: at for at, name in enumerate(dict.fromkeys(filter(None, (party.person for party in outcome.parties))))
    }
    names = {name: at for at, name in enumerate(dict.fromkeys(["", *(name for _, name, _ in drawing.streets)]))}
    simple = (shapely.simplify(shapely.linestrings(drawing.line([leg])), 10**-DIGITS) for leg in leg_at)
    return {
        "wallClock": _wall_clock(outcome.day),
        "scale": 10**DIGITS,
        "streetNames": list(names),
        "streets": [[int(kind in MAIN_ROADS), names[name], _steps(line)] for kind, name, line in drawing.streets],
        "railway": list(map(_steps, drawing.railway)),
        "areas": [
            {"colour": AREA_COLOURS[kind], "whole": kind == "catchment"}
            | {"rings": [_steps(ring) for polygon in polygons for ring in polygon]}
            for _, kind, polygons in drawing.areas
        ],
        "legs": [_steps(shapely.get_coordinates(line).tolist()) for line in simple],
        "places": [
            {"at": [place.lat, place.lon], "name": drawing.label(place), "site": None if place.kerb_of else place.kind}
            for place in outcome.places
        ],
        "buses": [
            {"id": block.vehicle, "label": labels[block.vehicle], "colour": colours[block.vehicle]}
            | {"ink": ink_on(colours[block.vehicle]), "shifts": list(_moves(block, leg_at))}
            | {"empty": [leg_at[legs_of(item)[0]] for item in block.work if not isinstance(item, BusRun)]}
            for block in outcome.blocks
        ],
        "runs": [
            {"id": run.id, "bus": run.vehicle, "legs": [leg_at[leg] for leg in legs_of(run)]}
            | {"aboard": [call.on_board for call in run.calls]}
            | {"stops": list(_stops(run, place_at, party_at))}
            for run in sorted(outcome.runs, key=lambda run: run.depart_s)
        ],
        "persons": list(map(person_key, person_at)),
        "parties": [
            _party(party, place_at, drawing, outcome.day) | {"person": person_at.get(party.person or "")}
            for party in outcome.parties
        ],
        "cancelled": list(_cancelled(outcome)),
    }


def person_key(person: str) -> int:
    """A `person` is often a name, so the page has only a checksum. search.mjs makes the same of what is typed."""
    letters = (letter for letter in unicodedata.normalize("NFKD", person) if unicodedata.category(letter)[0] != "M")
    return zlib.crc32(" ".join("".join(letters).split()).lower().encode())


def _stops(run: BusRun, place_at: dict[str, int], party_at: dict[str, int]) -> Iterator[dict[str, Any]]:
    for stop in (stop for stop in stops_of(run) if stop.number):
        yield {
            "number": stop.number,
            "place": place_at[stop.place],
            "parties": [party_at[call.demand] for call in stop.calls if call.demand],
            "visits": [
                {"time": visit.time_s, "kind": visit.calls[0].kind, "waitMin": visit.wait_min} for visit in stop.visits
            ],
        }


def _cancelled(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """A booking that is only split afresh loses a ride too, but is not cancelled."""
    standing = {party.booking for party in outcome.parties}
    changes = outcome.replan.parties if outcome.replan else ()
    told = {change.booking: change.was for change in changes if change.kind == "cancelled"}
    for booking, was in (dict.fromkeys(outcome.cancelled) | told).items():
        if booking not in standing:
            ride = was and {"bus": was.vehicle, "train": was.train_s, "station": was.station}
            yield {"id": booking, "cancelled": True, "was": ride}


def _moves(block: Block, leg_at: dict[LegKey, int]) -> Iterator[list[tuple[int, int, int]]]:
    """Yield each shift as its legs, with when each begins and ends."""
    for shift in block.shifts:
        moves = []
        for item in shift.work:
            times_s = [(item.depart_s, item.arrive_s)]
            if isinstance(item, BusRun):
                times_s = [
                    (
                        max(here.time_s, there.time_s - there.dwell_s - round(LONGEST_LEG_SHARE * there.drive_s)),
                        there.time_s,
                    )
                    for here, there in pairwise(item.calls)
                ]
            moves += [(leg_at[leg], *span_s) for leg, span_s in zip(legs_of(item), times_s, strict=True)]
        yield moves


def _party(party: Party, place_at: dict[str, int], drawing: Drawing, day: ServiceDay) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "id": party.id,
        "booking": (party.asked and party.asked.repeats) or party.part_of,
        "station": place_at.get(party.station or ""),
        "riders": party.riders,
        "wheelchairs": party.wheelchairs,
        "home": party.home,
        "train": train_label(party, day),
        "door": None if party.lon is None else [party.lat, party.lon],
        "nearer": party.nearer_station,
    }
    if not party.served:
        return facts | {"cause": party.reason, "why": REASONS[party.reason or "fleet"], "remedy": party.remedy}
    ride = {"run": party.run, "bus": party.vehicle, "stop": place_at[party.stop or ""], "time": party.time_s}
    walk = {"walkM": round(party.walk_m), "walk": _steps(drawing.walks.get(party.id, ()))}
    return facts | ride | walk | {"window": party.promised_s}
