"""Count the trips that have another way to a train, and leave out those that the config says to."""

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
from railfeeder.demand.points import DemandPoint
from railfeeder.io.stored import StageDiagnostics

MOST_NAMED = 3


def exclusion_reasons(
    standing: StationAccess, drawing: RiderDraw, *, without_bus_users: bool
) -> Iterator[tuple[NotDrawn, Flags]]:
    """Yield each reason for which riders who did not book are not drawn, with those whom it holds for."""
    yield "outside_catchment", ~standing.inside
    if not drawing.draw_walkers:
        yield "can_walk", standing.walks & (standing.rival < 0)
        yield "can_walk_to_another", standing.walks
    if not drawing.draw_nearer_another_station:
        yield "nearer_another_station", standing.rival >= 0
    if without_bus_users:
        yield "existing_bus", np.isfinite(standing.bus_s)


@dataclass
class _Counts:
    """Trips, by the other ways that their homes have to a train."""

    trips: float = 0.0
    can_walk: float = 0.0
    by_bus: float = 0.0
    by_bus_s: float = 0.0
    nearer: Counter[str] = field(default_factory=Counter)

    def add(self, standing: StationAccess, rivals: Sequence[str], trips: Floats) -> None:
        has_bus = np.isfinite(standing.bus_s)
        self.trips += trips.sum()
        self.can_walk += trips[standing.walks].sum()
        self.by_bus += trips[has_bus].sum()
        self.by_bus_s += float(trips[has_bus] @ standing.bus_s[has_bus])
        for rival, name in enumerate(rivals):
            self.nearer[name] += trips[standing.rival == rival].sum()


@dataclass
class CatchmentFilter:
    """Its counts add up over every source that it is shown."""

    catchments: Catchments
    drawing: RiderDraw
    without_bus_users: bool = False
    _shown: _Counts = field(default_factory=_Counts)
    _kept: _Counts = field(default_factory=_Counts)
    _only_bookings: bool = True

    def drawn(
        self, station: Ints, lonlat: Floats, trips: Floats, diagnostics: StageDiagnostics, take_up: float = 1.0
    ) -> Flags:
        """Mark the rows that are drawn, from each one's station, home and trips. `take_up` of those will ride."""
        kept, self._only_bookings = np.ones(len(station), dtype=bool), False
        for number, catchment in enumerate(self.catchments.by_station):
            here = np.flatnonzero(station == number)
            standing = catchment.at(lonlat[here])
            for cause, holds in exclusion_reasons(standing, self.drawing, without_bus_users=self.without_bus_users):
                diagnostics.drop(NOT_DRAWN[cause], round(trips[here][holds & kept[here]].sum(), 6))
                kept[here[holds]] = False
            self._shown.add(standing, catchment.info.rivals, trips[here] * standing.inside)
            self._kept.add(standing, catchment.info.rivals, trips[here] * kept[here] * take_up)
        return kept

    def bookings(self, bookings: Sequence[DemandPoint]) -> list[DemandPoint]:
        """Note each booking's other ways. Only a bus that runs already can decline one, and never a wheelchair user."""
        marked = list(bookings)
        for catchment in self.catchments.by_station:
            here = [
                at for at, each in enumerate(marked) if each.station == catchment.info.site.name and not each.reason
            ]
            standing = catchment.at(np.array([(marked[at].lon, marked[at].lat) for at in here]).reshape(-1, 2))
            for at, rival, bus_s in zip(here, standing.rival.tolist(), standing.bus_s.tolist(), strict=True):
                facts = {
                    "nearer_station": catchment.info.rivals[rival] if rival >= 0 else None,
                    "existing_bus_s": round(bus_s) if bus_s < np.inf else None,
                }
                marked[at] = marked[at].model_copy(update=facts)
                if self.without_bus_users and bus_s < np.inf and not marked[at].wheelchairs:
                    remedy = (
                        f"Take that bus, about {bus_s / 60:.0f} min to the train, or unset existing_buses.leave_out."
                    )
                    marked[at] = marked[at].left_out("existing_bus", remedy)
            for counts in (self._shown, self._kept):
                counts.add(standing, catchment.info.rivals, np.array([marked[at].riders for at in here], dtype=float))
        return marked

    @property
    def other_ways(self) -> OtherWays:
        shown = self._shown
        return OtherWays(
            riders=round(shown.trips),
            within_a_walk=round(shown.can_walk),
            nearer_another_station=round(sum(shown.nearer.values())),
            nearer_stations={name: round(count) for name, count in shown.nearer.most_common() if round(count)},
            near_existing_bus=round(shown.by_bus) if self.catchments.by_station[0].info.has_buses else None,
            existing_bus_trip_min=round(shown.by_bus_s / shown.by_bus / 60, 1) if shown.by_bus else None,
        )

    def warnings(self) -> Iterator[str]:
        """Say what the planner should know of the trips that are to be served all the same."""
        kept = self._kept
        if names := [name for name, trips in kept.nearer.most_common() if trips >= 0.5]:
            names = names[:MOST_NAMED] + ["others"] * (len(names) > MOST_NAMED)
            remedy = "" if self._only_bookings else " See demand.draw_nearer_another_station."
            yield (
                f"For {self._part(sum(kept.nearer.values()))}, another station on the line is nearer home "
                f"along the streets: {', '.join(names)}.{remedy}"
            )
        if kept.by_bus >= 0.5:
            yield (
                f"For {self._part(kept.by_bus)}, a bus goes to the station already. "
                f"It takes {kept.by_bus_s / kept.by_bus / 60:.0f} min from the door to the train."
            )
        elif self.other_ways.near_existing_bus == 0:
            yield "No rider has a bus to the station already. If some do, check existing_buses: gtfs and station_m."

    def _part(self, trips: float) -> str:
        """Drawn trips are thinned further after this, so only their share still holds in the plan."""
        if self._only_bookings:
            return counted(round(trips), "booked trip")
        return f"{max(trips / self._kept.trips, 0.01):.0%} of the trips to serve"
