"""A project whose files change through the day, planned and replanned in one process, and judged from its outcomes."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import yaml

from railfeeder.common.clock import parse_clock
from railfeeder.live.ledger import first_ledger, read_ledger
from railfeeder.live.news import demand_now
from railfeeder.live.replan import replan
from railfeeder.rail.history import with_history
from railfeeder.service.policy import Inputs
from railfeeder.travel.build import build_matrices, times_to_serve_s
from support.day import Day
from support.town import write_city, write_table


class Agency:
    """`bookings`, `train_changes` and `settings` are what its files hold. Change them, and call `replan`."""

    def __init__(self, folder, bookings, **settings):
        self.folder, self.bookings, self.train_changes = folder, {row["id"]: row for row in bookings}, []
        self.path = write_city(folder, bookings, **{"solver": {"gap": 0.02, "seconds": 20}, **settings})
        self.settings, day = yaml.safe_load(self.path.read_text()), Day(self.path)
        self.outcome, self._network = day.outcome, cache(lambda: day.network)
        first_ledger(day.inputs, *day.whole, day.outcome).save(folder / "promises.json")

    @property
    def parties(self):
        return {party.id: party for party in self.outcome.parties}

    @property
    def changes(self):
        return {change.id: change.kind for change in self.outcome.replan.parties}

    @property
    def broken(self):
        return {change.id for change in self.outcome.replan.parties if change.broken}

    def book(self, *rows):
        self.bookings |= {row["id"]: row for row in rows}

    def change_train(self, train, time, station="Central"):
        self.train_changes = [row for row in self.train_changes if (row["station"], row["train"]) != (station, train)]
        self.train_changes.append({"station": station, "train": train, "time": time})

    def write(self):
        (self.folder / "bookings.csv").write_text("id,lon,lat,riders,train\n")
        if self.bookings:
            write_table(self.folder / "bookings.csv", list(self.bookings.values()))
        if self.train_changes:
            self.settings["trains"]["changes"] = write_table(self.folder / "late.csv", self.train_changes).name
        self.path.write_text(yaml.safe_dump(self.settings))

    def replan(self, now=None):
        """Every replan must keep to `require_continuity`."""
        self.write()
        day, earlier = Day(self.path), read_ledger(self.folder)
        now_s = parse_clock(now) if now else earlier.now_s
        own, timetable = day.config, with_history(day.timetable, *earlier.known_trains, now_s)
        demand = demand_now(
            earlier, own.demand, own.stations, day.sites, timetable, self._network(), None, day.screen()
        )
        times_s = times_to_serve_s(timetable, demand.points)
        matrices = build_matrices(self._network(), demand.places, own.traffic, own.matrix, timetable.day, 1, times_s)
        inputs = Inputs(timetable, demand, matrices, own.stations, own.fleet, own.rules, own.costs, own.duties)
        done = replan(replace(inputs, margin_s=earlier.margin_s), earlier, now_s, own.replan, day.judging)
        done.ledger.save(self.folder / "promises.json")
        before, self.outcome = self.outcome, done.outcome
        require_continuity(before, self.outcome, now_s)
        standing = {name for name, row in self.bookings.items() if row.get("status") != "cancelled"}
        assert standing <= {party.booking for party in self.outcome.parties}
        return self.outcome


def _rides(outcome, until_s):
    runs = ((run, call) for run in outcome.runs for call in run.calls if call.demand and call.time_s < until_s)
    return {(run.vehicle, run.id, run.shift, call.demand, call.place, call.time_s) for run, call in runs}


def _departures(outcome, until_s):
    work = (item for duty in outcome.duties for item in duty.work if item.depart_s < until_s)
    return sorted((item.vehicle, item.origin, item.depart_s) for item in work)


def require_continuity(before, after, now_s):
    """The past stands, nobody has vanished, each promise holds or is listed, and no bus outruns the roads."""
    assert _rides(after, now_s) == _rides(before, now_s)
    assert _departures(after, now_s) == _departures(before, now_s)
    listed, parties = {change.id: change for change in after.replan.parties}, {own.id: own for own in after.parties}
    aboard = {
        call.demand for run in before.runs if run.depart_s < now_s for call in run.calls if call.kind == "dropoff"
    }
    for was in before.parties:
        party, change = parties.get(was.id), listed.get(was.id)
        if party is None:
            assert change.kind == "cancelled"
        elif change is None:
            assert (party.vehicle, party.promised_s) == (was.vehicle, was.promised_s)
            assert not was.served or (party.stop, party.train_s) == (was.stop, was.train_s)
        if was.id in aboard:
            assert (party.vehicle, party.time_s) == (was.vehicle, was.time_s)
    for party in after.parties:
        assert party.promised_s[0] <= party.time_s <= party.promised_s[1] if party.served else party.reason
    assert parties.keys() - {party.id for party in before.parties} <= listed.keys()
    for here, there in (pair for run in after.runs for pair in pairwise(run.calls)):
        assert there.time_s - here.time_s >= there.drive_s
