"""Replay a day as its bookings come in, beside the plan that knew them all."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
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
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.ledger import Ledger, empty_ledger
from railfeeder.operations.news import News
from railfeeder.operations.replan import outcome_of
from railfeeder.operations.revise import Effort, revise
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.inputs import Inputs

KNOWN, AS_IT_COMES, BOOKED_AT = "known ahead", "as it comes", "booked_at"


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
    """What the solver minimises, as money: the cost, riders' time, and the price of those refused."""
    bound: float | None
    """No plan has a lower value, however early it knows its bookings."""
    currency: str | None
    demand: str


class _Person(NamedTuple):
    trips: list[DemandPoint]
    first_s: int
    """When the bus must be there for their first trip."""
    cancels: float | None
    """The share of the time from their booking to then, after which they cancel."""
    normal: float
    """A standard normal draw, for their notice."""


def _people(inputs: Inputs, settings: Live, seed: int) -> list[_Person]:
    """Draw once for every notice, so that the days differ only in that."""
    by_person, rides, rng = defaultdict(list), inputs.rides, np.random.default_rng(seed)
    for point in inputs.demand.points:
        by_person[point.person or (point.id,)].append(point)

    def needed_s(point: DemandPoint) -> int:
        if point.home:
            return point.train.time_s
        direct_s = rides.due_s(point.train) - rides.aboard_s(point, rides.direct_s(point)) - rides.at_station_s(point)
        return direct_s if point.latest_s is None else min(direct_s, point.latest_s)

    cancelling = set(rng.permutation(len(by_person))[: round(settings.cancelled_share * len(by_person))].tolist())
    return [
        _Person(
            trips,
            min((needed_s(own) for own in trips if not own.reason), default=0),
            share if at in cancelling else None,
            normal,
        )
        for at, (trips, share, normal) in enumerate(
            zip(by_person.values(), rng.random(len(by_person)), rng.standard_normal(len(by_person)), strict=True)
        )
    ]


def _without_cancellers(inputs: Inputs, people: Sequence[_Person]) -> Inputs:
    gone = {own.id for person in people if person.cancels is not None for own in person.trips}
    points = [point for point in inputs.demand.points if point.id not in gone]
    return replace(inputs, demand=inputs.demand.model_copy(update={"points": points}))


def plan_with_foresight(
    inputs: Inputs,
    solved: tuple[Instance, Plan],
    settings: Live,
    outcome_settings: OutcomeSettings,
    search: Callable[[Instance], Plan],
) -> LiveDay:
    """Return the row of the config's own plan, or where people cancel, of one that knew that too."""
    people = _people(inputs, settings, outcome_settings.seed)
    staying = _without_cancellers(inputs, people)
    if len(staying.demand.points) < len(inputs.demand.points):
        instance = InstanceBuilder(staying).instance()
        solved = instance, search(instance)
    if not solved[1].found:
        raise NoPlanError(f"No valid plan ({solved[1].status}). {solved[1].why or ''}".strip())
    return _row(
        inputs,
        build_outcome(staying, *solved, outcome_settings),
        people,
        KNOWN,
        None,
        0,
        solved[1].objective_s or 0,
        solved[1].lower_bound_s,
    )


def replay_bookings(
    inputs: Inputs, notice_min: float | None, settings: Live, prices: Replan, outcome_settings: OutcomeSettings
) -> LiveDay | None:
    """Replan at every step that has news. With no notice, go by `booked_at`, or return None if no booking has one."""
    if notice_min is None and all(point.booked_at_s is None for point in inputs.demand.points):
        return None
    people = _people(inputs, settings, outcome_settings.seed)
    ground = ReplanContext.of(inputs, prices.model_copy(update={"out_of_service": []}))
    ledger, broken = empty_ledger(inputs), 0
    for now_s, (booking, cancelling) in sorted(_steps(people, notice_min, settings).items()):
        names = {own.id for own in cancelling}
        cancelled = {name for name, entry in ledger.entries.items() if entry.party.booking in names}
        news = News(added=[own for own in booking if own.id not in names], cancelled=cancelled)
        ledger, lost, _ = revise(ground, ledger, news, now_s, Effort())
        broken += len(lost)
    instance, plan = ground.solved(ledger)
    require_valid(instance, plan)
    value_s = (plan.objective_s or 0) + sum(_refusal_prices_s(_without_cancellers(inputs, people), ledger))
    outcome = outcome_of(ground, ledger, (instance, plan), outcome_settings)
    return _row(
        inputs, outcome, people, AS_IT_COMES, BOOKED_AT if notice_min is None else notice_min, broken, value_s, None
    )


