"""Bring every source of demand to one set of stops and demand points."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from railfeeder.common.clock import format_clock
from railfeeder.common.errors import InputError
from railfeeder.config.demand import RiderSources, Scaling
from railfeeder.config.places import StationWalk
from railfeeder.demand.bookings import read_bookings
from railfeeder.demand.choice import with_options
from railfeeder.demand.gather import at_doors, gather, node_lonlat, protect
from railfeeder.demand.homes import Areas, whole_numbers
from railfeeder.demand.points import MAX_RIDERS, DemandPoint, DemandSet, DemandSource, Names
from railfeeder.demand.privacy import held_to_one_kerb
from railfeeder.demand.stops import Kerbside, Spot
from railfeeder.demand.zones import zone_riders
from railfeeder.io.stored import Tally
from railfeeder.phones.trips import Sightings, average_day
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites

WINDOW_STEP_S = 300
"""Windows open on whole steps, so that none gives away anybody's exact time of leaving."""
_OUT_OF_REACH = "no stop within the walking limit"


def build_demand(
    sources: RiderSources,
    stations: list[StationWalk],
    sites: Sites,
    timetable: Timetable,
    network: RoadNetwork,
    seen: Sightings | None,
    *,
    seed: int,
    simulated: bool = False,
) -> DemandSet:
    """Choose the stops, and make demand points of bookings, trips `seen` in phone records, and zones.

    `seed` draws the homes and trains of those who did not book. `simulated` says that the records are.
    """
    builder = _Builder(Kerbside(network, sites, sources.stops), sites, np.random.default_rng(seed))
    booked, phones, zoned = (
        Tally(what="bookings"),
        Tally(what="trips seen in the records"),
        Tally(what="riders from zones"),
    )
    walks_s = {station.name: station.walk_s for station in stations}
    bookings = (
        read_bookings(sources.bookings, sites, timetable, walks_s, booked, strict=sources.strict)
        if sources.bookings
        else []
    )
    sound = [booking for booking in bookings if booking.reason is None]
    shared = sources.stops.bookings_share
    trips, days = average_day(seen, sites, timetable, phones) if seen else (pd.DataFrame(), 1)
    people, cells = builder.house(trips, seen.cells) if seen and len(trips) else (_NOBODY, None)
    zone_rows = _NOBODY
    if sources.zones:
        walker = builder.kerbside.walker
        zone_rows = zone_riders(sources.zones, walker, sites, timetable, sources.stops.walk_m, builder.rng, zoned)

    # All sources share one choice of stops.
    doors = np.array([(booking.lon, booking.lat) for booking in sound if shared], dtype=float).reshape(-1, 2)
    nodes = np.r_[people.home, zone_rows.home].astype(np.int64)
    chosen = gather(builder.kerbside, np.vstack([doors, node_lonlat(builder.kerbside, nodes)]) if len(nodes) else doors)
    cuts = np.cumsum([len(doors), len(people)])
    spots, walks_m = np.split(chosen.spot, cuts), np.split(chosen.walk_m, cuts)

    found = builder.spots_of(spots[0], walks_m[0]) if shared else at_doors(builder.kerbside, sound)
    builder.add_bookings(bookings, dict(zip((booking.id for booking in sound), found, strict=True)), booked)
    if cells:
        people = people.assign(spot=spots[1], walk_m=walks_m[1])
        builder.add_phones(
            trips, people, cells, sources.scaling, days, phones, "simulated phones" if simulated else "phones"
        )
    if sources.zones:
        zoned.drop(_OUT_OF_REACH, (spots[2] < 0).sum())
        zoned.kept = int((spots[2] >= 0).sum())
        builder.add_groups(zone_rows.assign(spot=spots[2], walk_m=walks_m[2], weight=1.0, earliest_s=np.nan), "zones")
    phones.notes.append(_scaling_note(sources.scaling))
    tallies = [booked] if sources.bookings else []
    if seen:
        tallies += [seen.tally, phones]
    if sources.zones:
        tallies.append(zoned)
    offered = Tally(what="stops offered to parties")
    points = with_options(builder.kerbside, builder.with_station_walks(), builder.held, offered)
    return DemandSet(
        places=builder.kerbside.places,
        points=points,
        tallies=[*tallies, offered],
        simulated=simulated or sources.mark_simulated,
    )


_NOBODY = pd.DataFrame({"home": np.zeros(0, np.int64)})


def _scaling_note(scaling: Scaling) -> str:
    note = f"Scaled for a market share of {scaling.market_share:g} and a take-up of {scaling.take_up:g}"
    return note + (
        ": the defaults, so each phone seen is one rider." if scaling.market_share == scaling.take_up == 1 else "."
    )


