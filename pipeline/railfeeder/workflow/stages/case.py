"""Work out the year from the planned days, and write the business case."""

import datetime as dt
from collections import Counter
from dataclasses import replace
from itertools import groupby

from railfeeder.common.clock import format_clock
from railfeeder.common.errors import InputError
from railfeeder.common.geo import LocalFrame
from railfeeder.common.holidays import DayKind
from railfeeder.config.demand import Zones
from railfeeder.config.studies import Case
from railfeeder.demand.choice.logit import ChoiceModel
from railfeeder.demand.choice.market import Market
from railfeeder.demand.choice.population import population_from_zones
from railfeeder.export.public.areas import Grid
from railfeeder.export.public.case_model import PublicCase
from railfeeder.export.public.case_page import write_public_case
from railfeeder.export.public.households import LEAST_HOUSEHOLDS, Households
from railfeeder.studies.case.build import CaseBasis, swings, three_cases, years_by_fare
from railfeeder.studies.case.files import write_case_tables
from railfeeder.studies.case.levels import CaseLevel, Supply
from railfeeder.studies.case.people import WhoGains, market_with_parties
from railfeeder.studies.case.year import YearModel
from railfeeder.workflow.stages import case_day
from railfeeder.workflow.stages.catchments import CatchmentSettings
from railfeeder.workflow.stages.fixed_stops import FixedRouteInputs
from railfeeder.workflow.stages.job import Job


class Settings(case_day.Settings, CatchmentSettings):
    """Also the year's assumptions, and what the page says of its basis."""

    name: str
    case: Case
    placeholder_rates: list[str]


def run(settings: Settings, job: Job) -> str:
    """Write the tables in `studies/`, and the page, the groups and the layer in `public/`."""
    study = FixedRouteInputs(settings, job)
    demand, zones, currency = study.inputs.demand, settings.demand.zones, settings.costs.currency
    central = _central_case(settings, study)
    cases = three_cases(central)
    no_car_group = next((group.label for group in (zones.groups if zones else ()) if group.no_car), None)
    who_gains = WhoGains(central.market, central.central_trips, cases["central"], no_car_group)
    basis = CaseBasis(
        rider_label=demand.label,
        choice=demand.choice,
        people_from_map=not (zones and zones.file),
        fare_assumed=settings.costs.fare is None,
        placeholder_rates=bool(settings.placeholder_rates),
        fleet_size=settings.fleet.total_vehicles,
    )
    first = study.sites.stations[0]
    case = PublicCase(
        name=settings.name,
        date=settings.date,
        hours=f"{format_clock(settings.service.start)} to {format_clock(settings.service.end)}",
        stations=[site.name for site in study.sites.stations],
        currency=currency,
        rider_label=demand.label,
        settings=settings.case,
        cases=cases,
        by_fare=years_by_fare(central),
        swings=swings(central, currency, riders_choose=demand.choice is not None),
        groups=who_gains.groups(),
        areas=who_gains.areas(Grid(LocalFrame(first.lon, first.lat))),
        has_unmapped_trips=any(party.source != "zones" for party in study.days.parties),
        cautions=list(basis.cautions(central, cases["central"], currency)),
    )
    write_case_tables(case, job.outputs)
    write_public_case(case, job.outputs)
    return str(job.outputs["page"])


def _central_case(settings: Settings, study: FixedRouteInputs) -> YearModel:
    levels = [CaseLevel.load(path) for path in study.job.inputs["levels"]]
    supply = {kind: Supply(list(of_kind)) for kind, of_kind in groupby(levels, lambda level: level.basis.kind)}
    market, found = _market(settings, study), study.inputs.demand.choice
    model = ChoiceModel.of(settings.demand.choice, settings.costs, found)
    if not found:
        trips = market.trips(model).feeder.sum()
        nearest = min(supply["weekday"].levels, key=lambda level: abs(level.needs.wanted - trips))
        model = replace(model, times=nearest.times or model.times)
    return YearModel(market, model, supply, _days_of_year(settings, study.sites.timezone), settings.case)


def _market(settings: Settings, study: FixedRouteInputs) -> Market:
    """Return the weekday's people. With no zones, OSM's homes say who is reached, and make no trips themselves."""
    timetable, frame, zones = study.inputs.timetable, study.network.arcs.frame, settings.demand.zones
    parties = [party for party in study.days.parties if party.source != "zones"]
    if parties and not Households(study.days.parties, frame, settings.demand.scaling.privacy_devices).enough(
        study.days.parties
    ):
        raise InputError(f"demand: has under {LEAST_HOUSEHOLDS} households, too few for a case that may be published.")
    place = study.days.homes, frame, study.sites, settings.service
    population = population_from_zones(zones or Zones(), *place, trips_home=True, share=1 if zones else 0)
    platform_s = {station.name: station.walk_s for station in settings.stations}
    catchments = settings.catchment_builder(study.network, timetable, platform_s).catchments(study.sites.stations)
    return market_with_parties(
        population, parties, settings.access_finder(catchments, timetable, settings.stations), frame
    )


def _days_of_year(settings: Settings, timezone: str) -> dict[DayKind, int]:
    """Count the days on which the feeder runs, in the calendar year of the config's date."""
    first = dt.date(settings.date.year, 1, 1)
    dates = (first + dt.timedelta(days) for days in range((first.replace(year=first.year + 1) - first).days))
    counts = Counter(settings.kind_of(date, timezone) for date in dates)
    return {kind: counts[kind] for kind in settings.case.days}