def _steps(
    people: Sequence[_Person], notice_min: float | None, settings: Live
) -> dict[int, tuple[list[DemandPoint], list[DemandPoint]]]:
    """Return who has booked, and who has cancelled, by each step. Before the day there is one an hour at most."""
    steps: dict[int, tuple[list[DemandPoint], list[DemandPoint]]] = defaultdict(lambda: ([], []))

    def step_s(time_s: float) -> int:
        every_s = round(settings.every_min * 60)
        every_s = max(every_s, 3600) if time_s < -3600 else every_s
        return int(-(-time_s // every_s) * every_s)

    for person in people:
        if notice_min is None:
            stated_s = [own.booked_at_s for own in person.trips if own.booked_at_s is not None]
            times_s = [
                min(stated_s, default=-DAY_S) if own.booked_at_s is None else own.booked_at_s for own in person.trips
            ]
        else:
            times_s = [round(person.first_s - 60 * notice_min * np.exp(settings.notice_spread * person.normal))] * len(
                person.trips
            )
        for trip, time_s in zip(person.trips, times_s, strict=True):
            steps[step_s(time_s)][0].append(trip)
            if person.cancels is not None:
                cancels_s = min(times_s) + person.cancels * (person.first_s - min(times_s))
                steps[step_s(max(cancels_s, time_s))][1].append(trip)
    return steps


def _refusal_prices_s(staying: Inputs, ledger: Ledger) -> Iterator[float]:
    for point in InstanceBuilder(staying).instance().demand:
        if point.id not in ledger.rides:
            yield (point.unserved_s or 0) * point.riders


def _row(
    inputs: Inputs,
    outcome: Outcome,
    people: Sequence[_Person],
    booking: str,
    notice: float | str | None,
    broken: int,
    value_s: float,
    bound_s: float | None,
) -> LiveDay:
    gone = {own.id: own.riders for person in people if person.cancels is not None for own in person.trips}
    staying, figures = [party for party in outcome.parties if party.booking not in gone], outcome.figures
    served, money = sum(party.riders for party in staying if party.served), inputs.costs.rider_hour / 3600
    return LiveDay(
        booking=booking,
        notice_min=notice,
        riders_served=served,
        riders_refused=sum(party.riders for party in staying) - served,
        riders_cancelled=sum(gone.values()),
        promises_broken=broken,
        cost=figures.cost,
        cost_per_rider=round(figures.cost / served, 2) if served else None,
        mean_total_min=figures.mean_total_min,
        buses_used=figures.buses_used,
        value=round(value_s * money, 2),
        bound=None if bound_s is None else round(bound_s * money, 2),
        currency=figures.currency,
        demand=outcome.rider_label or GIVEN,
    )


def write_live(days: Sequence[LiveDay], path: Path) -> None:
    """Write the table to `path`, and its chart beside it. The first day is the one known ahead."""
    known = days[0]
    rows = [day.model_dump() | {"bound": known.bound} for day in days]
    for row in rows:
        row["notice_min"] = f"{row['notice_min']:g}" if isinstance(row["notice_min"], float) else row["notice_min"]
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
    with panels(path.with_suffix(".png"), titles, riders=known.demand) as axes:
        for name, own in axes.items():
            bars = own.bar(
                range(len(rows)),
                [row[name] or 0 for row in rows],
                0.6,
                color=["#9aa4ae", *["#7aa6c2"] * (len(rows) - 1)],
            )
            own.bar_label(bars, fmt="{:,.1f}" if name == "mean_total_min" else "{:,.0f}", fontsize=8)
            own.set_xticks(range(len(rows)), labels)
            own.set_xlabel("Notice")
        axes["riders_refused"].set_ylim(top=max(axes["riders_refused"].get_ylim()[1], 1))
        axes["riders_refused"].locator_params("y", integer=True)
        if known.bound is not None:
            axes["value"].axhline(known.bound, color="black", linestyle="--", linewidth=1, label="Bound")
            axes["value"].legend(loc="lower right", fontsize=8)
