"""Count the riders who have another way to a train, and leave out those that the config says to."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from railfeeder.catchments.figures import OtherWays
from railfeeder.catchments.model import Catchments, Standing
from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.config.demand import Drawing
from railfeeder.demand.points import DemandPoint
from railfeeder.io.stored import Tally

OUTSIDE = "outside the catchments"
WALKS = "within walking distance of the station"
NEARER = "nearer another station on the line"
HAS_BUS = "has a bus to the station already"
MOST_NAMED = 3


def reasons_to_leave(standing: Standing, drawing: Drawing, *, without_bus_users: bool) -> Iterator[tuple[str, Flags]]:
    """Yield each reason for which riders who did not book are not drawn, with those whom it holds for."""
    yield OUTSIDE, ~standing.inside
    if not drawing.draw_walkers:
        yield WALKS, standing.walks
    if not drawing.draw_nearer_another_station:
        yield NEARER, standing.rival >= 0
    if without_bus_users:
        yield HAS_BUS, np.isfinite(standing.bus_s)


@dataclass
class Screen:
    """Its counts add up over every source that it is shown."""

    catchments: Catchments
    drawing: Drawing
    without_bus_users: bool = False
    _sums: dict[str, float] = field(default_factory=lambda: dict.fromkeys(("all", WALKS, HAS_BUS, "bus_s"), 0.0))
    _nearer: Counter[str] = field(default_factory=Counter)
    _booked_nearer: int = 0

    def drawn(self, station: Ints, lonlat: Floats, riders: Floats, tally: Tally) -> Flags:
        """Mark the trips that are drawn, from each one's station, home and riders. A station of -1 is none."""
        kept = station >= 0
        tally.drop(OUTSIDE, riders[~kept].sum())
        for number, catchment in enumerate(self.catchments.each):
            own = np.flatnonzero(station == number)
            standing = catchment.at(lonlat[own])
            self._count(number, standing, riders[own] * standing.inside)
            for reason, holds in reasons_to_leave(standing, self.drawing, without_bus_users=self.without_bus_users):
                tally.drop(reason, round(riders[own][holds & kept[own]].sum(), 6))
                kept[own[holds]] = False
        keys = {WALKS: "demand.draw_walkers", NEARER: "demand.draw_nearer_another_station"}
        left = [f"{count:,} {why} ({key})" for why, key in keys.items() if (count := round(tally.dropped.get(why, 0)))]
        if count := round(tally.dropped.get(HAS_BUS, 0)):
            left.append(f"{count:,} with a bus to the station already (existing_buses.leave_out)")
        if left:
            tally.warnings.append(f"Trips that are not drawn: {', '.join(left)}.")
        return kept

    def bookings(self, bookings: Sequence[DemandPoint]) -> list[DemandPoint]:
        """Note each booking's other ways. Only a bus that runs already can decline one, and never a wheelchair user."""
        marked = list(bookings)
        for number, catchment in enumerate(self.catchments.each):
            own = [
                at for at, each in enumerate(marked) if each.station == catchment.legend.site.name and not each.reason
            ]
            standing = catchment.at(np.array([(marked[at].lon, marked[at].lat) for at in own]).reshape(-1, 2))
            riders = np.array([marked[at].riders for at in own], dtype=float)
            self._count(number, standing, riders)
            self._booked_nearer += round(riders[standing.rival >= 0].sum())
            for at, rival, bus_s in zip(own, standing.rival.tolist(), standing.bus_s.tolist(), strict=True):
                facts = {
                    "nearer_station": catchment.legend.rivals[rival] if rival >= 0 else None,
                    "existing_bus_s": round(bus_s) if bus_s < np.inf else None,
                }
                marked[at] = marked[at].model_copy(update=facts)
                if self.without_bus_users and bus_s < np.inf and not marked[at].wheelchairs:
                    remedy = (
                        f"Take that bus, about {bus_s / 60:.0f} min to the train, or unset existing_buses.leave_out."
                    )
                    marked[at] = marked[at].left_out("existing_bus", remedy)
        return marked

    def _count(self, number: int, standing: Standing, riders: Floats) -> None:
        by_bus = np.isfinite(standing.bus_s)
        self._sums["all"] += riders.sum()
        self._sums[WALKS] += riders[standing.walks].sum()
        self._sums[HAS_BUS] += riders[by_bus].sum()
        self._sums["bus_s"] += float(riders[by_bus] @ standing.bus_s[by_bus])
        for rival, name in enumerate(self.catchments.each[number].legend.rivals):
            self._nearer[name] += riders[standing.rival == rival].sum()

    @property
    def other_ways(self) -> OtherWays:
        sums = self._sums
        return OtherWays(
            riders=round(sums["all"]),
            within_a_walk=round(sums[WALKS]),
            nearer_another_station=round(sum(self._nearer.values())),
            nearer_stations={name: round(count) for name, count in self._nearer.most_common() if round(count)},
            near_existing_bus=round(sums[HAS_BUS]) if self.catchments.each[0].legend.has_buses else None,
            existing_bus_trip_min=round(sums["bus_s"] / sums[HAS_BUS] / 60, 1) if sums[HAS_BUS] else None,
        )

    def warnings(self) -> Iterator[str]:
        """Say what the planner should know of the riders who are planned for all the same."""
        ways = self.other_ways
        drawn_too = self.drawing.draw_nearer_another_station
        if count := ways.nearer_another_station if drawn_too else self._booked_nearer:
            names = [*ways.nearer_stations][:MOST_NAMED] + ["others"] * (len(ways.nearer_stations) > MOST_NAMED)
            yield f"{count:,} rider(s) live nearer another station on the line, by road: {', '.join(names)}."
        if ways.near_existing_bus:
            yield (
                f"{ways.near_existing_bus:,} of {ways.riders:,} riders have a bus to the station already, "
                f"which takes {ways.existing_bus_trip_min:.0f} min from the door to the train."
            )
        elif ways.near_existing_bus == 0:
            yield "No rider has a bus to the station already. If some do, check existing_buses: gtfs and station_m."
