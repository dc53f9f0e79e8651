"""The riders who did not book. They are drawn from phone records and zones, given homes, and then given stops."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats
from railfeeder.config.demand import RiderSources, Scaling
from railfeeder.demand.account import NOT_DRAWN, NotDrawn, SourceKind, SourceTrips, ZoneBasis
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.choice.rates import ChosenRates
from railfeeder.demand.home_areas import HomeAreas, round_keeping_total
from railfeeder.demand.phones.figures import DemandEstimate, RecordQuality, RiderSquare
from railfeeder.demand.phones.quality import record_quality
from railfeeder.demand.phones.rail_trips import rail_trips
from railfeeder.demand.phones.riders import PhoneRiders
from railfeeder.demand.phones.scan import RecordScan
from railfeeder.demand.points import DemandSource
from railfeeder.demand.stops.assignment import StopAssignment
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.demand.zones.residents import catchment_residents, count_other_ways, draw_zone_trips
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes
from railfeeder.sites.model import Sites


@dataclass(frozen=True)
class UnbookedInputs:
    """The inputs that only phone records and zones need."""

    homes: Homes
    scan: RecordScan | None
    seed: int
    simulated: bool = False
    """Whether the phone records are simulated."""
    trips_home: bool = True
    """Whether the rules let buses take riders home."""
    rates: ChosenRates | None = None
    """If the choice model decides for any source."""


@dataclass(frozen=True)
class _SourceAccount:
    """One source's part of the trip account. Its diagnostics go on changing until its riders have stops."""

    kind: SourceKind
    people: int
    diagnostics: StageDiagnostics
    take_up: float = 1.0
    zones: ZoneBasis | None = None
    not_riding: NotDrawn = "not_taken_up"
    """The cause for the trips that `take_up` leaves."""

    def in_whole_trips(self) -> SourceTrips:
        """Round the trips to serve first, as the parties are rounded, and then the others so that the total is kept."""
        dropped = {reason: self.diagnostics.dropped.get(words, 0.0) for reason, words in NOT_DRAWN.items()}
        dropped[self.not_riding] += self.diagnostics.kept * (1 - self.take_up)
        amounts = np.array([self.diagnostics.kept * self.take_up, *dropped.values()])
        to_serve, *not_drawn = round_keeping_total(amounts).tolist()
        trips = to_serve + sum(not_drawn)
        return SourceTrips(
            source=self.kind,
            people=min(self.people, trips),
            trips=trips,
            not_drawn={reason: count for reason, count in zip(dropped, not_drawn, strict=True) if count},
            zones=self.zones,
        )


