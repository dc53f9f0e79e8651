"""The JSON that the report's scripts read. It holds no rider's name or phone.

Positions are latitude first, as Leaflet has them. To save space, places, legs, parties, persons and street names are
listed once, and referred to by index.
"""

import unicodedata
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import shapely

from railfeeder.analysis.outcome import BusBlock, BusDeadhead, BusRun, Outcome, Party
from railfeeder.common.clock import DAY_S, format_clock
from railfeeder.common.service_day import ServiceDay
from railfeeder.demand.points import REASONS
from railfeeder.export.colours import AREA_COLOURS, text_colour_on
from railfeeder.export.drawing import Drawing, LegKey, all_legs, legs_of
from railfeeder.export.labels import bus_colours, bus_labels
from railfeeder.export.report.run_stops import stops_of
from railfeeder.roads.backdrop import MAIN_ROADS

DIGITS = 5
"""The decimal places of a position, which give about a metre."""
MAX_DRIVE_STRETCH = 1.25
"""If a leg is timed at more than this multiple of its drive, the animated bus waits before it sets off."""
_QUARTER_HOUR_S = 900
_Key = TypeVar("_Key")


def train_label(party: Party, day: ServiceDay) -> str | None:
    """Name a party's train as the report's filter lists it, such as "07:30 from Central"."""
    if party.station is None or party.train_s is None or party.reason == "no_such_train":
        return None
    return f"{day.clock(party.train_s)} {'into' if party.home else 'from'} {party.station}"


def person_key(person: str) -> int:
    """Return a checksum of a `person`, which is often a name and so may not be in the page.

    Accents, case and spacing are ignored. search.mjs computes the same checksum of the text that is searched for.
    """
    letters = (letter for letter in unicodedata.normalize("NFKD", person) if unicodedata.category(letter)[0] != "M")
    return zlib.crc32(" ".join("".join(letters).split()).lower().encode())


def map_data(outcome: Outcome, drawing: Drawing) -> dict[str, Any]:
    leg_index = _index_of(all_legs(outcome))
    place_index = _index_of(place.id for place in outcome.places)
    party_index = _index_of(party.id for party in outcome.parties)
    person_index = _index_of(party.person for party in outcome.parties if party.person)
    simplified_legs = (shapely.simplify(shapely.linestrings(drawing.line([leg])), 10**-DIGITS) for leg in leg_index)
    return {
        "wallClock": _unusual_clock_times(outcome.day),
        **street_data(drawing.streets),
        "railway": list(map(_delta_encode, drawing.railway)),
        "areas": [
            {
                "colour": AREA_COLOURS[kind],
                "whole": kind == "catchment",
                "rings": [_delta_encode(ring) for polygon in polygons for ring in polygon],
            }
            for _, kind, polygons in drawing.areas
        ],
        "legs": [_delta_encode(shapely.get_coordinates(line).tolist()) for line in simplified_legs],
        "places": [
            {"at": [place.lat, place.lon], "name": drawing.label(place), "site": None if place.kerb_of else place.kind}
            for place in outcome.places
        ],
        "buses": list(_buses(outcome, leg_index)),
        "runs": [
            {
                "id": run.id,
                "bus": run.vehicle,
                "legs": [leg_index[leg] for leg in legs_of(run)],
                "aboard": [call.on_board for call in run.calls],
                "stops": list(_numbered_stops(run, place_index, party_index)),
            }
            for run in sorted(outcome.runs, key=lambda run: run.depart_s)
        ],
        "persons": list(map(person_key, person_index)),
        "parties": [
            _party(party, place_index, drawing, outcome.day) | {"person": person_index.get(party.person or "")}
            for party in outcome.parties
        ],
        "cancelled": list(_cancelled_bookings(outcome)),
    }


def street_data(streets: Sequence[tuple[str, str, Sequence[Sequence[float]]]]) -> dict[str, Any]:
    """Return the streets, each a class, a name and a line, as backdrop.mjs reads them."""
    name_index = _index_of(["", *(name for _, name, _ in streets)])
    return {
        "scale": 10**DIGITS,
        "streetNames": list(name_index),
        "streets": [[int(kind in MAIN_ROADS), name_index[name], _delta_encode(line)] for kind, name, line in streets],
    }


def _index_of(keys: Iterable[_Key]) -> dict[_Key, int]:
    """Number the distinct keys from 0, in order of first appearance."""
    return {key: index for index, key in enumerate(dict.fromkeys(keys))}


