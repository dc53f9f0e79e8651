"""Work out one station's row of the ranking: its people, the trips that a feeder wins and adds, and what they cost."""

from statistics import fmean

import numpy as np

from railfeeder.common.geo import LocalFrame
from railfeeder.demand.catchments.model import Catchment
from railfeeder.demand.choice.logit import ChoiceModel
from railfeeder.demand.choice.market import FeederTrips, Market
from railfeeder.export.public.areas import Grid
from railfeeder.forecast.day_planner import MAX_RIDERS_A_DAY, DayPlanner
from railfeeder.forecast.scores import DayScore
from railfeeder.forecast.settle import settle
from railfeeder.io.stored import Stored
from railfeeder.studies.ranking.candidates import CandidateStation

WELL_COVERED = 0.95
"""A row gets a note if the extract, the zones or the buses cover less than this share of the catchment or its trips."""
BEYOND_LIMITS = "Its runs, with the drives from the depot and back, break the limits in rules or duties."


class StationRow(Stored):
    """The columns of `studies/stations.csv`, except the rank. See docs/studies.md."""

    station: str
    people: int = 0
    people_beyond_walk: int = 0
    share_near_existing_bus: float | None = None
    people_nearer_another_station: int = 0
    people_to_serve: int = 0
    riders: float = 0
    new_rail_trips: float | None = None
    much_quicker_trips: float | None = None
    buses: float | None = None
    drivers: float | None = None
    duty_hours: float | None = None
    cost: float | None = None
    cost_per_rider: float | None = None
    subsidy: float | None = None
    subsidy_per_added_trip: float | None = None
    trains: int = 0
    depot_min: float
    note: str = ""
    lon: float
    lat: float

    @classmethod
    def without_figures(cls, candidate: CandidateStation, note: str = "") -> "StationRow":
        site = candidate.site
        depot_min = round(candidate.depot_s / 60, 1)
        return cls(station=site.name, note=note, lon=round(site.lon, 6), lat=round(site.lat, 6), depot_min=depot_min)


class AssessedStation(Stored):
    """A station's row, and its added trips by the column and row of a square, for counting neighbours' people once."""

    row: StationRow
    added_by_square: list[tuple[int, int, float]] = []


def assess_station(
    candidate: CandidateStation,
    catchment: Catchment,
    market: Market,
    model: ChoiceModel,
    planner: DayPlanner,
    frame: LocalFrame,
) -> AssessedStation:
    """Settle the station's demand and plan, as a run of that station alone would. All stations share the `frame`."""
    if 0 < market.people.sum() < market.population.least_people:
        return AssessedStation(row=StationRow.without_figures(candidate, "Withheld: too few phones."))
    figures = _people_figures(market, catchment) | {"trains": len(planner.timetable.served("to_station"))}
    notes = _coverage_notes(candidate, market)
    scores: list[DayScore] = []
    if market.trips(model).feeder.sum() > MAX_RIDERS_A_DAY:
        notes.append(f"Not planned, as it has over {MAX_RIDERS_A_DAY:,} trips.")
    else:
        model, _, scores = settle(market, model, planner)
        notes += [] if scores else ["Under one trip in the service hours."]
    trips = market.trips(model)
    figures["riders"] = round(trips.feeder.sum(), 1)
    added_by_square = []
    if served := sum(score.served for score in scores):
        share_served = served / sum(score.riders for score in scores)
        if share_served < WELL_COVERED:
            notes.append(f"{1 - share_served:.0%} of its trips cannot be served, and are not in its cost.")
        figures |= _service_figures(trips, scores, share_served, model.fare)
        squares, square = np.unique(Grid(frame).squares(*market.lonlat.T), axis=0, return_inverse=True)
        added = np.bincount(square.ravel(), trips.added * share_served)
        added_by_square = [(*squares[at].tolist(), round(added[at], 3)) for at in np.flatnonzero(added)]
    elif scores:
        notes.append(BEYOND_LIMITS)
    row = StationRow.without_figures(candidate, " ".join(notes)).model_copy(update=figures)
    return AssessedStation(row=row, added_by_square=added_by_square)


def _people_figures(market: Market, catchment: Catchment) -> dict[str, float | None]:
    access, people = catchment.at(market.lonlat), market.people
    beyond_walk = people * ~access.walks
    share_near_bus = beyond_walk[np.isfinite(access.bus_s)].sum() / (beyond_walk.sum() or 1)
    return {
        "people": round(people.sum()),
        "people_beyond_walk": round(beyond_walk.sum()),
        "share_near_existing_bus": round(share_near_bus, 3) if catchment.info.has_buses else None,
        "people_nearer_another_station": round(people[access.rival >= 0].sum()),
        "people_to_serve": round(people[market.access.offered].sum()),
    }


def _coverage_notes(candidate: CandidateStation, market: Market) -> list[str]:
    notes = []
    if candidate.share_mapped < WELL_COVERED:
        notes.append(f"The extract covers {candidate.share_mapped:.0%} of its circle.")
    population, rows = market.population, market.rows
    dwellings, uncovered = population.dwellings[rows].sum(), population.dwellings_not_covered[rows].sum()
    if uncovered > (1 - WELL_COVERED) * dwellings:
        notes.append(f"The zones leave out {uncovered / dwellings:.0%} of its homes.")
    return notes


def _service_figures(
    trips: FeederTrips, scores: list[DayScore], share_served: float, fare: float
) -> dict[str, float | None]:
    served, added = trips.feeder.sum() * share_served, trips.added.sum() * share_served
    cost_per_rider = sum(score.cost for score in scores) / sum(score.served for score in scores)
    subsidy = (cost_per_rider - fare) * served
    return {
        "new_rail_trips": round(trips.new.sum() * share_served, 1),
        "much_quicker_trips": round(trips.much_quicker.sum() * share_served, 1),
        **{
            name: round(fmean(getattr(score, name) for score in scores), 1)
            for name in ("buses", "drivers", "duty_hours")
        },
        "cost": round(cost_per_rider * served),
        "cost_per_rider": round(cost_per_rider, 2),
        "subsidy": round(subsidy),
        "subsidy_per_added_trip": round(subsidy / added, 2) if added else None,
    }
