"""Change a plan: keep every promise that can be kept, give those who lose theirs another time, then add newcomers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from railfeeder.demand.bookings.trains import usable_trains
from railfeeder.demand.points import DemandPoint
from railfeeder.operations.context import ReplanContext, trains_met
from railfeeder.operations.ledger import Entry, Ledger, as_told, slots_named
from railfeeder.operations.missed_buses import left_behind, without_dropoffs
from railfeeder.operations.naming import run_names, shift_numbers
from railfeeder.operations.news import News
from railfeeder.operations.offers import as_offered, within_offer
from railfeeder.operations.refusals import by_person, starting_from, with_reasons
from railfeeder.problem.figures import rides_by_party
from railfeeder.problem.instance import Demand, Slot
from railfeeder.problem.plan import Deadhead, Plan, Run
from railfeeder.problem.records import DAY
from railfeeder.service.builder import as_train
from railfeeder.service.promises import promise_s
from railfeeder.service.rides import away_from_train
from railfeeder.solvers.arrays import MAX_SHIFT_CHANGE_S
from railfeeder.solvers.replanning.rest import Rest, Steps
from railfeeder.solvers.replanning.resume import Promised

PROMISE_TRIPS = 50
"""A broken promise costs as much as refusing this many of the dearest bookings."""
STRANDED, GROWN = 1.2, 0.8
"""Factors on that: for the way home of someone who has been taken out, and for a party that asks for more seats."""
OFFER_REACH_S = 2700
"""A party whose promise is broken may be given a time this much further from its train than is usual."""


class Effort(NamedTuple):
    """How hard a replan looks for a better plan."""

    near: Steps = Steps(1500, 60_000)
    """Round each change."""
    for_promises: Steps = Steps(20_000, 150_000)
    """Round each promised party that insertion alone cannot place."""
    for_newcomers: Steps = Steps(3000, 20_000)
    """Round each newcomer who still does not fit."""


INSERTION_ONLY = Effort(Steps(0, 0), Steps(0, 0), Steps(0, 0))


class Revision(NamedTuple):
    """The new plan."""

    ledger: Ledger
    broken: set[str]
    """The parties that lost the window they were promised."""
    left_out: list[DemandPoint]
    """Those just refused or dropped, each with its reason and all its stops."""


def revise(
    ground: ReplanContext, ledger: Ledger, news: News, now_s: int, effort: Effort, *, as_before: bool = True
) -> Revision:
    """Return the plan that follows from some news. `as_before`: the fleet, rules and roads are the ledger's."""
    lost: dict[str, DemandPoint] = {}
    while True:
        reviser = _Reviser(ground, ledger, news, now_s, effort, lost, as_before=as_before)
        if not (more := reviser.keep_promises()):
            return reviser.with_newcomers()
        lost |= more


