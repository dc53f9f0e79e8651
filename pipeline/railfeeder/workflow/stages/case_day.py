"""Plan one kind of day at one multiple of its demand, for the business case."""

from collections.abc import Sequence

import numpy as np

from railfeeder.common.errors import InputError
from railfeeder.common.holidays import DayKind
from railfeeder.common.words import counted
from railfeeder.config.demand import Zones
from railfeeder.demand.choice.access import headways_s
from railfeeder.demand.choice.logit import ChoiceModel
from railfeeder.demand.choice.population import wanted_times
from railfeeder.demand.zones.profile import served_profile
from railfeeder.forecast.draw import at_other_times
from railfeeder.rail.timetable import Timetable
from railfeeder.solvers.progress import compile_first
from railfeeder.studies.case.levels import DayBasis, level_of
from railfeeder.workflow.stages import fixed_stops
from railfeeder.workflow.stages.calendar import CalendarSettings
from railfeeder.workflow.stages.fixed_stops import FixedRouteInputs
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.railway import StationLineAndWalk, TrainSettings, shared_feed

ENOUGH_TRIPS = 1000
"""One day with this many trips varies so little that a second is not planned."""


class Settings(fixed_stops.Settings, TrainSettings, CalendarSettings):
    """Also the trains of other dates."""

    stations: Sequence[StationLineAndWalk]


def run(settings: Settings, job: Job) -> str:
    """Save the means over the simulated days."""
    study, kind, factor = FixedRouteInputs(settings, job), job.wildcards.kind, job.wildcards.factor
    timetable, sites = study.inputs.timetable, study.sites
    if (given := settings.kind_of(settings.date, sites.timezone)) != "weekday":
        raise InputError(f"date: {settings.date} is a {given}, and the case starts from a weekday. Give one.")
    if kind == "weekday":
        basis, days = DayBasis(kind=kind, date=settings.date, share=1), study.days.for_scoring(factor)
    else:
        model = ChoiceModel.of(settings.demand.choice, settings.costs)
        other = _timetable_of(settings, kind, sites.timezone)
        timetable = other or timetable
        zones = settings.demand.zones or Zones()
        weekday, weekend = (served_profile(each, settings.service) for each in (zones, zones.on(kind, model.settings)))
        in_hours = (weekend.share_out + weekend.share_home) / (weekday.share_out + weekday.share_home)
        share = model.settings.share_of_weekday(kind) * in_hours * _for_its_trains(study, model, timetable)
        basis, rng = (
            DayBasis(kind=kind, date=other.date if other else None, share=share),
            np.random.default_rng(settings.seed),
        )
        drawn = study.days.for_scoring(factor * share) if share else []
        days = [at_other_times(day, wanted_times(weekend), sites, timetable, rng) for day in drawn]
    days = days[:1] if days and len(days[0]) >= ENOUGH_TRIPS else days
    compile_first(job.meter, job.say, job.threads)
    planner = study.planner(timetable, ample_fleet=True)
    level = level_of(basis, [(int(day.riders.sum()), planner.plan(day)) for day in days if len(day)], len(days))
    level.save(job.outputs["level"])
    return f"{factor:g} times a {kind}'s demand: {counted(len(days), 'day')} of {level.needs.wanted:,.0f} trips"


def _timetable_of(settings: Settings, kind: DayKind, timezone: str) -> Timetable | None:
    """Return the trains of the nearest date of a kind, or None if the feed covers none."""
    feed = shared_feed(settings.trains.gtfs)
    for date in settings.nearest_dates(kind, timezone):
        if feed is None or feed.span[0] <= date <= feed.span[1]:
            return settings.model_copy(update={"date": date, "among_dates": True}).read_timetable(with_changes=False)
    return None


def _for_its_trains(study: FixedRouteInputs, model: ChoiceModel, timetable: Timetable) -> float:
    """Return the trips at another day's headways, as a share of those at the weekday's."""
    names = [site.name for site in study.sites.stations]
    weekday, other = (model.headway_factor(headways_s(each, names)) for each in (study.inputs.timetable, timetable))
    trips = np.array([sum(party.riders for party in study.days.parties if party.station == name) for name in names])
    return float(trips @ (other / np.where(weekday > 0, weekday, 1)) / (trips.sum() or 1))
