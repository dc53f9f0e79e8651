"""Replay a day as its bookings come in, and compare the result with the plan that knew them all in advance."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from railfeeder.analysis.assemble import OutcomeSettings, build_outcome
from railfeeder.analysis.checked import require_valid
from railfeeder.analysis.outcome import Outcome
from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import NoPlanError
from railfeeder.config.live import Live, Replan
from railfeeder.demand.points import DemandPoint
from railfeeder.export.studies.panels import GIVEN, panels
from railfeeder.io.sheets import write_records
from railfeeder.io.stored import Stored
from railfeeder.operations.booking_changes import BookingChanges
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.draft import SearchEffort
from railfeeder.operations.ledger import Ledger, empty_ledger
from railfeeder.operations.replan import ledger_outcome
from railfeeder.operations.revise import revise
from railfeeder.operations.running_day import WHILE_CALLERS_WAIT
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.inputs import Inputs

KNOWN_AHEAD, AS_IT_COMES, BOOKED_AT = "known ahead", "as it comes", "booked_at"
HOUR_S = 3600
_EFFORT = SearchEffort(*(budget._replace(most=10 * budget.most) for budget in WHILE_CALLERS_WAIT))
"""The server's steps for each party. A step of the study has bookings that the server would take one by one."""


class LiveDay(Stored):
    """A row of the table. Riders who cancel are counted apart from those served and refused."""

    booking: str
    notice_min: float | str | None
    riders_served: int
    riders_refused: int
    riders_cancelled: int
    promises_broken: int
    cost: float
    cost_per_rider: float | None
    mean_total_min: float | None
    buses_used: int
    value: float
    """The solver's objective as money: the cost, the riders' time, and the price of the riders refused."""
    bound: float | None
    """No plan has a lower value, however early it knows its bookings."""
    currency: str | None
    demand: str


class _Person(NamedTuple):
    trips: list[DemandPoint]
    first_ride_s: int
    """When the bus must come for the person's first trip."""
    cancels_after: float | None
    """For a person who cancels: after what share of the time from booking to `first_ride_s`."""
    notice_z: float
    """A standard normal draw, which spreads the person's notice log-normally."""


@dataclass
class _Step:
    """The trips that have been booked and cancelled since the last replan."""

    booked: list[DemandPoint] = field(default_factory=list)
    cancelled: set[str] = field(default_factory=set)


def plan_with_foresight(
    inputs: Inputs,
    solved: tuple[Instance, Plan],
    settings: Live,
    outcome_settings: OutcomeSettings,
    search: Callable[[Instance], Plan],
) -> LiveDay:
    """Return the row of the plan `solved`, or if some people cancel, of a new plan that leaves them out."""
    people = _draw_people(inputs, settings, outcome_settings.seed)
    staying = _without_cancellers(inputs, people)
    instance, plan = solved
    if len(staying.demand.points) < len(inputs.demand.points):
        instance = InstanceBuilder(staying).instance()
        plan = search(instance)
    if not plan.found:
        raise NoPlanError(f"No valid plan ({plan.status}). {plan.why or ''}".strip())
    outcome = build_outcome(staying, instance, plan, outcome_settings)
    return _table_row(inputs, outcome, people, KNOWN_AHEAD, value_s=plan.objective_s or 0, bound_s=plan.lower_bound_s)


def replay_bookings(
    inputs: Inputs, notice_min: float | None, settings: Live, replan: Replan, outcome_settings: OutcomeSettings
) -> LiveDay | None:
    """Start from an empty plan, and replan at every step that has bookings or cancellations.

    With no `notice_min`, the bookings come at their `booked_at`. Return None if no booking then has one.
    """
    if notice_min is None and all(point.booked_at_s is None for point in inputs.demand.points):
        return None
    people = _draw_people(inputs, settings, outcome_settings.seed)
    ledger = empty_ledger(inputs)
    context = ReplanContext.of(inputs, replan.prices, ledger, expects_bookings=True)
    broken = 0
    for now_s, step in sorted(_steps_by_time(people, notice_min, settings).items()):
        changes = BookingChanges(
            added=[trip for trip in step.booked if trip.id not in step.cancelled],
            cancelled={name for name, entry in ledger.entries.items() if entry.party.booking in step.cancelled},
        )
        revision = revise(context, ledger, changes, now_s, _EFFORT)
        ledger = revision.ledger
        broken += len(revision.broken)
    instance, plan = context.instance_and_plan(ledger)
    require_valid(instance, plan)
    value_s = (plan.objective_s or 0) + _refusals_price_s(_without_cancellers(inputs, people), ledger)
    outcome = ledger_outcome(context, ledger, (instance, plan), outcome_settings)
    notice = BOOKED_AT if notice_min is None else notice_min
    return _table_row(inputs, outcome, people, AS_IT_COMES, value_s=value_s, notice=notice, broken=broken)


def _draw_people(inputs: Inputs, settings: Live, seed: int) -> list[_Person]:
    """Draw who cancels and how early each person books. The draws are the same for every length of notice."""
    trips_by_person = defaultdict(list)
    for point in inputs.demand.points:
        trips_by_person[point.person or (point.id,)].append(point)
    count = len(trips_by_person)
    rng = np.random.default_rng(seed)
    cancelling = set(rng.permutation(count)[: round(settings.cancelled_share * count)].tolist())
    cancels_after = rng.random(count)
    notice_z = rng.standard_normal(count)
    return [
        _Person(
            trips=trips,
            first_ride_s=min((_ride_start_s(trip, inputs) for trip in trips if not trip.reason), default=0),
            cancels_after=cancels_after[at] if at in cancelling else None,
            notice_z=notice_z[at],
        )
        for at, trips in enumerate(trips_by_person.values())
    ]


