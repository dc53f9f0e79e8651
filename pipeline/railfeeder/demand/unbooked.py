"""The riders who did not book: drawn from phone records and zones, first at their homes and then at stops."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats
from railfeeder.config.demand import RiderSources, Scaling
from railfeeder.demand.account import NOT_DRAWN, SourceKind, SourceTrips, ZoneBasis
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.home_areas import HomeAreas, round_keeping_total
from railfeeder.demand.phones.figures import DemandEstimate, RecordQuality, RiderSquare
from railfeeder.demand.phones.quality import quality_of
from railfeeder.demand.phones.rail_trips import rail_trips
from railfeeder.demand.phones.riders import PhoneRiders
from railfeeder.demand.phones.scan import RecordScan
from railfeeder.demand.points import DemandSource
from railfeeder.demand.stops.assignment import StopAssignment
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.demand.zones.profile import served_profile
from railfeeder.demand.zones.residents import catchment_residents, draw_zone_trips
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes
from railfeeder.sites.model import Sites


@dataclass(frozen=True)
class UnbookedInputs:
    """What it takes to draw the riders of phone records and zones."""

    homes: Homes
    seen: RecordScan | None
    seed: int
    simulated: bool = False
    """Whether the records are."""
    trips_home: bool = True


@dataclass(frozen=True)
class _Source:
    kind: SourceKind
    people: int
    diagnostics: StageDiagnostics
    take_up: float = 1.0
    zones: ZoneBasis | None = None

    def account(self) -> SourceTrips:
        """Round the trips to serve first, as the parties are, and then the rest so that the total is kept."""
        dropped = {cause: self.diagnostics.dropped.get(words, 0.0) for cause, words in NOT_DRAWN.items()}
        dropped["not_taken_up"] = self.diagnostics.kept * (1 - self.take_up)
        to_serve, *rest = round_keeping_total(
            np.array([self.diagnostics.kept * self.take_up, *dropped.values()])
        ).tolist()
        trips = to_serve + sum(rest)
        return SourceTrips(
            source=self.kind,
            people=min(self.people, trips),
            trips=trips,
            not_drawn={cause: count for cause, count in zip(dropped, rest, strict=True) if count},
            zones=self.zones,
        )


class UnbookedRiders:
    """Draws their homes when it is made. `at_stops` then takes the stops that were chosen for those."""

    def __init__(
        self,
        unbooked: UnbookedInputs,
        sources: RiderSources,
        stop_registry: StopRegistry,
        sites: Sites,
        timetable: Timetable,
        catchment_filter: CatchmentFilter,
    ) -> None:
        self._unbooked, self._scaling, self._kerbside = unbooked, sources.scaling, stop_registry
        self._phones, self._zone_rows = None, pd.DataFrame({"person": [], "dwelling": []}, dtype=np.int64)
        self._zoned, self._sources = StageDiagnostics(what="modelled trips from zones"), list[_Source]()
        self.all_diagnostics: list[StageDiagnostics] = []
        self.estimate: DemandEstimate | None = None
        self.quality: RecordQuality | None = None
        homes, frame, rng = unbooked.homes, stop_registry.walker.frame, np.random.default_rng(unbooked.seed)
        if seen := unbooked.seen:
            diagnostics, self.quality = (
                StageDiagnostics(what="trips a day seen in the records"),
                quality_of(seen.counts),
            )
            trips = rail_trips(seen, sources.scaling, sites, timetable, rng, diagnostics)
            wanted = ~trips.rows.home.to_numpy(bool) | unbooked.trips_home
            diagnostics.drop(NOT_DRAWN["one_way_method"], trips.rows.weight[~wanted].sum())
            if wanted.any():
                cells = HomeAreas(homes, frame, seen.cells)
                self._phones = PhoneRiders(
                    trips.rows[wanted], cells, homes, catchment_filter, sources.scaling, rng, diagnostics
                )
            diagnostics.notes.append(_scaling_note(sources.scaling))
            diagnostics.warnings += self.quality.warnings
            self.estimate, self.all_diagnostics = trips.estimate, [seen.diagnostics, diagnostics]
            self._sources.append(_Source("records", round(trips.people), diagnostics, sources.scaling.take_up))
        if zones := sources.zones:
            profile = served_profile(zones, timetable.service)
            residents = catchment_residents(
                zones, profile, homes, frame, sites, catchment_filter.catchments, self._zoned
            )
            self._zone_rows = draw_zone_trips(
                residents, homes, sites, timetable, catchment_filter, rng, self._zoned, trips_home=unbooked.trips_home
            )
            self.all_diagnostics.append(self._zoned)
            self._sources.append(_Source("zones", residents.riding(), self._zoned, zones=residents.basis))
        self._zone_people = self._zone_rows[["person", "dwelling"]].drop_duplicates()

    def squares(self) -> list[RiderSquare]:
        return self._phones.squares(self._kerbside.walker.frame) if self._phones else []

    def homes_lonlat(self) -> list[Floats]:
        """Return the homes of those in the records, and of those in zones."""
        phones = self._phones.people.dwelling.to_numpy() if self._phones else np.zeros(0, np.int64)
        return [self._unbooked.homes.lonlat(dwellings) for dwellings in (phones, self._zone_people.dwelling.to_numpy())]

    def at_stops(self, phones: StopAssignment, zones: StopAssignment) -> dict[DemandSource, pd.DataFrame]:
        """Return rows for `group_riders`."""
        rows: dict[DemandSource, pd.DataFrame] = {}
        if self._phones:
            source: DemandSource = "simulated phones" if self._unbooked.simulated else "phones"
            rows[source] = self._phones.at_stops(self._kerbside, phones)
        zoned = self._zone_rows.merge(self._zone_people.assign(spot=zones.spot, walk_m=zones.walk_m))
        self._zoned.drop(NOT_DRAWN["no_stop"], (zoned.spot < 0).sum())
        self._zoned.kept = int((zoned.spot >= 0).sum())
        if any("no_stop" in source.not_drawn for source in self.accounts()):
            given = self._kerbside.settings
            remedy = "Move or add stops" if given.fixed or given.candidates else "Raise demand.stops.walk_m"
            self.all_diagnostics[-1].warnings.append(
                f"Some trips are not planned for, as they have no stop within a {given.walk_m:g} m walk. {remedy}."
            )
        return rows | {"zones": zoned[zoned.spot >= 0].assign(weight=1.0, lead_s=np.nan)}

    def accounts(self) -> list[SourceTrips]:
        """Return what became of each source's trips, once they are at stops."""
        return [source.account() for source in self._sources]


def _scaling_note(scaling: Scaling) -> str:
    note = f"Scaled for a market share of {scaling.market_share:g} and a take-up of {scaling.take_up:g}"
    return note + (
        ": the defaults, so each phone seen is one rider." if scaling.market_share == scaling.take_up == 1 else "."
    )
