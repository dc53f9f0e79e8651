"""Give each party the stops that the solver may choose between, and each station its other kerb."""

from collections.abc import Container, Sequence

from railfeeder.demand.corners import Corner, Door, choose_corners
from railfeeder.demand.points import DemandPoint, Place, StopOption
from railfeeder.demand.stops import Kerbside
from railfeeder.io.stored import Tally
from railfeeder.problem.instance import MAX_PLACES
from railfeeder.roads.snap import Position


def with_options(
    kerbside: Kerbside, points: Sequence[DemandPoint], held: Container[str], tally: Tally
) -> list[DemandPoint]:
    """Return the points with their `options`, and add the places that those need to `kerbside`.

    Call it once every party has its own stop, whose ids then do not depend on the choice. Riders from phone records
    and zones get only the other kerb. Wheelchair users, and the points whose ids are in `held`, keep their own stop.
    """
    settings, place = kerbside.settings, {each.id: each for each in kerbside.places}
    offers = _Offers(kerbside, tally)
    placed = [point for point in points if point.stop]
    for point in placed:
        offers.add(point, place[point.stop or ""], point.walk_m)
    if settings.choice_walk_m != 0:
        for station in (each for each in place.values() if each.kind == "station"):
            if len(kerbside.places) < MAX_PLACES:
                kerbside.add_other_kerb(station)
    if settings.choice_walk_m != 0 and not settings.fixed:
        movable = [point for point in placed if not point.wheelchairs and point.id not in held]
        for point in movable:
            own = place[point.stop or ""]
            offers.add_at(point, kerbside.opposite(own.position), point.walk_m, f"{own.id} opposite", own.name)
        if settings.choice_walk_m and not settings.candidates and len(kerbside.network.walkways.lon):
            _offer_corners(kerbside, [point for point in movable if point.source == "booking"], place, offers)
    tally.read = tally.kept + sum(tally.dropped.values())
    if tally.dropped:
        tally.warnings.append(f"Some parties have less choice of stop, to keep within {MAX_PLACES:,} places.")
    if settings.choice_walk_m and any(point.source != "booking" for point in placed):
        tally.notes.append("Riders who did not book keep their shared stop: only its kerb may be chosen.")
    return [point.model_copy(update={"options": offers.of(point)}) if point.stop else point for point in points]


def _offer_corners(kerbside: Kerbside, points: list[DemandPoint], place: dict[str, Place], offers: "_Offers") -> None:
    settings = kerbside.settings
    longest_m = settings.walk_m if settings.bookings_share else settings.door_walk_m

    def door_of(point: DemandPoint) -> Door:
        assert point.lon is not None
        assert point.lat is not None
        own, station = place[point.stop or ""].position, place[point.train.station].position
        limit_m = min(point.walk_m + (settings.choice_walk_m or 0), longest_m)
        return Door(point.lon, point.lat, own, station, point.walk_m, limit_m)

    doors = list(dict.fromkeys(map(door_of, points)))
    corners = dict(zip(doors, choose_corners(kerbside, doors), strict=True))
    wanted: list[tuple[DemandPoint, Corner]] = [(point, own) for point in points for own in corners[door_of(point)]]
    numbers: dict[Position, int] = {}
    for point, corner in sorted(wanted, key=lambda pair: -pair[1].gain_s):  # Any thinning then loses the least.
        name = f"Corner {numbers.setdefault(corner.position, len(numbers) + 1)}"
        offers.add_at(point, corner.position, corner.walk_m, name, corner.name)
        offers.add_at(point, kerbside.opposite(corner.position), corner.walk_m, f"{name} opposite", corner.name)


class _Offers:
    def __init__(self, kerbside: Kerbside, tally: Tally) -> None:
        self._kerbside, self._tally = kerbside, tally
        self._options: dict[str, dict[str, StopOption]] = {}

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
            self._tally.kept += 1

    def add_at(self, point: DemandPoint, position: Position | None, walk_m: float, wanted_id: str, name: str) -> None:
        """Offer a position, if there is one, unless its place would be one too many."""
        if position is None:
            return
        stop = self._kerbside.stop_at(position)
        if stop is None and len(self._kerbside.places) >= MAX_PLACES:
            self._tally.drop("over the limit on places")
        else:
            self.add(point, stop or self._kerbside.add_alternative(position, wanted_id, name), walk_m)