def _ride_start_s(trip: DemandPoint, inputs: Inputs) -> int:
    """Return the train's arrival for a trip home, or else the latest pickup that makes the train."""
    if trip.home:
        return trip.train.time_s
    rides = inputs.rides
    pickup_s = rides.due_s(trip.train) - rides.aboard_s(trip, rides.direct_s(trip)) - rides.at_station_s(trip)
    return pickup_s if trip.latest_s is None else min(pickup_s, trip.latest_s)


def _cancelled_trips(people: Sequence[_Person]) -> dict[str, DemandPoint]:
    return {trip.id: trip for person in people if person.cancels_after is not None for trip in person.trips}


def _without_cancellers(inputs: Inputs, people: Sequence[_Person]) -> Inputs:
    cancelled = _cancelled_trips(people)
    points = [point for point in inputs.demand.points if point.id not in cancelled]
    return replace(inputs, demand=inputs.demand.model_copy(update={"points": points}))


def _steps_by_time(people: Sequence[_Person], notice_min: float | None, settings: Live) -> dict[int, _Step]:
    """Group bookings and cancellations by the next replan. Well before the day, replans are at least an hour apart."""

    def next_replan_s(time_s: float) -> int:
        every_s = round(settings.every_min * 60)
        if time_s < -HOUR_S:
            every_s = max(every_s, HOUR_S)
        return int(-(-time_s // every_s) * every_s)

    steps: dict[int, _Step] = defaultdict(_Step)
    for person in people:
        times_s = _booking_times_s(person, notice_min, settings)
        for trip, booked_s in zip(person.trips, times_s, strict=True):
            steps[next_replan_s(booked_s)].booked.append(trip)
            if person.cancels_after is not None:
                cancels_s = min(times_s) + person.cancels_after * (person.first_ride_s - min(times_s))
                steps[next_replan_s(max(cancels_s, booked_s))].cancelled.add(trip.id)
    return steps


def _booking_times_s(person: _Person, notice_min: float | None, settings: Live) -> list[int]:
    """Return when each trip is booked. One with no `booked_at` goes with the person's first, or comes a day ahead."""
    if notice_min is not None:
        notice_s = 60 * notice_min * np.exp(settings.notice_spread * person.notice_z)
        return [round(person.first_ride_s - notice_s)] * len(person.trips)
    first_s = min((trip.booked_at_s for trip in person.trips if trip.booked_at_s is not None), default=-DAY_S)
    return [first_s if trip.booked_at_s is None else trip.booked_at_s for trip in person.trips]


def _refusals_price_s(staying: Inputs, ledger: Ledger) -> float:
    points = InstanceBuilder(staying).instance().demand
    return sum((point.unserved_s or 0) * point.riders for point in points if point.id not in ledger.rides)


def _table_row(
    inputs: Inputs,
    outcome: Outcome,
    people: Sequence[_Person],
    booking: str,
    *,
    value_s: float,
    bound_s: float | None = None,
    notice: float | str | None = None,
    broken: int = 0,
) -> LiveDay:
    cancelled = _cancelled_trips(people)
    staying = [party for party in outcome.parties if party.booking not in cancelled]
    served = sum(party.riders for party in staying if party.served)
    figures = outcome.figures
    money_per_s = inputs.costs.rider_hour / HOUR_S
    return LiveDay(
        booking=booking,
        notice_min=notice,
        riders_served=served,
        riders_refused=sum(party.riders for party in staying) - served,
        riders_cancelled=sum(trip.riders for trip in cancelled.values()),
        promises_broken=broken,
        cost=figures.cost,
        cost_per_rider=round(figures.cost / served, 2) if served else None,
        mean_total_min=figures.mean_total_min,
        buses_used=figures.buses_used,
        value=round(value_s * money_per_s, 2),
        bound=None if bound_s is None else round(bound_s * money_per_s, 2),
        currency=figures.currency,
        demand=outcome.rider_label or GIVEN,
    )


def write_live(days: Sequence[LiveDay], path: Path) -> None:
    """Write the table to `path`, and its chart beside it. The first day is the one known ahead."""
    known = days[0]
    rows = [day.model_dump() | {"bound": known.bound} for day in days]
    for row in rows:
        if isinstance(row["notice_min"], float):
            row["notice_min"] = f"{row['notice_min']:g}"
    write_records(path, list(LiveDay.model_fields), rows)
    currency = f", {known.currency}" if known.currency else ""
    titles = {
        "riders_refused": "Trips refused",
        "cost": f"Cost{currency}",
        "mean_total_min": "Minutes a trip",
        "value": f"All costs and refusals{currency}",
    }
    labels = [
        "known\nahead",
        *("as\nbooked" if row["notice_min"] == BOOKED_AT else f"{row['notice_min']}\nmin" for row in rows[1:]),
    ]
    colours = ["#9aa4ae", *["#7aa6c2"] * (len(rows) - 1)]
    with panels(path.with_suffix(".png"), titles, riders=known.demand) as axes:
        for column, chart in axes.items():
            bars = chart.bar(range(len(rows)), [row[column] or 0 for row in rows], 0.6, color=colours)
            chart.bar_label(bars, fmt="{:,.1f}" if column == "mean_total_min" else "{:,.0f}", fontsize=8)
            chart.set_xticks(range(len(rows)), labels)
            chart.set_xlabel("Notice")
        axes["riders_refused"].set_ylim(top=max(axes["riders_refused"].get_ylim()[1], 1))
        axes["riders_refused"].locator_params("y", integer=True)
        if known.bound is not None:
            axes["value"].axhline(known.bound, color="black", linestyle="--", linewidth=1, label="Bound")
            axes["value"].legend(loc="lower right", fontsize=8)
