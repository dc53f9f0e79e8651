"""Give each party the stops that the solver may choose between, and each station its other kerb."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.demand.points import DemandPoint, Place, StopOption, positions_of
from railfeeder.demand.stops.corners import Corner, Door, choose_corners
from railfeeder.demand.stops.registry import CandidateStop, StopRegistry
from railfeeder.io.stored import StageDiagnostics
from railfeeder.problem.instance import MAX_DENSE_PLACES, MAX_PLACES
from railfeeder.roads.routing.snap import Position

_PLACES_A_PARTY = 2
"""A day may have this many places, or else as many as dense matrices hold. So up to 3,000 parties keep those."""


def add_stop_options(
    stop_registry: StopRegistry,
    points: Sequence[DemandPoint],
    homes_by_party: Mapping[str, Floats],
    diagnostics: StageDiagnostics,
) -> list[DemandPoint]:
    """Return the points with their `options`, and add the places that the options need to the registry.

    Call this after every party has its first stop, so that those stops' ids do not depend on the options.
    `homes_by_party` has the homes that were drawn for each party that did not book. A wheelchair user gets no options
    besides the first stop.
    """
    settings = stop_registry.settings
    stations = list(stop_registry.station_places.values())
    most_places = min(max(MAX_DENSE_PLACES, _PLACES_A_PARTY * len(points)), MAX_PLACES)
    if len(stop_registry.places) > most_places:  # Its matrices are sparse in any case, as in a large day's replan.
        most_places = min(len(stop_registry.places) + _PLACES_A_PARTY * len(points), MAX_PLACES)
    builder = _OptionsBuilder(stop_registry, most_places, diagnostics)
    with_stops = [point for point in points if point.stop]
    for point in with_stops:
        builder.offer(point, builder.first_stop(point), point.walk_m)
    if settings.choice_walk_m != 0:
        for station in stations:
            if len(stop_registry.places) < most_places:
                stop_registry.add_other_kerb(station)
    if settings.choice_walk_m != 0 and not settings.fixed:
        movable = [point for point in with_stops if not point.wheelchairs]
        for point in movable:
            builder.offer_opposite_kerb(point)
        if settings.choice_walk_m and not settings.candidates and stop_registry.has_walkways:
            _offer_corners_to_bookings(builder, [point for point in movable if point.source == "booking"])
            _offer_stops_to_groups(builder, [point for point in movable if point.id in homes_by_party], homes_by_party)
    diagnostics.read = diagnostics.kept + sum(diagnostics.dropped.values())
    if diagnostics.dropped:
        diagnostics.warnings.append(f"Some parties have less choice of stop, to keep within {most_places:,} places.")
    return [point.model_copy(update={"options": builder.options(point)}) if point.stop else point for point in points]


class _OptionsBuilder:
    """Collects each party's options, and registers the stops that they need, up to the limit on places."""

    def __init__(self, stop_registry: StopRegistry, most_places: int, diagnostics: StageDiagnostics) -> None:
        self.stop_registry = stop_registry
        self._most_places = most_places
        self._diagnostics = diagnostics
        self._place_by_id = {place.id: place for place in stop_registry.places}
        self._options_by_party: dict[str, dict[str, StopOption]] = {}
        self._corner_numbers: dict[Position, int] = {}
        # A replan goes on numbering after the earlier plan's corners.
        matches = (re.match(r"Corner (\d+)", place.id) for place in stop_registry.places if place.alternative)
        self._first_corner_number = 1 + max((int(match[1]) for match in matches if match), default=0)

    def first_stop(self, point: DemandPoint) -> Place:
        assert point.stop is not None
        return self._place_by_id[point.stop]

    def station_position(self, point: DemandPoint) -> Position:
        return self._place_by_id[point.train.station].position

    def options(self, point: DemandPoint) -> list[StopOption]:
        return list(self._options_by_party[point.id].values())

    def offer(self, point: DemandPoint, stop: Place, walk_m: float) -> None:
        """Offer a stop. Only a booking can need a crossing: other parties come from homes on both sides."""
        crossing = False
        if point.source == "booking" and point.lon is not None and point.lat is not None:
            crossing = self.stop_registry.is_across_street(stop.position, point.lon, point.lat)
        options = self._options_by_party.setdefault(point.id, {})
        if stop.id not in options:
            options[stop.id] = StopOption(stop=stop.id, walk_m=round(walk_m), crossing=crossing)
            self._diagnostics.kept += 1

    def offer_opposite_kerb(self, point: DemandPoint) -> None:
        stop = self.first_stop(point)
        opposite = self.stop_registry.opposite(stop.position)
        self._offer_position(point, opposite, point.walk_m, f"{stop.id} opposite", stop.name)

    def offer_corner(self, point: DemandPoint, corner: Corner, walk_m: float) -> None:
        """Offer both kerbs of a corner."""
        next_number = self._first_corner_number + len(self._corner_numbers)
        stop_id = f"Corner {self._corner_numbers.setdefault(corner.position, next_number)}"
        opposite = self.stop_registry.opposite(corner.position)
        self._offer_position(point, corner.position, walk_m, stop_id, corner.name)
        self._offer_position(point, opposite, walk_m, f"{stop_id} opposite", corner.name)

    def _offer_position(
        self, point: DemandPoint, position: Position | None, walk_m: float, wanted_id: str, name: str
    ) -> None:
        if position is None:
            return
        stop = self.stop_registry.stop_at(position)
        if stop is None and len(self.stop_registry.places) >= self._most_places:
            self._diagnostics.drop("over the limit on places")
        else:
            self.offer(point, stop or self.stop_registry.add_alternative(position, wanted_id, name), walk_m)


