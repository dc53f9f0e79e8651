"""A project whose files change through the day, planned and replanned in one process, and judged from its outcomes."""

import copy
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import yaml

from railfeeder.config.kept_defaults import apply_kept_defaults
from railfeeder.config.live import Messages
from railfeeder.export.drawing import Drawing
from railfeeder.export.messages import message_rows
from railfeeder.export.summary.warnings import collect_warnings
from railfeeder.operations.current_bookings import current_demand
from railfeeder.operations.ledger import first_ledger
from railfeeder.operations.now import parse_now_s
from railfeeder.operations.promise_file.store import read_ledger, write_ledger
from railfeeder.operations.replan import replan
from railfeeder.rail.history import merge_earlier_trains
from railfeeder.roster.availability import with_drivers_file
from railfeeder.service.inputs import Inputs
from railfeeder.travel.build import build_matrices, times_to_serve_s
from support.day import Day
from support.town import write_city, write_table

PLATFORM_WALK_S = 180


def replanned(config_path, folder, now=None, first_day=None):
    """Do what the workflow's stages do, and return the replan with the contacts that its texts go to.

    The roads and the catchments of a `first_day` are used again, to save time.
    """
    day = Day(config_path)
    earlier = read_ledger(folder)
    config = day.config = apply_kept_defaults(day.config, earlier.defaults)
    if first_day:
        day.network, day.catchments = first_day.network, first_day.catchments
    now_s = parse_now_s(now, earlier.now_s, config.service, day.timetable.day) if now else earlier.now_s
    timetable = merge_earlier_trains(day.timetable, earlier.trains, earlier.cancelled_trains, now_s)
    demand = current_demand(
        earlier, now_s, config.demand, config.stations, day.sites, timetable, day.network, None, day.catchment_filter()
    )
    times_s = times_to_serve_s(timetable, demand.points)
    matrices = build_matrices(day.network, demand.places, config.traffic, config.matrix, timetable.day, 1, times_s)
    inputs = Inputs(
        timetable, demand, matrices, config.stations, config.fleet, config.rules, config.costs, config.duties
    )
    inputs = with_drivers_file(replace(inputs, margin_s=earlier.margin_s), config.drivers)
    return replan(inputs, earlier, now_s, config.replan, day.outcome_settings), demand.contacts


def where(place):
    """Stand in for the directions to a place, which texts include."""
    return f"<{place.lon:.6f} {place.lat:.6f}>"


def text_rows(outcome, contacts):
    drawing = Drawing(legs=[], streets=[], where={place.id: where(place) for place in outcome.places})
    return list(message_rows(outcome, drawing, contacts, Messages()))


class Agency:
    """A planned day. Change its `bookings`, `more_rows`, `train_changes` or `settings`, and call `replan`."""

    def __init__(self, folder, bookings, **settings):
        self.folder, self.bookings = folder, {row["id"]: row for row in bookings}
        self.more_rows, self.train_changes = [], []
        self.path = write_city(folder, bookings, **{"solver": {"gap": 0.02, "seconds": 20}, **settings})
        self.settings = yaml.safe_load(self.path.read_text())
        self._first_day = Day(self.path)
        self.start_again()

    def start_again(self, shares=None):
        """Go back to the first plan, perhaps as a date of a roster."""
        day = self._first_day
        self.outcome, self.contacts = day.outcome, day.demand.contacts
        write_ledger(first_ledger(day.inputs, *day.whole, day.outcome, shares), self.folder / "promises.json")

    @property
    def parties(self):
        return {party.id: party for party in self.outcome.parties}

    @property
    def changes(self):
        return {change.id: change.kind for change in self.outcome.replan.parties}

    @property
    def broken(self):
        return {change.id for change in self.outcome.replan.parties if change.broken}

    @property
    def text_rows(self):
        return text_rows(self.outcome, self.contacts)

    @property
    def texts(self):
        return {row["demand_id"]: row["text"] for row in self.text_rows}

    @property
    def warnings(self):
        return " ".join(collect_warnings(self.outcome))

    def book(self, *rows):
        self.bookings |= {row["id"]: row for row in rows}

    def change_train(self, train, time, station="Central"):
        self.train_changes = [row for row in self.train_changes if (row["station"], row["train"]) != (station, train)]
        self.train_changes.append({"station": station, "train": train, "time": time})

    def write(self):
        (self.folder / "bookings.csv").write_text("id,lon,lat,riders,train\n")
        if self.bookings:
            write_table(self.folder / "bookings.csv", [*self.bookings.values(), *self.more_rows])
        if self.train_changes:
            self.settings["trains"]["changes"] = write_table(self.folder / "late.csv", self.train_changes).name
        self.path.write_text(yaml.safe_dump(self.settings))

    def replan(self, now=None, *, desk=None):
        """Every replan from the last one must keep to `require_continuity`. One from a desk's folder need not."""
        self.write()
        done, self.contacts = replanned(self.path, desk or self.folder, now, self._first_day)
        write_ledger(done.ledger, self.folder / "promises.json")
        before, self.outcome = self.outcome, done.outcome
        if desk is None:
            require_continuity(before, self.outcome, done.ledger.now_s, done.ledger.trains)
        return self.outcome

    @contextmanager
    def what_if(self):
        """Undo, in memory and in the files, every change and replan that is made within the block."""
        state = dict(vars(self))
        promises = (self.folder / "promises.json").read_bytes()
        for name in ("bookings", "more_rows", "train_changes", "settings"):
            setattr(self, name, copy.deepcopy(state[name]))
        yield
        vars(self).update(state)
        self.write()
        (self.folder / "promises.json").write_bytes(promises)


