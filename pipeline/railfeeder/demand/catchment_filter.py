"""Count the trips that have another way to a train, and leave out the ones that the config excludes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.words import counted
from railfeeder.config.demand import RiderDraw
from railfeeder.demand.account import NOT_DRAWN, NotDrawn
from railfeeder.demand.catchments.figures import OtherWays
from railfeeder.demand.catchments.model import Catchments, StationAccess
from railfeeder.demand.points import DemandPoint, positions_of
from railfeeder.io.stored import StageDiagnostics

MOST_STATIONS_NAMED = 3


def exclusion_reasons(
    access: StationAccess, settings: RiderDraw, *, without_bus_users: bool
) -> Iterator[tuple[NotDrawn, Flags]]:
    """Yield each reason to leave out riders who did not book, with the homes that it applies to.

    A home may have several reasons, and is counted under the first.
    """
    yield "outside_catchment", ~access.inside
    if not settings.draw_walkers:
        yield "can_walk", access.walks & (access.rival < 0)
        yield "can_walk_to_another", access.walks
    if not settings.draw_nearer_another_station:
        yield "nearer_another_station", access.rival >= 0
    if without_bus_users:
        yield "existing_bus", np.isfinite(access.bus_s)


@dataclass
class _TripCounts:
    """Trips, by the other ways that their homes have to reach a train."""

    trips: float = 0.0
    can_walk: float = 0.0
    have_a_bus: float = 0.0
    total_bus_s: float = 0.0
    by_nearer_station: Counter[str] = field(default_factory=Counter)

    def add(self, access: StationAccess, rivals: Sequence[str], trips: Floats) -> None:
        has_bus = np.isfinite(access.bus_s)
        self.trips += trips.sum()
        self.can_walk += trips[access.walks].sum()
        self.have_a_bus += trips[has_bus].sum()
        self.total_bus_s += float(trips[has_bus] @ access.bus_s[has_bus])
        for rival, name in enumerate(rivals):
            self.by_nearer_station[name] += trips[access.rival == rival].sum()

    @property
    def mean_bus_min(self) -> float:
        return self.total_bus_s / self.have_a_bus / 60


@dataclass
class CatchmentFilter:
    """Checks riders against the catchments. Its counts add up over all the bookings and trips that it has checked."""

    catchments: Catchments
    settings: RiderDraw
    without_bus_users: bool = False
    """Whether to leave out riders who have an existing bus to the station."""
    _checked: _TripCounts = field(default_factory=_TripCounts)
    _kept: _TripCounts = field(default_factory=_TripCounts)
    _only_bookings: bool = True

    def trips_to_keep(
        self,
        station: Ints,
        home_lonlat: Floats,
        trips: Floats,
        diagnostics: StageDiagnostics,
        take_up: Floats | float = 1,
    ) -> Flags:
        """Mark the rows of unbooked trips that no exclusion applies to. `take_up` is the share of them that ride."""
        self._only_bookings = False
        kept, riding = np.ones(len(station), dtype=bool), trips * take_up
        for number, catchment in enumerate(self.catchments.by_station):
            rows = np.flatnonzero(station == number)
            access = catchment.at(home_lonlat[rows])
            for reason, applies in exclusion_reasons(access, self.settings, without_bus_users=self.without_bus_users):
                diagnostics.drop(NOT_DRAWN[reason], round(trips[rows][applies & kept[rows]].sum(), 6))
                kept[rows[applies]] = False
            self._checked.add(access, catchment.info.rivals, trips[rows] * access.inside)
            self._kept.add(access, catchment.info.rivals, riding[rows] * kept[rows])
        return kept

    def bookings(self, bookings: Sequence[DemandPoint]) -> list[DemandPoint]:
        """Return the bookings, each with its nearer station and its time by an existing bus.

        Only an existing bus is a reason to decline a booking, and never for a wheelchair user.
        """
        marked = list(bookings)
        for catchment in self.catchments.by_station:
            name, rivals = catchment.info.site.name, catchment.info.rivals
            rows = [row for row, booking in enumerate(marked) if booking.station == name and not booking.reason]
            access = catchment.at(positions_of(marked[row] for row in rows))
            for row, rival, bus_s in zip(rows, access.rival.tolist(), access.bus_s.tolist(), strict=True):
                marked[row] = self._mark_booking(marked[row], rivals[rival] if rival >= 0 else None, bus_s)
            for counts in (self._checked, self._kept):
                counts.add(access, rivals, np.array([marked[row].riders for row in rows], dtype=float))
        return marked

    def _mark_booking(self, booking: DemandPoint, nearer_station: str | None, bus_s: float) -> DemandPoint:
        has_bus = bus_s < np.inf
        booking = booking.model_copy(
            update={"nearer_station": nearer_station, "existing_bus_s": round(bus_s) if has_bus else None}
        )
        if self.without_bus_users and has_bus and not booking.wheelchairs:
            remedy = f"Take that bus, about {bus_s / 60:.0f} min to the train, or unset existing_buses.leave_out."
            return booking.left_out("existing_bus", remedy)
        return booking

    @property
    def other_ways(self) -> OtherWays:
        counts = self._checked
        nearer = counts.by_nearer_station
        return OtherWays(
            riders=round(counts.trips),
            within_a_walk=round(counts.can_walk),
            nearer_another_station=round(sum(nearer.values())),
            nearer_stations={name: round(trips) for name, trips in nearer.most_common() if round(trips)},
            near_existing_bus=round(counts.have_a_bus) if self.catchments.by_station[0].info.has_buses else None,
            existing_bus_trip_min=round(counts.mean_bus_min, 1) if counts.have_a_bus else None,
        )

    def warnings(self) -> Iterator[str]:
        """Warn of the trips that are kept although they have a nearer station or an existing bus."""
        kept = self._kept
        names = [name for name, trips in kept.by_nearer_station.most_common() if trips >= 0.5]
        if len(names) > MOST_STATIONS_NAMED:
            names[MOST_STATIONS_NAMED:] = ["others"]
        if names:
            remedy = "" if self._only_bookings else " See demand.draw_nearer_another_station."
            yield (
                f"For {self._in_words(sum(kept.by_nearer_station.values()))}, another station on the line is nearer "
                f"home along the streets: {', '.join(names)}.{remedy}"
            )
        if kept.have_a_bus >= 0.5:
            yield (
                f"For {self._in_words(kept.have_a_bus)}, a bus goes to the station already. "
                f"It takes {kept.mean_bus_min:.0f} min from the door to the train."
            )
        elif self.other_ways.near_existing_bus == 0:
            yield "No rider has a bus to the station already. If some do, check existing_buses: gtfs and station_m."

    def _in_words(self, trips: float) -> str:
        """Give bookings as a count. Unbooked trips are thinned further after this, so give only their share."""
        if self._only_bookings:
            return counted(round(trips), "booked trip")
        return f"{max(trips / self._kept.trips, 0.01):.0%} of the trips to serve"