def _corners_by_door(stop_registry: StopRegistry, doors: list[Door]) -> dict[Door, list[Corner]]:
    distinct = list(dict.fromkeys(doors))
    return dict(zip(distinct, choose_corners(stop_registry, distinct), strict=True))


def _offer_corners_to_bookings(builder: _OptionsBuilder, bookings: list[DemandPoint]) -> None:
    settings = builder.stop_registry.settings
    longest_m = settings.walk_m if settings.bookings_share else settings.door_walk_m
    doors = []
    for booking, (lon, lat) in zip(bookings, positions_of(bookings).tolist(), strict=True):
        limit_m = min(booking.walk_m + (settings.choice_walk_m or 0), longest_m)
        stop, station = builder.first_stop(booking).position, builder.station_position(booking)
        doors.append(Door(lon, lat, stop, station, booking.walk_m, limit_m))
    corners = _corners_by_door(builder.stop_registry, doors)
    offers = [(booking, corner) for booking, door in zip(bookings, doors, strict=True) for corner in corners[door]]
    # The best corners come first, so that the limit on places cuts off the least useful.
    for booking, corner in sorted(offers, key=lambda offer: -offer[1].gain_s):
        builder.offer_corner(booking, corner, corner.walk_m)


def _offer_stops_to_groups(
    builder: _OptionsBuilder, parties: list[DemandPoint], homes_by_party: Mapping[str, Floats]
) -> None:
    """Offer each unbooked party the corners by its stop, and the nearest other stop, where all its homes can walk."""
    if not parties:
        return
    stop_registry = builder.stop_registry
    extra_m = stop_registry.settings.choice_walk_m or 0
    first_stops = [builder.first_stop(party) for party in parties]
    doors = [
        Door(stop.lon, stop.lat, stop.position, builder.station_position(party), 0, 2 * extra_m)
        for party, stop in zip(parties, first_stops, strict=True)
    ]
    corners = _corners_by_door(stop_registry, doors)
    stops = list({stop.id: stop for stop in first_stops}.values())

    # One matrix holds the walk from every home to every stop, and then to every corner.
    positions = [stop.position for stop in stops] + [corner.position for corner in chain(*corners.values())]
    column_of = {position: column for column, position in enumerate(positions)}
    targets = [CandidateStop(*stop_registry.network.arcs.lonlat_at(*position).tolist()) for position in positions]
    party_homes = [homes_by_party[party.id] for party in parties]
    homes, home_rows = np.unique(np.vstack(party_homes), axis=0, return_inverse=True)
    walks_m = stop_registry.walks_m(homes, targets)
    rows_by_party = np.split(home_rows.ravel(), np.cumsum(list(map(len, party_homes)))[:-1])

    for party, door, rows in zip(parties, doors, rows_by_party, strict=True):
        party_walks_m = walks_m[rows].toarray()
        mean_m = party_walks_m.mean(axis=0)
        usable = party_walks_m.all(axis=0) & (mean_m <= party.walk_m + extra_m)
        for corner in corners[door]:
            if usable[column_of[corner.position]]:
                builder.offer_corner(party, corner, mean_m[column_of[corner.position]])
        other_stops = [column for column, stop in enumerate(stops) if usable[column] and stop.id != party.stop]
        if other_stops:
            nearest = other_stops[mean_m[other_stops].argmin()]
            builder.offer(party, stops[nearest], mean_m[nearest])