def _rides(outcome, until_s, excluded):
    runs = ((run, call) for run in outcome.runs for call in run.calls if call.demand and call.time_s < until_s)
    rides = {(run.vehicle, run.id, run.shift, call.demand, call.place, call.time_s) for run, call in runs}
    return {ride for ride in rides if ride[3] not in excluded}


def _departures(outcome, until_s):
    work = (drive for block in outcome.blocks for drive in block.work if drive.depart_s < until_s)
    return sorted((drive.vehicle, drive.origin, drive.depart_s) for drive in work)


def _missed_its_bus(was, party, depart_s, trains):
    """A party that has cancelled is not in the later plan, so its train's time is looked up in `trains`."""
    if party:
        return party.train_s + PLATFORM_WALK_S > depart_s or party.reason == "no_such_train"
    return not any(
        train.time_s + PLATFORM_WALK_S <= depart_s
        for train in trains
        if (train.station, train.direction) == (was.station, "from_station")
        and was.train_s in (train.time_s, train.listed_s, *train.former_s)
    )


def require_continuity(before, after, now_s, trains):
    """The past stands, nobody has vanished, each promise holds or is listed, and no bus outruns the roads.

    Only those whose train turns out not to have been in when their bus left are taken off a run that has begun.
    """
    listed, parties = (
        {change.id: change for change in after.replan.parties},
        {party.id: party for party in after.parties},
    )
    left_s = {
        call.demand: run.depart_s
        for run in before.runs
        for call in run.calls
        if call.kind == "dropoff" and run.depart_s < now_s
    }
    behind = {
        was.id
        for was in before.parties
        if was.id in left_s and _missed_its_bus(was, parties.get(was.id), left_s[was.id], trains)
    }
    assert _rides(after, now_s, behind) == _rides(before, now_s, behind)
    assert _departures(after, now_s) == _departures(before, now_s)
    for was in before.parties:
        party, change = parties.get(was.id), listed.get(was.id)
        if party is None:
            assert change.kind == "cancelled"
        elif change is None or change.kind == "declined":
            assert (party.vehicle, party.promised_s) == (was.vehicle, was.promised_s)
            assert not was.served or (party.stop, party.train_s) == (was.stop, was.train_s)
        if was.id in left_s.keys() - behind:
            assert (party.vehicle, party.time_s) == (was.vehicle, was.time_s)
    for party in after.parties:
        assert party.promised_s[0] <= party.time_s <= party.promised_s[1] if party.served else party.reason
    assert parties.keys() - {party.id for party in before.parties} <= listed.keys()
    for here, there in (pair for run in after.runs for pair in pairwise(run.calls)):
        assert there.time_s - here.time_s >= there.drive_s
