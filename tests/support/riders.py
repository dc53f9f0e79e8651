"""Riders who know only what their texts say. They read the default English, and use no code that writes it."""

import re

from support.replans import PLATFORM_WALK_S, where

_TIME = r"\d\d:\d\d"
_WINDOW = rf"between (?P<opens>{_TIME}) and (?P<closes>{_TIME})"
_TO_TRAIN = re.compile(
    rf"be at (?P<place>.*) \(\d+ m walk\) by {_TIME}\. Bus (?P<bus>\w+) comes {_WINDOW}, "
    rf"with (?P<seats>\d+) seats? for the (?P<train>{_TIME}) from (?P<station>\w+)\."
)
_HOME = re.compile(
    rf"be at (?P<kerb>.*) by (?P<boards>{_TIME})\. Bus (?P<bus>\w+) leaves at (?P<leaves>{_TIME}), with (?P<seats>\d+) "
    rf"seats? from the (?P<train>{_TIME}), and sets you down at (?P<place>.*) \(\d+ m walk\) {_WINDOW}\."
)
_OFFER = re.compile(rf"We can offer the (?P<train>{_TIME}), with the bus at your stop {_WINDOW}\.")
_RETIMED = re.compile(rf"the ({_TIME}) now runs at ({_TIME})")
_CANCELLED = re.compile(rf"the ({_TIME}) is cancelled, so it is for the ({_TIME})")
_OTHER_TRAIN = re.compile(rf"it is for the ({_TIME}) at \w+, not the ({_TIME})")


def seconds(clock):
    return int(clock[:2]) * 3600 + int(clock[3:5]) * 60


class Riders:
    """`rides` is what each believes, and `offers` what each was offered by the last texts."""

    def __init__(self):
        self.rides, self.offers = {}, {}

    def read(self, outcome, rows, trains_s, now_s=0):
        """Check each text as it comes, and then all that is believed.

        `trains_s` gives, by station and timetabled time, each time that the train has had. None is cancelled.
        """
        parties, self.offers = {party.id: party for party in outcome.parties}, {}
        for name, text in ((row["demand_id"], row["text"]) for row in rows):
            party, was = parties.get(name), self.rides.get(name)
            assert "?" not in text
            if ride := _TO_TRAIN.search(text) or _HOME.search(text):
                self.rides[name] = ride.groupdict()
                assert int(ride["seats"]) == party.riders
                assert seconds(ride["boards"] if party.home else ride["opens"]) >= now_s // 60 * 60, "sent to the past"
                assert party.time_s >= now_s
            elif "Stay on bus" in text:
                assert f"Stay on bus {party.vehicle}:" in text
                assert party.time_s < now_s
                self.rides[name] = was | {"train": _trains_named(text)[1]}
            elif "stays as it was" not in text:
                assert bool(was) == ("no longer" in text or "is cancelled" in text), text
                assert not was or f"the {was['train']} at" in text
                self.rides.pop(name, None)
            if "has changed" in text:
                _require_changes_named(text, was, self.rides[name], trains_s[party.station])
            else:
                assert not (was and ride) or "stays as it was" in text, f"{text} does not say what changed"
            if offer := _OFFER.search(text):
                self.offers[name] = offer.groupdict()
        self._require_true(outcome, parties)

    def _require_true(self, outcome, parties):
        assert self.rides.keys() == {name for name, party in parties.items() if party.served}
        places, runs = {place.id: place for place in outcome.places}, {run.id: run for run in outcome.runs}
        for name, ride in self.rides.items():
            party, run = parties[name], runs[parties[name].run]
            assert (ride["bus"], seconds(ride["train"])) == (party.vehicle, party.train_s)
            assert where(places[party.stop]) in ride["place"]
            assert seconds(ride["opens"]) <= party.time_s <= seconds(ride["closes"])
            if party.home:
                assert where(places[run.origin]) in ride["kerb"]
                assert party.train_s + PLATFORM_WALK_S <= run.depart_s
                assert seconds(ride["boards"]) <= seconds(ride["leaves"]) == run.depart_s // 60 * 60


def _trains_named(text):
    """Return the train that a text says that its rider had, and the one that they have."""
    if other := _OTHER_TRAIN.search(text):
        return other[2], other[1]
    named = _RETIMED.search(text) or _CANCELLED.search(text)
    return named and named.groups()


def _require_changes_named(text, was, now, trains_s):
    assert _trains_named(text) in ((was["train"], now["train"]), None if was["train"] == now["train"] else ())
    if _RETIMED.search(text):
        assert any(
            seconds(was["train"]) in times_s and times_s[-1] == seconds(now["train"]) for times_s in trains_s.values()
        )
    if _CANCELLED.search(text):
        assert any(seconds(was["train"]) in times_s and times_s[-1] is None for times_s in trains_s.values())
    assert (f"the bus is {now['bus']}, not {was['bus']}" in text) == (was["bus"] != now["bus"])
    assert ("another stop" in text) == (was["place"] != now["place"])
    assert was["closes"] == now["closes"] or "is no longer" in text
    boarding = [[ride.get(key) for key in ("kerb", "boards", "leaves")] for ride in (was, now)]
    assert boarding[0] == boarding[1] or "leaves the station at another time or kerb" in text
