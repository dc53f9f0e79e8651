"""A day's promises, with all that it takes to change them at once. A desk and the server both hold one."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from railfeeder.analysis.checked import require_valid
from railfeeder.common.words import counted
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.io.cells import Row
from railfeeder.operations.answer import Answer, answer_for
from railfeeder.operations.booking_changes import BookingChanges
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.desk_bookings import DeskBookingReader
from railfeeder.operations.draft import INSERTION_ONLY, SearchEffort
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.offers import add_offers
from railfeeder.operations.revise import Revision, revise
from railfeeder.rail.history import runs_as_before
from railfeeder.rail.timetable import Timetable
from railfeeder.solvers.replanning.remaining import StepBudget
from railfeeder.travel.leg_timer import LegTimer

Trips = Mapping[str, Row]
"""One person's bookings, by id. They are promised together or not at all."""
_WARM_UP_OFFSET_DEG = 0.003
"""The trial booking of the warm-up lies this far east of its station, a few hundred metres."""
WHILE_CALLERS_WAIT = SearchEffort(StepBudget(300, 600), StepBudget(300, 4000), StepBudget(6000, 12_000))
"""Callers who wait together share one such search. One who would be refused waits longest, up to about a second."""
_IMPROVING = SearchEffort(StepBudget(100, 1500), StepBudget(0, 0), StepBudget(0, 0))
_LEAST_GAIN_S = 60
SETTLED_S = 1200
"""A rider who boards within this time is not moved to another bus for a saving, or for someone else's booking."""


class Booked(NamedTuple):
    """The day with the bookings that were taken, and each booking's answer by its id."""

    day: "RunningDay"
    answers: dict[str, Answer]


