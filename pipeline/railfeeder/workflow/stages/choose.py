"""Work out who would choose the feeder, by planning their days until demand and plan agree."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property, reduce

from railfeeder.common.errors import InputError
from railfeeder.common.holidays import DayKind
from railfeeder.config.choice import Choice
from railfeeder.demand.bookings.gazetteer import build_gazetteer
from railfeeder.demand.build import load_bookings
from railfeeder.demand.choice.figures import WAYS, ChoiceFigures
from railfeeder.demand.choice.logit import ChoiceModel
from railfeeder.demand.choice.market import Market
from railfeeder.demand.choice.population import Population, population_from_records, population_from_zones
from railfeeder.demand.choice.rates import ChosenRates
from railfeeder.demand.phones.scan import RecordScan, merge_scans
from railfeeder.forecast.settle import Settled, settle
from railfeeder.io.files import write_json
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes, find_homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.solvers.progress import compile_first
from railfeeder.workflow.stages.calendar import CalendarSettings
from railfeeder.workflow.stages.demand import BookingSettings
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.planner import PlannerSettings
from railfeeder.workflow.stages.roads import extract_path


class Settings(BookingSettings, PlannerSettings, CalendarSettings):
    """The sources of people, and the service that they are offered."""

    @property
    def choice(self) -> Choice:
        assert self.demand.choice is not None
        return self.demand.choice


def run(settings: Settings, job: Job) -> str:
    """Save the homes, the rates at each, and the figures."""
    sites, network = Sites.load(job.input("sites")), RoadNetwork.load(job.input("network"))
    diagnostics = StageDiagnostics(what="homes")
    homes = find_homes(extract_path(settings.roads, job.say), sites, network, diagnostics)
    homes.save(job.outputs["homes"])
    write_json(job.outputs["home_diagnostics"], diagnostics.model_dump())
    scan = merge_scans([RecordScan.load(path) for path in job.inputs["trips"]]) if job.inputs["trips"] else None
    compile_first(job.meter, job.say, job.threads)

    today = ChoosingDay(settings, job, sites, network, homes, scan, settings.date)
    settled = _calibrate_and_settle(today)
    model, market = settled.model, today.market
    rates = market.rates(model, settings.choice.share_of_weekday(today.kind))
    ChosenRates(today.kind, **rates).save(job.outputs["rates"])
    figures = _figures(today, settled)
    figures.save(job.outputs["figures"])
    return f"{figures.feeder_trips:,.0f} of {figures.rail_trips:,.0f} modelled trips by train would take the feeder"


@dataclass(frozen=True)
class ChoosingDay:
    """The people and the trains of one date."""

    settings: Settings
    job: Job
    sites: Sites
    network: RoadNetwork
    homes: Homes
    scan: RecordScan | None
    date: dt.date

    @property
    def kind(self) -> DayKind:
        return self.settings.kind_of(self.date, self.sites.timezone)

    @cached_property
    def timetable(self) -> Timetable:
        """The trains as timetabled, since people do not choose by one day's delays."""
        return self.settings.model_copy(update={"date": self.date}).read_timetable(with_changes=False)

    @cached_property
    def market(self) -> Market:
        settings, demand, timetable = self.settings, self.settings.demand, self.timetable
        place = self.homes, self.network.arcs.frame, self.sites
        populations = []
        if demand.zones:
            zones = demand.zones if demand.zones.trip_rate else demand.zones.on(self.kind, settings.choice)
            share = settings.choice.share_of_weekday(self.kind)
            populations.append(population_from_zones(zones, *place, timetable.service, trips_home=True, share=share))
        if self.scan:
            populations.append(population_from_records(self.scan, demand.scaling, *place, timetable, choose=True))
        platform_s = {station.name: station.walk_s for station in settings.stations}
        catchments = settings.catchment_builder(self.network, timetable, platform_s).catchments(self.sites.stations)
        finder = settings.access_finder(catchments, timetable, settings.stations)
        return Market.of(reduce(Population.with_trips_of, populations), finder)

    def settle(self, model: ChoiceModel, count: float | None = None) -> Settled:
        planner = self.settings.day_planner(self.network, self.sites, self.timetable, self.settings.stations)
        return settle(self.market, model, planner, count=count, say=self.job.say)

    def pilot_trips(self) -> int:
        """Return the trips that a pilot's bookings have on this date, in the service hours."""
        settings, source = self.settings, self.settings.choice.calibrate.bookings
        pilot = settings.demand.model_copy(update={"bookings": source, "strict": True})
        gazetteer = build_gazetteer(settings.roads, self.sites)
        table = load_bookings(
            pilot, settings.stations, self.sites, self.timetable, gazetteer, StageDiagnostics(what="")
        )
        trips = sum(party.riders for party in table.points)
        if not trips:
            raise InputError(f"{source}: has no trip on {self.date} to calibrate to. Check its dates.")
        return trips


def _calibrate_and_settle(today: ChoosingDay) -> Settled:
    settings = today.settings
    counts, fare = settings.choice.calibrate, settings.costs.fare_or_usual
    model = ChoiceModel.of(settings.choice, settings.costs)
    weekday = today
    if today.kind != "weekday" and counts != Choice().calibrate:
        weekday = replace(today, date=settings.nearest_dates("weekday", today.sites.timezone)[0])
    if counts.rail_trips:
        model = weekday.market.fitted_to_rail_trips(model, counts.rail_trips)
    if count := weekday.pilot_trips() if counts.bookings else counts.feeder_trips:
        assert counts.fare is not None
        counted = weekday.settle(replace(model, fare=counts.fare), count)
        if weekday is today and counted.model.fare == fare:
            return counted
        model = replace(counted.model, fare=fare)
    return today.settle(model)


def _figures(today: ChoosingDay, settled: Settled) -> ChoiceFigures:
    model, choosers = settled.model, today.market.choosers()
    trips, elasticity = choosers.trips(model), choosers.fare_elasticity(model)
    return ChoiceFigures(
        day=today.kind,
        fare=model.fare,
        fare_assumed=today.settings.costs.fare is None,
        rail_trips=round(trips.rail.sum(), 1),
        feeder_trips=round(trips.feeder.sum(), 1),
        new_rail_trips=round(trips.new.sum(), 1),
        before=dict(zip(WAYS, trips.diverted.sum(axis=1).round(1).tolist(), strict=True)),
        fare_elasticity=None if elasticity is None else round(elasticity, 3),
        times=model.times,
        trips_by_round=settled.trips_by_round,  # Not rounded, since whether they agree is judged from these.
        rail_trip_rate=model.settings.rail_trip_rate,
        feeder_constant=model.settings.weights.feeder,
        calibrated_to=[key for key, value in model.settings.calibrate if value and key != "fare"],
    )