def _delta_encode(line: Sequence[Sequence[float]]) -> list[int]:
    """Encode a line as integer steps from point to point, which takes a third of the space. lines.mjs decodes it."""
    values = [round(degrees * 10**DIGITS) for lon, lat in line for degrees in (lat, lon)]
    return [value - previous for value, previous in zip(values, [0, 0, *values], strict=False)]


def _unusual_clock_times(day: ServiceDay) -> dict[int, str]:
    """Return the text of each quarter of an hour that a change of the clocks affects, by the quarter's number."""
    return {
        time_s // _QUARTER_HOUR_S: day.clock(time_s)
        for time_s in range(-DAY_S // 2, 2 * DAY_S, _QUARTER_HOUR_S)
        if day.clock(time_s) != format_clock(time_s)
    }


def _buses(outcome: Outcome, leg_index: dict[LegKey, int]) -> Iterator[dict[str, Any]]:
    colours, labels = bus_colours(outcome), bus_labels(outcome)
    for block in outcome.blocks:
        yield {
            "id": block.vehicle,
            "label": labels[block.vehicle],
            "colour": colours[block.vehicle],
            "ink": text_colour_on(colours[block.vehicle]),
            "shifts": list(_moves_by_shift(block, leg_index)),
            "empty": [leg_index[legs_of(drive)[0]] for drive in block.work if isinstance(drive, BusDeadhead)],
        }


def _moves_by_shift(block: BusBlock, leg_index: dict[LegKey, int]) -> Iterator[list[tuple[int, int, int]]]:
    """Yield each shift as moves for the animation. A move is a leg's index, its start and its end."""
    for shift in block.shifts:
        yield [
            (leg_index[leg], start_s, end_s)
            for drive in shift.work
            for leg, (start_s, end_s) in zip(legs_of(drive), _leg_times_s(drive), strict=True)
        ]


def _leg_times_s(drive: BusRun | BusDeadhead) -> Iterator[tuple[int, int]]:
    if isinstance(drive, BusDeadhead):
        yield drive.depart_s, drive.arrive_s
        return
    for here, there in pairwise(drive.calls):
        longest_s = there.dwell_s + round(MAX_DRIVE_STRETCH * there.drive_s)
        yield max(here.time_s, there.time_s - longest_s), there.time_s


def _numbered_stops(run: BusRun, place_index: dict[str, int], party_index: dict[str, int]) -> Iterator[dict[str, Any]]:
    for stop in stops_of(run):
        if stop.number:
            yield {
                "number": stop.number,
                "place": place_index[stop.place],
                "parties": [party_index[call.demand] for call in stop.calls if call.demand],
                "visits": [
                    {"time": visit.time_s, "kind": visit.calls[0].kind, "waitMin": visit.wait_min}
                    for visit in stop.visits
                ],
            }


def _cancelled_bookings(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Yield the cancelled bookings, each with any ride that this replan took from it."""
    changes = outcome.replan.parties if outcome.replan else ()
    lost_rides = {change.booking: change.was for change in changes if change.kind == "cancelled"}
    # A booking that is only split into new parts also loses a ride, but is not cancelled.
    still_booked = {party.booking for party in outcome.parties}
    for booking, was in (dict.fromkeys(outcome.cancelled) | lost_rides).items():
        if booking not in still_booked:
            ride = {"bus": was.vehicle, "train": was.train_s, "station": was.station} if was else None
            yield {"id": booking, "cancelled": True, "was": ride}


def _party(party: Party, place_index: dict[str, int], drawing: Drawing, day: ServiceDay) -> dict[str, Any]:
    request: dict[str, Any] = {
        "id": party.id,
        "booking": (party.asked and party.asked.repeats) or party.part_of,
        "station": place_index.get(party.station or ""),
        "riders": party.riders,
        "wheelchairs": party.wheelchairs,
        "home": party.home,
        "train": train_label(party, day),
        "door": None if party.lon is None else [party.lat, party.lon],
        "nearer": party.nearer_station,
    }
    if not party.served:
        return request | {"cause": party.reason, "why": REASONS[party.reason or "fleet"], "remedy": party.remedy}
    return request | {
        "run": party.run,
        "bus": party.vehicle,
        "stop": place_index[party.stop or ""],
        "time": party.time_s,
        "walkM": round(party.walk_m),
        "walk": _delta_encode(drawing.walks.get(party.id, ())),
        "window": party.promised_s,
    }