class _Reviser:
    """`lost` are promised parties that an earlier attempt could not serve, with the other trips of the same people."""

    def __init__(
        self,
        ground: ReplanContext,
        ledger: Ledger,
        news: News,
        now_s: int,
        effort: Effort,
        lost: dict[str, DemandPoint],
        *,
        as_before: bool,
    ) -> None:
        self._ground, self._ledger, self._news = ground, ledger, news
        self._now_s, self._effort, self._lost = now_s, effort, lost
        self._earlier = earlier = ground.earlier_day(ledger)
        self._parties = {
            name: news.altered.get(name, entry.party)
            for name, entry in ledger.entries.items()
            if entry.point and name not in news.cancelled
        }
        """The promised parties, as they are now."""
        altered = [party for name, party in self._parties.items() if name in news.altered or not as_before]
        self._policy, self._inputs = ground.policy(news.added, [*altered, *lost.values()], earlier.slots)
        self._slots = earlier.slot_by_id | self._policy.slots
        self._points = {name: earlier.demand_by_id[name] for name in self._parties}
        self._points |= {party.id: self._as_promised(party) for party in altered if not party.reason}
        promised = {
            name: Promised(point, *ledger.entries[name].window_s or (0, 0))
            for name, point in self._points.items()
            if name not in lost and not self._parties[name].reason
        }
        day = earlier
        if altered:
            day = ground.day_with(
                earlier.demand,
                slots_named([*earlier.demand, *self._points.values()], self._slots.values()),
                trains_met(ledger),
            )
        legs = ground.inputs.matrices.time_s, ground.inputs.matrices.distance_m
        behind = left_behind([*news.altered, *news.cancelled], ledger, ground.inputs.rides, now_s)
        plan = without_dropoffs(ledger.plan, behind)
        self._rest = Rest(day, legs, plan, promised, ground.terms(ledger, now_s, as_before=as_before))
        self._not_before_s = now_s + news.notice_s
        """No newcomer's ride starts before this."""
        self._broken, self._offers_taken, self._displaced = set[str](), set[str](), self._rest.left_out

    def _as_promised(self, party: DemandPoint) -> Demand:
        """Return its point for a ride within its promise. Its slot suits it for as long as that meets its train."""
        entry, (run, _) = self._ledger.entries[party.id], self._ledger.rides[party.id]
        assert entry.point is not None
        assert entry.window_s is not None
        window_s = dict(zip(("earliest_s", "latest_s"), entry.window_s, strict=True))
        point = self._point(party.model_copy(update={**window_s, "source": "booking"}))
        slots, slot = point.slots, self._slots[(run.home_slot if party.home else run.slot) or ""]
        if slot.id not in slots and self._meets(party, slot):
            slots = [*slots, slot.id]
        cap_s = max(own.options[0].max_ride_s or 0 for own in (point, entry.point))
        options = [point.options[0].model_copy(update={"max_ride_s": cap_s})]
        point = point.model_copy(update={**window_s, "slots": slots, "options": options})
        return as_told(point, point.stop, slot.id if party.home and slot.id in slots else None)

    def _point(self, party: DemandPoint) -> Demand:
        point, more = self._policy.demand(party)
        self._slots |= {slot.id: slot for slot in more}
        return point

    def _meets(self, party: DemandPoint, slot: Slot) -> bool:
        deadline_s = self._ground.inputs.rides.deadline_s(party.train)
        return slot.by_s >= deadline_s if party.home else slot.by_s <= deadline_s

    def keep_promises(self) -> dict[str, DemandPoint]:
        """Return those who cannot be served at all, if that takes other trips of theirs with it."""
        rest, effort = self._rest, self._effort
        if self._displaced:
            rest.keep_promises(self._promise_prices_s(), effort.for_promises)
        self._broken = set(rest.left_out)
        # The usual window comes first, or the search would keep them waiting to spare a run.
        self._place_afresh([self._parties[name] for name in rest.left_out])
        self._place_afresh([self._widened(self._parties[name]) for name in rest.left_out])
        dropped = {*rest.left_out, *(name for name, party in self._parties.items() if party.reason)} - rest.fixed.keys()
        persons = {self._parties[name].person for name in dropped} - {None}
        partners = {name for name, party in self._parties.items() if party.person in persons} - rest.fixed.keys()
        if partners - dropped - self._lost.keys():
            return {name: self._parties[name] for name in partners}
        self._lost |= {name: self._parties[name] for name in dropped}
        return {}

    def _place_afresh(self, parties: list[DemandPoint]) -> None:
        if not parties:
            return
        (policy, _), prices_s = self._ground.policy([], parties, list(self._slots.values())), self._promise_prices_s()
        dearer = []
        self._slots |= policy.slots
        for party in parties:
            point, more = policy.demand(party)
            self._slots |= {slot.id: slot for slot in more}
            self._points[party.id] = point
            dearer.append(point.model_copy(update={"unserved_s": prices_s[party.id] / point.riders}))
        self._rest.add(dearer, self._slots, (), self._effort.near.of(len(parties)), self._effort.for_promises)

    def _promise_prices_s(self) -> dict[str, float]:
        dearest_s = max((point.unserved_s or 0) * point.riders for point in self._earlier.demand)
        taken_out = {self._ledger.entries[name].party.person for name in self._rest.fixed} - {None}
        prices_s = {}
        for name, party in self._parties.items():
            was = self._ledger.entries[name].party
            grown = party.riders > was.riders or party.wheelchairs > was.wheelchairs
            prices_s[name] = (
                PROMISE_TRIPS * dearest_s * (GROWN if grown else STRANDED if party.person in taken_out else 1)
            )
        return prices_s

    def _widened(self, party: DemandPoint) -> DemandPoint:
        """Open the end of its window that is far from the train, unless its booking gives one."""
        far, rides = "latest_s" if party.home else "earliest_s", self._ground.inputs.rides
        if party.source == "booking" and getattr(party, far) is not None:
            return party
        reach_s = rides.aboard_s(party, rides.direct_s(party)) + rides.at_station_s(party) + OFFER_REACH_S
        far_s = away_from_train(rides.due_s(party.train), reach_s, home=party.home)
        return party.model_copy(update={far: far_s, "source": "booking"})

    def with_newcomers(self) -> Revision:
        rest, ledger, news = self._rest, self._ledger, self._news
        fixed = {ledger.entries[name].party.booking for name in rest.fixed if name in news.cancelled}
        new = {name: party for name, party in self._inputs.parties.items() if party.booking not in fixed}
        taken = self._take_offers([party for party in new.values() if not party.reason])
        new |= taken
        hopeful = [party for name, party in new.items() if not party.reason and name not in taken]
        self._points |= {party.id: self._point(party) for party in hopeful}
        in_time = {
            party.id: starting_from(self._points[party.id], self._slots, self._not_before_s) for party in hopeful
        }
        too_late = {party.person or (party.id,) for party in hopeful if in_time[party.id] is None}
        points = [
            point for party in hopeful if (party.person or (party.id,)) not in too_late and (point := in_time[party.id])
        ]
        freed = [ledger.rides[name][0] for name in news.cancelled if name in ledger.rides and name not in rest.fixed]
        if changes := len(points) + len(freed) + len(self._displaced):
            near = [*rides_by_party(freed), *self._displaced]
            rest.add(self._dearer(points), self._slots, near, self._effort.near.of(changes), self._effort.for_newcomers)
        buses, work = rest.whole_day()
        plan = Plan(
            requires=[DAY],
            status="feasible",
            objective_s=None,
            lower_bound_s=None,
            runs=[own for own in work if isinstance(own, Run)],
            deadheads=[own for own in work if isinstance(own, Deadhead)],
            buses=buses,
            replanned_s=self._now_s,
            method="replan",
        )
        return self._revision(plan, new)

    def _take_offers(self, newcomers: Sequence[DemandPoint]) -> dict[str, DemandPoint]:
        """Give those who ask for what they were offered just that, before anyone else can have it. Return them."""
        parties, points = {}, {}
        for group in by_person(newcomers):
            offered = [as_offered(party, self._ledger.entries.get(party.id)) for party in group]
            for party in filter(None, offered) if all(offered) else ():
                offer = self._ledger.entries[party.id].offer
                assert offer is not None
                parties[party.id], points[party.id] = party, within_offer(self._point(party), offer, home=party.home)
        if not points:
            return {}
        self._rest.add(self._dearer(list(points.values())), self._slots, (), 0, self._effort.for_promises)
        served = points.keys() - self._rest.left_out
        self._points |= {name: points[name] for name in served}
        self._offers_taken = served
        return {name: party for name, party in parties.items() if name in served}

    def _dearer(self, points: Sequence[Demand]) -> list[Demand]:
        """No newcomer is refused to spare a move or a driver's hours."""
        spare_s = self._ground.settings.hours_weight * 2 * MAX_SHIFT_CHANGE_S + self._ground.settings.move_min * 60
        return [point.model_copy(update={"unserved_s": 2 * (point.unserved_s or 0) + spare_s}) for point in points]

    def _window_s(self, party: DemandPoint, time_s: int, *, new: bool) -> tuple[int, int]:
        """Return the window that a party was offered or promised, if its time is in that, or else a new one."""
        entry, rules = self._ledger.entries.get(party.id), self._ground.inputs.rules
        if entry and entry.offer and party.id in self._offers_taken:
            return entry.offer.window_s
        if entry and entry.window_s and not new and entry.window_s[0] <= time_s <= entry.window_s[1]:
            return entry.window_s
        return promise_s(party, time_s, rules, self._not_before_s if new else self._now_s)

    def _revision(self, plan: Plan, new: dict[str, DemandPoint]) -> Revision:
        ledger, rides = self._ledger, rides_by_party(plan.runs)
        entries: dict[str, Entry] = {}
        for name in self._rest.fixed.keys() & (self._news.altered.keys() | self._news.cancelled):
            entries[name] = self._under_way(name, rides[name][0])
        for name, party in (self._parties | new).items():
            point, entry = self._points.get(name), ledger.entries.get(name)
            if name in rides and name not in self._rest.fixed and point and not (entry and point is entry.point):
                window_s = self._window_s(party, rides[name][1].time_s, new=name in new)
                entries[name] = Entry.served(party, point, rides[name], window_s)
        left_out = self._with_reasons([party for name, party in (self._lost | new).items() if name not in rides])
        entries |= {party.id: Entry.refused(party) for party in left_out}
        kept = {
            name: entry for name, entry in ledger.entries.items() if name in entries or name not in self._news.cancelled
        }
        entries = kept | entries

        names, named = run_names(ledger, plan)
        used = {entry.party.stop for entry in entries.values()} | {place.id for place in ledger.places}
        slots = slots_named((entry.point for entry in entries.values() if entry.point), self._slots.values())
        offered = [self._slots[entry.offer.slot] for entry in entries.values() if entry.offer]
        revised = replace(
            ledger,
            entries=entries,
            plan=plan,
            run_names=names,
            runs_named=named,
            shift_numbers=shift_numbers(ledger, plan),
            places=[place for place in self._ground.inputs.places if place.kind != "stop" or place.id in used],
            slots=list({slot.id: slot for slot in (*slots, *offered)}.values()),
        )
        moved = {name for name in self._broken if entries[name].window_s != ledger.entries[name].window_s}
        return Revision(revised, moved | self._lost.keys(), left_out)

    def _with_reasons(self, parties: Sequence[DemandPoint]) -> list[DemandPoint]:
        # A promised party's point has been narrowed to its promise, which is not what bars it.
        points = {party.id: self._point(party) for party in parties if not party.reason}
        return [
            party
            for dropped, from_s in ((True, self._now_s), (False, self._not_before_s))
            for group in by_person([party for party in parties if (party.id in self._lost) == dropped])
            for party in with_reasons(group, points, self._slots, self._ground, from_s)
        ]

    def _under_way(self, name: str, run: Run) -> Entry:
        """A ride that cannot change stands. One still bound for the station is for the first train that it makes."""
        entry, party = self._ledger.entries[name], self._news.altered.get(name)
        if party is None or party.reason or party.home or run.arrive_s < self._now_s or entry.point is None:
            return entry
        trains = usable_trains(entry.party, self._ground.inputs.timetable)
        for train in (train for train in trains if train.time_s >= party.train.time_s):
            party = entry.party.model_copy(update={"train_s": train.time_s})
            if self._meets(party, self._slots[run.slot or ""]):
                slots = [slot for slot in entry.point.slots if self._meets(party, self._slots[slot])]
                point = entry.point.model_copy(update={"train": as_train(train).id, "slots": slots})
                return replace(entry, party=party, point=point)
        return entry