class UnbookedRiders:
    """Draws the riders and their homes when it is made. Choose stops for `homes_lonlat`, then call `trips_at_stops`."""

    def __init__(
        self,
        inputs: UnbookedInputs,
        sources: RiderSources,
        stop_registry: StopRegistry,
        sites: Sites,
        timetable: Timetable,
        catchment_filter: CatchmentFilter,
    ) -> None:
        self._inputs = inputs
        self._stop_registry = stop_registry
        self._sites = sites
        self._timetable = timetable
        self._catchment_filter = catchment_filter
        self._frame = stop_registry.walker.frame
        self._rng = np.random.default_rng(inputs.seed)
        self._accounts: list[_SourceAccount] = []
        self._zone_diagnostics = StageDiagnostics(what="modelled trips from zones")
        self.all_diagnostics: list[StageDiagnostics] = []
        self.estimate: DemandEstimate | None = None
        self.quality: RecordQuality | None = None

        self._phone_riders = self._draw_from_records(inputs.scan, sources.scaling) if inputs.scan else None
        no_trips = pd.DataFrame({"person": [], "dwelling": []}, dtype=np.int64)
        self._zone_trips = self._draw_from_zones(sources) if sources.zones else no_trips
        self._zone_people = self._zone_trips[["person", "dwelling"]].drop_duplicates()

    def _draw_from_records(self, scan: RecordScan, scaling: Scaling) -> PhoneRiders | None:
        diagnostics = StageDiagnostics(what="rail trips a day, estimated from the records")
        trips = rail_trips(scan, scaling, self._sites, self._timetable, self._rng, diagnostics)
        plannable = ~trips.rows.home.to_numpy(bool) | self._inputs.trips_home
        diagnostics.drop(NOT_DRAWN["one_way_method"], trips.rows.weight[~plannable].sum())
        riders, homes = None, self._inputs.homes
        rates = self._inputs.rates if scaling.take_up is None else None
        if plannable.any():
            cells = HomeAreas(homes, self._frame, scan.cells)
            riders = PhoneRiders(
                trips.rows[plannable], cells, homes, self._catchment_filter, scaling, rates, self._rng, diagnostics
            )
        self.estimate = trips.estimate
        self.quality = record_quality(scan.counts)
        diagnostics.notes.append(_scaling_note(scaling, chooses=rates is not None))
        if scaling.take_up is None and rates is None:
            diagnostics.warnings.append(
                "Every rail rider is taken to use the bus, which no real feeder achieves. "
                "Add demand.choice, or give demand.scaling.take_up."
            )
        diagnostics.warnings += self.quality.warnings
        self.all_diagnostics += [scan.diagnostics, diagnostics]
        not_riding: NotDrawn = "another_way" if rates else "not_taken_up"
        self._accounts.append(_SourceAccount("records", round(trips.people), diagnostics, not_riding=not_riding))
        return riders

    def _draw_from_zones(self, sources: RiderSources) -> pd.DataFrame:
        homes, diagnostics, catchments = self._inputs.homes, self._zone_diagnostics, self._catchment_filter.catchments
        residents = catchment_residents(
            sources,
            self._inputs.rates,
            self._timetable.service,
            homes,
            self._frame,
            self._sites,
            catchments,
            diagnostics,
        )
        self.all_diagnostics.append(diagnostics)
        self._accounts.append(_SourceAccount("zones", residents.travellers, diagnostics, zones=residents.basis))
        trips = draw_zone_trips(
            residents,
            homes,
            self._sites,
            self._timetable,
            self._catchment_filter,
            self._rng,
            diagnostics,
            trips_home=self._inputs.trips_home,
        )
        count_other_ways(residents, homes, self._catchment_filter, diagnostics)
        return trips

    def squares(self) -> list[RiderSquare]:
        """Return the map of where the riders in the records live."""
        return self._phone_riders.squares(self._frame) if self._phone_riders else []

    def homes_lonlat(self) -> list[Floats]:
        """Return two arrays: the homes of the riders in the records, and the homes of the riders in zones."""
        from_records = self._phone_riders.people.dwelling.to_numpy() if self._phone_riders else np.zeros(0, np.int64)
        from_zones = self._zone_people.dwelling.to_numpy()
        return [self._inputs.homes.lonlat(from_records), self._inputs.homes.lonlat(from_zones)]

    def trips_at_stops(self, phones: StopAssignment, zones: StopAssignment) -> dict[DemandSource, pd.DataFrame]:
        """Return each source's trips as rows for `group_riders`, given the stops of the two arrays of homes."""
        trips: dict[DemandSource, pd.DataFrame] = {}
        if self._phone_riders:
            source: DemandSource = "simulated phones" if self._inputs.simulated else "phones"
            trips[source] = self._phone_riders.trips_at_stops(self._stop_registry, phones)
            self._accounts[0] = replace(self._accounts[0], take_up=self._phone_riders.take_up)
        zone_trips = self._zone_trips.merge(self._zone_people.assign(candidate=zones.candidate, walk_m=zones.walk_m))
        has_stop = zone_trips.candidate >= 0
        self._zone_diagnostics.drop(NOT_DRAWN["no_stop"], (~has_stop).sum())
        self._zone_diagnostics.kept = int(has_stop.sum())
        trips["zones"] = zone_trips[has_stop].assign(weight=1.0, lead_s=np.nan)
        if any("no_stop" in account.not_drawn for account in self.accounts()):
            settings = self._stop_registry.settings
            remedy = "Move or add stops" if settings.fixed or settings.candidates else "Raise demand.stops.walk_m"
            self.all_diagnostics[-1].warnings.append(
                f"Some trips are not planned for, as they have no stop within a {settings.walk_m:g} m walk. {remedy}."
            )
        return trips

    def accounts(self) -> list[SourceTrips]:
        """Return what became of each source's trips. Call `trips_at_stops` first."""
        return [account.in_whole_trips() for account in self._accounts]


def _scaling_note(scaling: Scaling, *, chooses: bool) -> str:
    note = f"Scaled for a market share of {scaling.market_share:g}"
    if chooses:
        return f"{note}. The choice model gives the take-up."
    note += f" and a take-up of {scaling.take_up or 1:g}"
    if scaling.market_share == (scaling.take_up or 1) == 1:
        return f"{note}: the defaults, so each phone seen is one rider."
    return f"{note}."
