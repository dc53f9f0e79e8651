"""What has been reported of a date and still stands. It is the sum of the date's events."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from railfeeder.operations.known_trains import TrainKey
from railfeeder.record.bookings import Status
from railfeeder.record.events import Event, Kind

FACT_KINDS: tuple[Kind, ...] = ("train", "bus", "ride")
Taps = Mapping[str, Mapping[str, Any]]
"""By step, the figures of a party's taps."""


@dataclass(frozen=True)
class Facts:
    """Buses that are out and drivers who are off are not here, since the ledger has them."""

    trains_s: Mapping[TrainKey, int | None] = field(default_factory=dict)
    """A dispatcher's time for a train, or None if it is cancelled."""
    held_until_s: Mapping[str, int] = field(default_factory=dict)
    stuck: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """By bus, roughly where it stands."""
    taps: Mapping[str, Taps] = field(default_factory=dict)
    """By party."""
    last_taps: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By bus, the figures of its latest tap."""
    fetched: frozenset[str] = frozenset()
    """The parties that were aboard a bus when it got stuck."""

    def after(self, events: Iterable[Event]) -> "Facts":
        trains_s, held_until_s, stuck = dict(self.trains_s), dict(self.held_until_s), dict(self.stuck)
        taps, last_taps = dict(self.taps), dict(self.last_taps)
        fetched = self.fetched
        for kind, _, figures in events:
            if kind == "train" and figures["source"] == "dispatcher":
                key = figures["station"], figures["direction"], figures["timetabled_s"]
                trains_s[key] = figures["time_s"]
                if figures["state"] == "follow_feed":
                    del trains_s[key]
            elif kind == "bus":
                bus = figures["bus"]
                held_until_s[bus] = figures["held_until_s"]
                stuck.pop(bus, None)
                if figures["state"] == "stuck":
                    stuck[bus] = tuple(figures["near"])
                last_taps.pop(bus, None)  # The plan now allows for the delay that the tap showed.
                fetched = fetched.union(figures["starting_again"])
                for party in figures["starting_again"]:
                    taps.pop(party, None)
            elif kind == "ride":
                taps[figures["party"]] = {**taps.get(figures["party"], {}), figures["step"]: figures}
                last_taps[figures["bus"]] = figures
        return Facts(trains_s, held_until_s, stuck, taps, last_taps, fetched)

    def party_status(self, party: str) -> Status:
        steps = self.taps.get(party, {})
        if "set_down" in steps:
            return "done"
        if "aboard" in steps:
            return "aboard"
        return "no_show" if "no_show" in steps else "booked"

    def is_finished(self, party: str) -> bool:
        return self.party_status(party) in ("done", "no_show")

    def booking_status(self, parties: Iterable[str]) -> Status:
        statuses = {self.party_status(party) for party in parties}
        in_order: tuple[Status, ...] = ("aboard", "booked", "done", "no_show")
        return next(status for status in in_order if status in statuses)
