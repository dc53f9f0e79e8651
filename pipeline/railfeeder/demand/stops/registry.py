"""The candidate stops along the streets, and the registry of the places that a plan uses."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.errors import InputError
from railfeeder.common.geo import distance_m
from railfeeder.config.demand import LONGEST_WALK_M, Stops
from railfeeder.config.places import StationWalk
from railfeeder.demand.points import Place, UniqueIds
from railfeeder.demand.stops.given import read_given_stops
from railfeeder.io.cells import CellError
from railfeeder.io.tables import TableSource
from railfeeder.roads.corners import StreetCorners, find_corners
from railfeeder.roads.foot.walking import WALK_MPS, WalkRouter
from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.routing.router import Router
from railfeeder.roads.routing.snap import CENTRE_LINE_M, Position, Snapper
from railfeeder.roads.routing.trees import PathTrees, path_trees
from railfeeder.roads.wayfinding.directions import StopDescriber
from railfeeder.sites.model import Site, Sites

MAPPED_STOP_M = 25
"""A mapped bus stop further than this from a usable street belongs to another street."""
GIVEN_STOP_M = 100
"""A stop in the planner's file must be this near a usable street."""
FAR_KERB_M = {"station": 150, "depot": 250}
"""A kerb nearer than this is normal, since a feed puts a station between its tracks and a yard has private roads."""


def platform_walks_s(stations: Iterable[StationWalk], places: Iterable[Place]) -> dict[str, int]:
    """Return each station's walk from the bus to the platform. A far kerb adds its distance to the walk."""
    far_m = {place.id: place.far_m for place in places}
    return {station.name: station.walk_s + math.ceil(far_m.get(station.name, 0) / WALK_MPS) for station in stations}


def name_by_position(lon: float, lat: float) -> str:
    """Name a stop that has no named street near it. The stop's id will not do, since it may be a booking's id."""
    return f"GPS {lat:.5f}, {lon:.5f}"


@dataclass(frozen=True)
class CandidateStop:
    """A point where a bus could stop. The side of the street that the point lies on chooses the kerb."""

    lon: float
    lat: float
    id: str = ""
    name: str = ""
    on_street: tuple[float, float] | None = None
    """The nearest point of its street, for a stop that was mapped or given. Such stops are preferred."""


