"""Reduce a day to the figures that may be published. This is the only path from riders' data into `public/`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from railfeeder.analysis.outcome import Outcome, Party
from railfeeder.common.geo import LocalFrame
from railfeeder.common.words import counted
from railfeeder.demand.account import NOT_DRAWN
from railfeeder.demand.points import REASONS, Reason
from railfeeder.export.drawing import Drawing
from railfeeder.export.observed import against_observed, choice_caution
from railfeeder.export.public.areas import Grid, demand_areas, trips_of
from railfeeder.export.public.households import Households
from railfeeder.export.public.model import FleetUse, Operation, PublicDay, PublicStation
from railfeeder.export.public.streets import public_loads
from railfeeder.export.public.studies import public_studies
from railfeeder.export.summary.model import Summary
from railfeeder.problem.plan import WIDE_GAP
from railfeeder.roads.network import Arcs

OTHER_CAUSES = "Causes that touch too few households to be named"


def public_day(
    outcome: Outcome, summary: Summary, drawing: Drawing, arcs: Arcs, studies: Sequence[Path], privacy_devices: int
) -> PublicDay:
    """Return the public view of a day.

    `studies` are the paths of the studies' tables. `privacy_devices` is the fewest phones behind a stop that was made
    from phone records.
    """
    catchments = {station: polygons for station, kind, polygons in drawing.areas if kind == "catchment"}
    stations = [
        PublicStation(name=place.name, lon=place.lon, lat=place.lat, catchment=catchments.get(place.name, []))
        for place in outcome.places
        if place.kind == "station" and not place.kerb_of
    ]
    grid = Grid(LocalFrame(stations[0].lon, stations[0].lat))
    households = Households(outcome.parties, grid.frame, privacy_devices)
    areas, unmapped = demand_areas(outcome.parties, households, grid)
    enough_served = households.enough(party for party in outcome.parties if party.served)
    account = summary.account
    more = summary.more_buses
    more_drivers = summary.more_drivers
    # The ranking of stations is the only study that does not describe this plan's riders.
    tables = [table for table in studies if enough_served or table.stem == "stations"]
    return PublicDay(
        name=summary.name,
        date=outcome.date,
        hours=f"{account.start} to {account.end}",
        rider_label=outcome.rider_label,
        people=account.people,
        people_at_most=account.people_at_most,
        all_booked=all(source.source == "bookings" for source in account.sources),
        trips=account.trips,
        trips_served=account.served,
        not_planned=[(NOT_DRAWN[cause], trips) for cause, trips in account.not_drawn.items()],
        left_out=_left_out(outcome.parties, households),
        more_buses=(more.buses, more.drivers, more.riders) if more else None,
        more_drivers=(more_drivers.drivers, more_drivers.riders) if more_drivers else None,
        buses=summary.buses_used,
        drivers=summary.drivers,
        shifts=summary.shifts,
        runs=summary.runs,
        currency=summary.currency,
        cost=summary.cost,
        fare=summary.fare,
        placeholder_rates=bool(summary.placeholder_rates),
        connections_kept=summary.connections_kept,
        operation=_operation(outcome, summary, households) if enough_served else None,
        cautions=list(_cautions(summary)),
        stations=stations,
        areas=areas,
        trips_in_no_area=trips_of(unmapped),
        loads=public_loads(outcome, drawing, arcs, households, grid),
        studies=list(public_studies(tables, mixed_fleet=len(summary.vehicle_types) > 1)),
    )


def _left_out(parties: Sequence[Party], households: Households) -> list[tuple[str, int]]:
    """Return the trips left out by cause, with the causes that touch few households merged into one.

    A neighbour may know who was refused, and a cause such as no wheelchair space would tell them why. A shortage of
    buses says nothing about the rider, so that cause is always named.
    """
    by_reason = defaultdict[Reason | None, list[Party]](list)
    for party in parties:
        if not party.served:
            by_reason[party.reason].append(party)
    trips = defaultdict[str, int](int)
    for reason, group in by_reason.items():
        may_name = reason == "fleet" or households.enough(group)
        trips[REASONS[reason] if reason and may_name else OTHER_CAUSES] += trips_of(group)
    causes = sorted(trips, key=lambda cause: (cause == OTHER_CAUSES, -trips[cause], cause))
    return [(cause, trips[cause]) for cause in causes if trips[cause]]


def _operation(outcome: Outcome, summary: Summary, households: Households) -> Operation:
    figures = outcome.figures
    type_of = {block.vehicle: block.vehicle_type for block in outcome.blocks}
    carried = defaultdict(list)
    for party in outcome.parties:
        if party.vehicle:
            carried[type_of[party.vehicle]].append(party)
    # One hidden vehicle type could be worked out from the totals, so either all are listed or none is.
    types = figures.vehicle_types if all(map(households.enough, carried.values())) else []
    hours = summary.duty_hour_parts
    return Operation(
        mean_ride_min=figures.mean_ride_min,
        mean_wait_min=figures.mean_wait_min,
        mean_walk_m=figures.mean_walk_to_stop_m,
        paid_hours=figures.duty_hours,
        top_up_hours=hours.top_up if hours else 0,
        hired_hours=hours.hired if hours and types else 0,
        road_hours=figures.bus_hours,
        km=figures.bus_km,
        share_empty=figures.share_empty_km,
        cost_parts=figures.cost_parts,
        fleet=[
            FleetUse(
                name=use.name,
                seats=use.seats,
                buses=use.vehicles,
                buses_used=use.buses_used,
                paid_hours=use.duty_hours,
                km=use.bus_km,
                cost=use.cost,
            )
            for use in types
        ],
    )


def _cautions(summary: Summary) -> Iterator[str]:
    """Yield the bad news, from counts only. The private report's warnings may quote ids, addresses and files."""
    if summary.rider_label:
        yield f"The riders are {summary.rider_label}. The plan shows how a service could work, not who would use it."
    estimate = summary.demand_estimate
    if estimate and estimate.low != estimate.high:
        records = "simulated phone records" if summary.simulated else "phone records"
        yield (
            f"Demand is estimated from {records}: {estimate.riders:,} trips "
            f"to trains in the service hours, with a 90% interval of {estimate.low:,} to {estimate.high:,}."
        )
    for zones in (source.zones for source in summary.account.sources if source.zones):
        profile = ", spread over the day by an assumed profile" if zones.assumed_profile else ""
        if zones.trip_rate is not None:
            yield f"Demand rests on the planner's rate of {zones.trip_rate:g} trips to a train a head a day{profile}."
        if zones.from_map:
            yield "The people are a rough guess from the homes in OpenStreetMap, and not from a census."
        if round(zones.share_not_covered, 2):
            yield f"The population figures leave out {zones.share_not_covered:.0%} of the homes in the catchments."
    if summary.choice:
        yield choice_caution(calibrated=bool(summary.choice.calibrated_to))
    if not summary.all_riders_are_real and (remark := against_observed(summary.riders_per_duty_hour)):
        yield remark
    if summary.placeholder_rates and summary.buses_used:
        yield "The cost rests on placeholder rates, not the operator's own. Do not quote it."
    if replan := summary.replan:
        yield (
            f"This plan replaces an earlier one, and breaks {counted(replan.promises_broken, 'promise')} to riders."
            if replan.promises_broken
            else "This plan replaces an earlier one, and breaks no promise to riders."
        )
    if summary.flags:
        yield f"Drivers' duties or station bays have {counted(len(summary.flags), 'flag')}, for going past a limit."
    search = summary.searches[0]
    if summary.riders_served and search.status != "optimal" and (search.gap is None or search.gap > WIDE_GAP):
        yield "It is not known how near this plan is to the best possible: a better one may well exist."
    if summary.warnings:
        yield (
            f"The planner's working report has {counted(len(summary.warnings), 'warning')}. "
            "Warnings can name riders, so none is quoted here: ask the planner."
        )
