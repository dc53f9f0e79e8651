"""Give each party the stops that the solver may choose between, and each station its other kerb."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.demand.points import DemandPoint, Place, StopOption
from railfeeder.demand.stops.corners import Corner, Door, choose_corners
from railfeeder.demand.stops.registry import CandidateStop, StopRegistry
from railfeeder.io.stored import StageDiagnostics
from railfeeder.problem.instance import MAX_PLACES
from railfeeder.roads.routing.snap import Position


def add_stop_options(
    stop_registry: StopRegistry,
    points: Sequence[DemandPoint],
    homes_of: Mapping[str, Floats],
    diagnostics: StageDiagnostics,
) -> list[DemandPoint]:
    """Return the points with their `options`, and add the places that those need to `stop_registry`.

    Call it once every party has its own stop, whose ids then do not depend on the choice. `homes_of` has the
    homes that were drawn for each party that did not book. Wheelchair users keep their own stop.
    """
    settings, place = stop_registry.settings, {each.id: each for each in stop_registry.places}
    offers = _Offers(stop_registry, diagnostics)
    placed = [point for point in points if point.stop]
    for point in placed:
        offers.add(point, place[point.stop or ""], point.walk_m)
    if settings.choice_walk_m != 0:
        for station in (each for each in place.values() if each.kind == "station" and not each.kerb_of):
            if len(stop_registry.places) < MAX_PLACES:
                stop_registry.add_other_kerb(station)
    if settings.choice_walk_m != 0 and not settings.fixed:
        movable = [point for point in placed if not point.wheelchairs]
        for point in movable:
            own = place[point.stop or ""]
            offers.add_at(point, stop_registry.opposite(own.position), point.walk_m, f"{own.id} opposite", own.name)
        if settings.choice_walk_m and not settings.candidates and len(stop_registry.network.walkways.lon):
            _offer_corners(stop_registry, [point for point in movable if point.source == "booking"], place, offers)
            _offer_shared(stop_registry, [point for point in movable if point.id in homes_of], homes_of, place, offers)
    diagnostics.read = diagnostics.kept + sum(diagnostics.dropped.values())
    if diagnostics.dropped:
        diagnostics.warnings.append(f"Some parties have less choice of stop, to keep within {MAX_PLACES:,} places.")
    return [point.model_copy(update={"options": offers.of(point)}) if point.stop else point for point in points]


def _offer_corners(
    stop_registry: StopRegistry, points: list[DemandPoint], place: dict[str, Place], offers: "_Offers"
) -> None:
    settings = stop_registry.settings
    longest_m = settings.walk_m if settings.bookings_share else settings.door_walk_m

    def door_of(point: DemandPoint) -> Door:
        assert point.lon is not None
        assert point.lat is not None
        own, station = place[point.stop or ""].position, place[point.train.station].position
        limit_m = min(point.walk_m + (settings.choice_walk_m or 0), longest_m)
        return Door(point.lon, point.lat, own, station, point.walk_m, limit_m)

    doors = list(dict.fromkeys(map(door_of, points)))
    corners = dict(zip(doors, choose_corners(stop_registry, doors), strict=True))
    wanted: list[tuple[DemandPoint, Corner]] = [(point, own) for point in points for own in corners[door_of(point)]]
    for point, corner in sorted(wanted, key=lambda pair: -pair[1].gain_s):  # Any thinning then loses the least.
        offers.add_corner(point, corner, corner.walk_m)


def _offer_shared(
    stop_registry: StopRegistry,
    points: list[DemandPoint],
    homes_of: Mapping[str, Floats],
    place: dict[str, Place],
    offers: "_Offers",
) -> None:
    """Offer the corners by each party's stop, and the nearest other stop, where all its homes can walk to them."""
    if not points:
        return
    more_m, arcs = stop_registry.settings.choice_walk_m or 0, stop_registry.network.arcs

    def door_of(point: DemandPoint) -> Door:
        own = place[point.stop or ""]
        return Door(own.lon, own.lat, own.position, place[point.train.station].position, 0, 2 * more_m)

    doors = list(dict.fromkeys(map(door_of, points)))
    corners = dict(zip(doors, choose_corners(stop_registry, doors), strict=True))
    stops = [place[stop] for stop in dict.fromkeys(point.stop or "" for point in points)]
    positions = [*(stop.position for stop in stops), *(corner.position for own in corners.values() for corner in own)]
    column = {position: at for at, position in enumerate(positions)}
    homes, same = np.unique(np.vstack([homes_of[point.id] for point in points]), axis=0, return_inverse=True)
    walks_m = stop_registry.walks_m(
        homes, [CandidateStop(*arcs.lonlat_at(*position).tolist()) for position in positions]
    )
    members = np.split(same.ravel(), np.cumsum([len(homes_of[point.id]) for point in points]))
    for point, own in zip(points, members, strict=False):
        each_m = walks_m[own].toarray()
        mean_m = np.where(
            each_m.all(axis=0) & (each_m.mean(axis=0) <= point.walk_m + more_m), each_m.mean(axis=0), np.inf
        )
        for corner in corners[door_of(point)]:
            if np.isfinite(walk_m := mean_m[column[corner.position]]):
                offers.add_corner(point, corner, walk_m)
        others = [at for at in np.flatnonzero(np.isfinite(mean_m[: len(stops)])) if stops[at].id != point.stop]
        if others:
            nearest = min(others, key=lambda at: mean_m[at])
            offers.add(point, stops[nearest], mean_m[nearest])


class _Offers:
    def __init__(self, stop_registry: StopRegistry, diagnostics: StageDiagnostics) -> None:
        self._kerbside, self._diagnostics = stop_registry, diagnostics
        self._options: dict[str, dict[str, StopOption]] = {}
        self._corners: dict[Position, int] = {}
        numbered = (re.match(r"Corner (\d+)", place.id) for place in stop_registry.places if place.alternative)
        self._first_corner = 1 + max((int(found[1]) for found in numbered if found), default=0)

    def of(self, point: DemandPoint) -> list[StopOption]:
        return list(self._options[point.id].values())

    def add(self, point: DemandPoint, stop: Place, walk_m: float) -> None:
        """Offer a stop. Riders gathered from many homes come from both sides, so neither kerb means a crossing."""
        crossing = False
        if point.source == "booking" and point.lon is not None and point.lat is not None:
            crossing = self._kerbside.across_from(stop.position, point.lon, point.lat)
        own = self._options.setdefault(point.id, {})
        if stop.id not in own:
            own[stop.id] = StopOption(stop=stop.id, walk_m=round(walk_m), crossing=crossing)
            self._diagnostics.kept += 1

    def add_corner(self, point: DemandPoint, corner: Corner, walk_m: float) -> None:
        """Offer both its kerbs."""
        name = f"Corner {self._corners.setdefault(corner.position, len(self._corners) + self._first_corner)}"
        self.add_at(point, corner.position, walk_m, name, corner.name)
        self.add_at(point, self._kerbside.opposite(corner.position), walk_m, f"{name} opposite", corner.name)

    def add_at(self, point: DemandPoint, position: Position | None, walk_m: float, wanted_id: str, name: str) -> None:
        """Offer a position, if there is one, unless its place would be one too many."""
        if position is None:
            return
        stop = self._kerbside.stop_at(position)
        if stop is None and len(self._kerbside.places) >= MAX_PLACES:
            self._diagnostics.drop("over the limit on places")
        else:
            self.add(point, stop or self._kerbside.add_alternative(position, wanted_id, name), walk_m)