class StopRegistry:
    """The stations, depots and stops of a plan, and the candidates from which more stops can be made.

    Asking twice for a stop at the same kerb gives the same place.

    Attributes:
        places: Every place so far, in the order in which they were added.
        station_places: Each station's place, by name.
        warnings: Warnings from reading the planner's file of stops.
    """

    def __init__(self, network: RoadNetwork, sites: Sites, settings: Stops) -> None:
        self.network = network
        self.settings = settings
        self.snapper = Snapper(network.arcs, network.turns)
        self._router = Router(network.arcs, network.turns)
        self._describer = StopDescriber(network)
        self._ids = UniqueIds()
        self._station_kerbs: list[list[Position]] = []
        self._stop_at: dict[tuple[int, int], Place] = {}
        self._trees: dict[Position, PathTrees] = {}
        self.places: list[Place] = []
        self.warnings: list[str] = []
        self.station_places = {site.name: self._add_site("station", site) for site in sites.stations}
        self._station_kerbs = [[place.position] for place in self.places]
        for site in sites.depots:
            self._add_site("depot", site)

    def _add_site(self, kind: str, site: Site) -> Place:
        position = self._snap(site.lon, site.lat)
        off_m = round(float(distance_m(site.lon, site.lat, *self.network.arcs.lonlat_at(*position))))
        return self._add(kind, position, site.name, site.name, far_m=off_m if off_m > FAR_KERB_M[kind] else 0)

    def _snap(self, lon: float, lat: float) -> Position:
        """Snap a point to a kerb. A point on the centre line takes the kerb that is quicker to a station."""
        positions = self.snapper.snap(lon, lat).positions
        if len(positions) == 1 or not self._station_kerbs:
            return positions[0]
        time_s, _ = self._router.matrix([[position] for position in positions], self._station_kerbs, workers=1)
        return positions[int(time_s.min(axis=1).argmin())]

    def _towards_kerb(self, position: Position) -> Floats:
        """Return a metre's step east and north, from the middle of the street towards a position's kerb."""
        east, north = self.network.arcs.heading(*position)
        return np.array([-north, east] if self.network.turns.drives_left else [north, -east])

    def _add(self, kind: str, position: Position, wanted_id: str, name: str, **more: Any) -> Place:
        arcs = self.network.arcs
        # Just off the centre line, so that an exported stop keeps its kerb when it is read back.
        aside_m = self._towards_kerb(position) * 1.5 * CENTRE_LINE_M
        lon, lat = arcs.frame.lonlat(arcs.frame.xy_m(*arcs.lonlat_at(*position)) + aside_m).round(7).tolist()
        place_id = self._ids.unique(wanted_id)
        name = name or self._describer.street(position) or name_by_position(lon, lat)
        place = Place(id=place_id, kind=kind, name=name, lon=lon, lat=lat, position=position, **more)  # type: ignore[arg-type]
        self.places.append(place)
        if kind == "stop":
            self._stop_at[position.arc, round(position.offset_m)] = place
        return place

    def stop_at(self, position: Position) -> Place | None:
        """Return the stop that is already at a position, to the metre."""
        return self._stop_at.get((position.arc, round(position.offset_m)))

    def stop(self, candidate: CandidateStop) -> Place:
        """Return the stop at a candidate's kerb, adding the stop if it is new."""
        position = self._snap(candidate.lon, candidate.lat)
        return self.stop_at(position) or self._add(
            "stop", position, candidate.id or f"S{len(self._stop_at) + 1}", candidate.name
        )

    def keep(self, stop: Place) -> None:
        """Add a stop of an earlier plan, with its id and name. Snap it again if the streets have changed."""
        arcs, position = self.network.arcs, stop.position
        if position.arc >= len(arcs) or distance_m(stop.lon, stop.lat, *arcs.lonlat_at(*position)) > 2 * CENTRE_LINE_M:
            position = self._snap(stop.lon, stop.lat)
        self.places.append(stop.model_copy(update={"position": position}))
        self._ids.unique(stop.id)
        if stop.kind == "stop":
            self._stop_at.setdefault((position.arc, round(position.offset_m)), self.places[-1])

    def copy(self) -> "StopRegistry":
        """Return a copy to which stops can be added without changing this registry."""
        other = copy.copy(self)
        other.places, other._stop_at = list(self.places), dict(self._stop_at)
        other._ids = UniqueIds(place.id for place in self.places)
        return other

    def trees_from(self, station: Position) -> PathTrees:
        """Return the paths to and from a station. Copies share them, so that no booking waits for the search."""
        if station not in self._trees:
            self._trees[station] = path_trees(self.network.arcs, self.network.turns, station)
        return self._trees[station]

    def candidates_in_use(self) -> Ints:
        """Return the indexes of the `candidates` at which there is a stop already."""
        if not self._stop_at:
            return np.zeros(0, np.int64)
        frame = self.network.arcs.frame
        candidates_m = frame.xy_m(
            *np.array([candidate.on_street or (candidate.lon, candidate.lat) for candidate in self.candidates]).T
        )
        stops_m = frame.xy_m(*np.array([(stop.lon, stop.lat) for stop in self._stop_at.values()]).T)
        off_m, candidate = KDTree(candidates_m).query(stops_m)
        return np.asarray(candidate[off_m <= 2 * CENTRE_LINE_M])

    def add_alternative(self, position: Position, wanted_id: str, name: str) -> Place:
        """Add a stop that is only an extra choice for the solver."""
        return self._add("stop", position, wanted_id, name, alternative=True)

    def add_station_at(self, stop: Place, wanted_id: str) -> Place:
        """Add a place at a stop's kerb, at which rides home can start."""
        return self._add("station", stop.position, wanted_id, stop.name)

    def add_other_kerb(self, station: Place) -> None:
        """Add the place across the street from a station, if a bus can stop there."""
        if any(place.kerb_of == station.id for place in self.places):
            return
        if position := self.opposite(station.position):
            self._add("station", position, f"{station.id} opposite", station.name, kerb_of=station.id, alternative=True)

    def opposite(self, position: Position) -> Position | None:
        """Return the position across the street, if a bus can stop there."""
        arcs = self.network.arcs
        twin = int(arcs.twin[position.arc])
        if twin < 0 or not self.network.turns.kerb[twin]:
            return None
        return Position(twin, float(arcs.length_m[twin]) - position.offset_m)

    def is_across_street(self, position: Position, lon: float, lat: float) -> bool:
        """Tell whether a point lies beyond the middle of a position's street, seen from its kerb."""
        frame = self.network.arcs.frame
        away_m = frame.xy_m(lon, lat) - frame.xy_m(*self.network.arcs.lonlat_at(*position))
        return bool(away_m @ self._towards_kerb(position) < -CENTRE_LINE_M)

    @property
    def has_walkways(self) -> bool:
        return len(self.network.walkways.lon) > 0

    @cached_property
    def walker(self) -> WalkRouter:
        if not self.has_walkways:
            raise InputError("roads: no walkable way in the service area leads to a street where a bus can stop.")
        return WalkRouter(self.network.walkways, self.network.arcs.frame)

    @cached_property
    def mapped_candidates(self) -> list[CandidateStop]:
        """The bus stops in OSM that are beside a usable street."""
        ways = self.network.walkways
        usable = np.isfinite(self.snapper.nearest_way(*ways.bus_stop_lonlat.T, MAPPED_STOP_M))  # type: ignore[call-arg]
        mapped = zip(ways.bus_stop_lonlat[usable].tolist(), ways.bus_stop_name[usable].tolist(), strict=True)
        return [self._beside_street(lon, lat, "", name) for (lon, lat), name in mapped]

    @cached_property
    def mapped_tree(self) -> KDTree:
        """The positions of the `mapped_candidates` in the network's frame."""
        lonlat = np.array([(stop.lon, stop.lat) for stop in self.mapped_candidates]).reshape(-1, 2)
        return KDTree(self.network.arcs.frame.xy_m(*lonlat.T))

    @cached_property
    def corners(self) -> StreetCorners:
        return find_corners(self.network)

    @cached_property
    def street_candidates(self) -> list[CandidateStop]:
        """The mapped bus stops, and then a point at least every 25 m along the streets."""
        ways = self.network.walkways
        return [
            *self.mapped_candidates,
            *map(CandidateStop, ways.lon[ways.at_kerb].tolist(), ways.lat[ways.at_kerb].tolist()),
        ]

    @cached_property
    def candidates(self) -> list[CandidateStop]:
        """The candidates for shared stops: the planner's file if there is one, and otherwise `street_candidates`."""
        given = self.settings.candidates or self.settings.fixed
        return self._read_candidates(given) if given else self.street_candidates

    @property
    def preferred_candidates(self) -> Flags:
        """Marks the `candidates` that are mapped bus stops or come from the planner's file."""
        return np.array([candidate.on_street is not None for candidate in self.candidates], dtype=bool)

    def _read_candidates(self, path: TableSource) -> list[CandidateStop]:
        candidates = []
        for stop in read_given_stops(path, self.warnings.append):
            off_m = self.snapper.snap(stop.lon, stop.lat).distance_m
            if off_m > GIVEN_STOP_M:
                cause = f"is {off_m:,.0f} m from any street in the service area where a bus can stop"
                raise CellError(stop.row, f"{cause}; move it to within {GIVEN_STOP_M} m of one, or delete it")
            candidates.append(self._beside_street(stop.lon, stop.lat, stop.id, stop.name))
        if not candidates:
            raise InputError(f"{path}: has no stops. Add some, or take the file out of the config.")
        return candidates

    def _beside_street(self, lon: float, lat: float, place_id: str, name: str) -> CandidateStop:
        """Make a candidate of a mapped or given stop. Walks to it end at the nearest point of its street."""
        street_lon, street_lat = self.network.arcs.lonlat_at(*self.snapper.snap(lon, lat).positions[0]).tolist()
        return CandidateStop(lon, lat, place_id, name, (street_lon, street_lat))

    def walks_m(self, homes_lonlat: Floats, candidates: list[CandidateStop], limit_m: float | None = None) -> csr_array:
        """Return a homes-by-candidates matrix of the walks that are within the limit."""
        is_cached = candidates is vars(self).get("street_candidates")  # Without building them just to compare.
        stops = self.street_candidate_nodes if is_cached else self._walking_nodes(candidates)
        return self.walker.walks_m(*self.walker.nearest(homes_lonlat), *stops, limit_m or self.settings.walk_m)

    @cached_property
    def street_candidate_nodes(self) -> tuple[Ints, Floats]:
        """The walking node nearest each of the `street_candidates`, and how far off it is."""
        return self._walking_nodes(self.street_candidates)

    def _walking_nodes(self, candidates: list[CandidateStop]) -> tuple[Ints, Floats]:
        return self.walker.nearest(
            np.array([candidate.on_street or (candidate.lon, candidate.lat) for candidate in candidates]).reshape(-1, 2)
        )

    def walk_needed_m(self, lon: float, lat: float) -> int | None:
        """Return the walking limit, in whole tens of metres, that would bring a stop within reach of a point."""
        walks_m = self.walks_m(np.array([[lon, lat]]), self.candidates, LONGEST_WALK_M).data
        return int(walks_m.min() // 10 + 1) * 10 if len(walks_m) else None