class _Builder:
    def __init__(self, kerbside: Kerbside, sites: Sites, rng: np.random.Generator) -> None:
        self.kerbside, self.sites, self.rng = kerbside, sites, rng
        self.points: list[DemandPoint] = []
        self.held: set[str] = set()
        """The ids of the points that the privacy threshold keeps from choosing a kerb."""

    def house(self, trips: pd.DataFrame, towers: Any) -> tuple[pd.DataFrame, Areas]:
        """Draw one home for each device in each cell that it sets out from."""
        cells = Areas(self.kerbside.walker, towers)
        trips["cell"] = cells.holding(trips.lon.to_numpy(), trips.lat.to_numpy())
        people = trips[["device", "cell"]].drop_duplicates()
        people = people.assign(home=cells.draw(people.cell.to_numpy(), self.rng))
        return people[people.home >= 0], cells

    def spots_of(self, spots: Any, walks_m: Any) -> list[tuple[Spot | None, float]]:
        return [
            (self.kerbside.spots[spot] if spot >= 0 else None, float(walk_m))
            for spot, walk_m in zip(spots, walks_m, strict=True)
        ]

    def add_bookings(
        self, bookings: list[DemandPoint], found: dict[str, tuple[Spot | None, float]], tally: Tally
    ) -> None:
        for booking in bookings:
            spot, walk_m = found.get(booking.id, (None, 0.0))
            if spot:
                placed = booking.model_copy(update={"stop": self.kerbside.stop(spot).id, "walk_m": round(walk_m)})
            else:
                placed = booking if booking.reason else self._unreachable(booking)
            if placed.reason:
                tally.drop(placed.reason)
            self.points.append(placed)
        tally.read, tally.kept = len(bookings), len(bookings) - sum(tally.dropped.values())

    def _unreachable(self, booking: DemandPoint) -> DemandPoint:
        assert booking.lon is not None
        assert booking.lat is not None
        away_m = self.sites.station_distances_m(booking.lon, booking.lat)
        if all(away_m[site.name] > site.catchment_m for site in self.sites.stations):
            away_km = np.ceil(away_m[booking.train.station] / 100) / 10
            return booking.left_out("outside_area", f"Check its position, or widen catchment_km to {away_km:g}.")
        needed_m = self.kerbside.walk_needed_m(booking.lon, booking.lat)
        key = "walk_m" if self.kerbside.settings.bookings_share else "door_walk_m"
        remedy = f"Raise demand.stops.{key} to {needed_m}, or move" if needed_m else "Move"
        return booking.left_out("too_far_from_road", f"{remedy} the booking to a street where a bus can stop.")

    def add_phones(
        self,
        trips: pd.DataFrame,
        people: pd.DataFrame,
        cells: Areas,
        scaling: Scaling,
        days: int,
        tally: Tally,
        source: DemandSource,
    ) -> None:
        """Apply the privacy threshold, and then scale the trips of `days` days to the riders of one."""
        reached = people[people.spot >= 0]
        safe = protect(self.kerbside, reached, cells, scaling, np.unique(reached.spot), tally)
        rows = trips.merge(reached.assign(spot=safe.spot, walk_m=safe.walk_m), on=["device", "cell"])
        tally.drop(_OUT_OF_REACH, round(trips.weight.sum() - rows.weight.sum(), 6))
        tally.drop(
            f"withheld: fewer than {scaling.privacy_devices} devices at a stop", rows.weight[rows.spot < 0].sum()
        )
        tally.kept = rows.weight[rows.spot >= 0].sum()
        if len(rows) and not tally.kept:
            tally.warnings.append(f"Every stop was withheld, as none stands for {scaling.privacy_devices} devices.")
        scale = scaling.take_up / scaling.market_share / days
        if tally.kept * scale > MAX_RIDERS:
            raise InputError(
                f"demand.scaling: gives {tally.kept * scale:,.0f} riders, over the limit of {MAX_RIDERS:,}."
            )
        scaled = rows.assign(weight=rows.weight * scale, earliest_s=rows.leave_s - scaling.window_min * 60)
        by_stop: dict[str | None, dict[str, set[int]]] = defaultdict(dict)
        for point, members in self.add_groups(scaled, source):
            by_stop[point.stop][point.id] = set(members.device)
        for devices in by_stop.values():
            self.held.update(held_to_one_kerb(devices, scaling.privacy_devices))

    def with_station_walks(self) -> list[DemandPoint]:
        """Return the points, each with the length of the whole walk to its station."""
        points = list(self.points)
        for site in self.sites.stations if len(self.kerbside.network.walkways.lon) else ():
            own = [at for at, point in enumerate(points) if point.station == site.name and point.stop]
            homes = np.array([(points[at].lon, points[at].lat) for at in own], dtype=float).reshape(-1, 2)
            for at, walk_m in zip(own, self.kerbside.walker.from_point_m(site.lon, site.lat, homes), strict=True):
                points[at] = points[at].model_copy(
                    update={"station_walk_m": round(walk_m) if walk_m < np.inf else None}
                )
        return points

    def add_groups(self, rows: pd.DataFrame, source: DemandSource) -> list[tuple[DemandPoint, pd.DataFrame]]:
        """Make one demand point of all who share a stop and a train, and return each with its rows."""
        groups = list(rows[rows.spot >= 0].groupby(["station", "train_s", "spot"]))
        riders = whole_numbers(np.array([group.weight.sum() for _, group in groups]))
        names, added = Names(point.id for point in self.points), []
        for ((station, train_s, spot), group), count in zip(groups, riders.tolist(), strict=True):
            if not count:
                continue
            stop, earliest_s = self.kerbside.stop(self.kerbside.spots[spot]), group.earliest_s.median()
            shares = whole_numbers(group.weight.to_numpy() * count / group.weight.sum())
            walks_m = [
                (round(own_m), share) for own_m, share in zip(group.walk_m, shares.tolist(), strict=True) if share
            ]
            point = DemandPoint(
                id=names.unique(f"{stop.id} {format_clock(int(train_s))}"),
                source=source,
                riders=count,
                lon=stop.lon,
                lat=stop.lat,
                stop=stop.id,
                walk_m=round(np.average(group.walk_m, weights=group.weight), -1),
                walks_m=sorted(walks_m),
                station=self.sites.stations[station].name,
                train_s=int(train_s),
                earliest_s=None if np.isnan(earliest_s) else int(earliest_s // WINDOW_STEP_S * WINDOW_STEP_S),
            )
            self.points.append(point)
            added.append((point, group))
        return added