@dataclass(frozen=True)
class RunningDay:
    """It never changes: each method returns another. So a change that is not kept, or not stored, leaves no trace."""

    ledger: Ledger
    context: ReplanContext
    stop_registry: StopRegistry
    reader: DeskBookingReader
    leg_timer: LegTimer
    notice_s: int

    @property
    def timetable(self) -> Timetable:
        return self.context.inputs.timetable

    def fits_config(self) -> bool:
        """Say whether the trains, the fleet, the drivers, the rules and the roads are those of the plan."""
        ledger = self.ledger
        return (
            runs_as_before(self.timetable, ledger.trains, ledger.cancelled_trains)
            and self.context.is_unchanged_since(ledger)
            and self.context.has_same_absences_as(ledger)
        )

    def book(self, people: Sequence[Trips], now_s: int) -> Booked:
        """Insert the trips that fit, within everyone else's window. Refusals stay out of the ledger.

        A day that expects more bookings also searches round them, which may move others to another bus.

        A trip whose id the ledger has replaces that booking, which must then be the only person's.
        """
        stop_registry = self.stop_registry.copy()
        parties = self.reader.parties(people, stop_registry)
        day = self.with_stops(stop_registry)
        names = [name for trips in people for name in trips]
        replaced = {entry.party.id for name in names for entry in self.ledger.parts(name)}
        changes = BookingChanges(added=parties, cancelled=replaced, notice_s=self.notice_s)
        revision = None
        if day.context.expects_bookings:
            revision = day._revise_quietly(changes, now_s, WHILE_CALLERS_WAIT, SETTLED_S)
        revision = revision or day._revise_quietly(changes, now_s)
        if revision is None and len(people) > 1:
            first = self.book(people[:1], now_s)
            others = first.day.book(people[1:], now_s)
            return Booked(others.day, first.answers | others.answers)
        if revision is None:
            remedy = "It would move others: replan."
            return Booked(self, {name: Answer(name, accepted=False, reason="fleet", remedy=remedy) for name in names})
        from_s = now_s + self.notice_s
        ledger = add_offers(day.context, self.ledger, revision.ledger, revision.left_out, from_s, with_others=True)
        answers = {name: self._explain_notice(answer_for(name, ledger, self.timetable.day)) for name in names}
        if not any(answer.accepted for answer in answers.values()):
            return Booked(self, answers)
        ledger = revision.ledger.without([party.id for party in revision.left_out], self.ledger.places)
        # The stops that were offered and not chosen are dropped, or the matrices would grow by several a booking.
        chosen, known = self.stop_registry.copy(), {place.id for place in self.stop_registry.places}
        for place in ledger.places:
            if place.id not in known:
                chosen.keep(place)
        context = self.context.with_places(
            chosen.places, day.context.inputs.matrices.among([place.id for place in chosen.places])
        )
        return Booked(replace(self, ledger=ledger, stop_registry=chosen, context=context), answers)

    def cancel(self, parties: Collection[str], now_s: int) -> "RunningDay | None":
        """Free these parties' seats, or return None if a ride has begun or others' promises would have to change."""
        revision = self._revise_quietly(BookingChanges(cancelled=set(parties)), now_s)
        if revision is None or any(name in revision.ledger.entries for name in parties):
            return None
        return replace(self, ledger=revision.ledger)

    def improved(self, around: Sequence[str], now_s: int) -> "RunningDay | None":
        """Search near these parties, within every promise. Return the day with a better plan, if one is found."""
        at_real_prices = replace(self.context, expects_bookings=False)
        revision = revise(at_real_prices, self.ledger, BookingChanges(improve_around=around), now_s, _IMPROVING)
        if revision.broken or revision.left_out or self._moves_anyone(revision, now_s + SETTLED_S):
            return None
        (_, before), (instance, after) = map(self.context.instance_and_plan, (self.ledger, revision.ledger))
        if (after.objective_s or 0) > (before.objective_s or 0) - _LEAST_GAIN_S:
            return None
        require_valid(instance, after)
        return replace(self, ledger=revision.ledger)

    def with_stops(self, stop_registry: StopRegistry) -> "RunningDay":
        """Return the day with a registry that has more places, and with the legs to and from those."""
        matrices = self.leg_timer.extend(self.context.inputs.matrices, stop_registry.places)
        context = self.context.with_places(stop_registry.places, matrices)
        return replace(self, stop_registry=stop_registry, context=context)

    def warm_up(self, now_s: int) -> None:
        """Load the compiled loops and index the footways now, so that the first caller does not wait for that."""
        stop_registry, timetable = self.stop_registry, self.timetable
        if len(stop_registry.network.walkways.lon):
            _ = (
                stop_registry.street_candidate_nodes,
                stop_registry.candidates,
                stop_registry.corners,
                stop_registry.mapped_tree,
            )
        for site in self.reader.sites.stations:
            if trains := timetable.served("to_station", site.name) or timetable.served("from_station", site.name):
                cells = {"lon": site.lon + _WARM_UP_OFFSET_DEG, "lat": site.lat, "station": site.name}
                cells |= {"direction": trains[-1].direction, "train": timetable.day.clock(trains[-1].time_s)}
                self.book([self.reader.rows([cells], self.ledger)], now_s)

    def _revise_quietly(
        self, changes: BookingChanges, now_s: int, effort: SearchEffort = INSERTION_ONLY, settled_s: float = math.inf
    ) -> Revision | None:
        """Return the changed plan, or None if another party would lose its window, or its bus within `settled_s`."""
        revision = revise(self.context, self.ledger, changes, now_s, effort)
        is_disruptive = revision.broken or self._moves_anyone(revision, now_s + settled_s, changes.cancelled)
        return None if is_disruptive else revision

    def _moves_anyone(self, revision: Revision, boarding_before_s: float, but: Collection[str] = ()) -> bool:
        after = revision.ledger.rides
        return any(
            name in after and after[name][0].vehicle != run.vehicle and run.boards_s(call) < boarding_before_s
            for name, (run, call) in self.ledger.rides.items()
            if name not in but
        )

    def _explain_notice(self, answer: Answer) -> Answer:
        if answer.reason != "too_late" or not self.notice_s:
            return answer
        notice = f"A ride must be booked {counted(self.notice_s // 60, 'minute')} ahead."
        return replace(answer, remedy=f"{notice} {answer.remedy or ''}".strip())
