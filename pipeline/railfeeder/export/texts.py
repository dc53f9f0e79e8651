"""What a rider is told, in the planner's templates. `messages.csv` and the server's outbox both use these."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from railfeeder.analysis.changes import PartyChange, PromisedRide
from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.config.live import Messages
from railfeeder.demand.points import Place

Fields = dict[str, object]
"""The values for a template's placeholders."""


class Boarding(NamedTuple):
    """Where and when a party boards for its ride home."""

    kerb_label: str
    boards_s: int
    leaves_s: int


class Ride(NamedTuple):
    """A party's bus and stop. `time_s` is the planned call within its window."""

    bus: str
    stop: Place
    stop_label: str
    walk_m: float
    window_s: tuple[int, int]
    time_s: int
    boarding: Boarding | None


class Trip(NamedTuple):
    """All that a text may say of a party."""

    booking: str
    riders: int
    station: str | None
    train_s: int | None
    ride: Ride | None
    is_unread: bool = False
    is_repeat: bool = False
    """Whether its row repeats an id. The rider may well have a ride from the first row, and so is told nothing."""
    has_other_offers: bool = False


def _join_sentences(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


@dataclass(frozen=True)
class TextWriter:
    """Chooses the templates for a party, and fills them in."""

    templates: Messages
    day: ServiceDay
    now_s: int | None
    names: Mapping[str, str]
    """By booking."""

    def ride_text(self, trip: Trip) -> str:
        template = self.templates.from_station if trip.ride and trip.ride.boarding else self.templates.to_station
        return template.format_map(self._ride_fields(trip))

    def fetched_text(self, trip: Trip) -> str:
        """Return the text for a party that another bus fetches from a bus that has broken down."""
        assert trip.ride is not None
        template = self.templates.fetched_for_home if trip.ride.boarding else self.templates.fetched_for_train
        return template.format_map(self._ride_fields(trip))

    def change_text(self, change: PartyChange, trip: Trip | None) -> str:
        """Return the text of a change, which may be empty. `trip` is None if the booking was cancelled."""
        templates = self.templates
        was = change.was
        if trip is None:
            return templates.cancelled.format_map(self._promise_fields(change, was)) if was else ""
        if change.now is None:
            return self._no_ride_text(change, trip)
        fields = self._ride_fields(trip)
        declined = templates.declined.format_map(fields) if change.edit_declined else ""
        if change.kind == "declined":
            return _join_sentences(declined, "" if change.aboard else self.ride_text(trip))
        if was is None:
            return self.ride_text(trip)
        fields |= {"was_bus": was.vehicle, "was_station": was.station, "was_train": self._clock(was.train_s)}
        fields |= {f"was_{end}": clock for end, clock in self._window_fields(was.window_s).items()}
        phrases = [template.format_map(fields) for template in self._change_templates(change, was, change.now)]
        moved = templates.moved.format_map(fields | {"changes": "; ".join(filter(None, phrases))})
        if not change.aboard:
            return _join_sentences(declined, moved, self.ride_text(trip))
        staying = templates.aboard_for_home if change.now.kerb else templates.aboard
        return _join_sentences(declined, moved, staying.format_map(fields))

    def _change_templates(self, change: PartyChange, was: PromisedRide, now: PromisedRide) -> Iterator[str]:
        """Yield the template of a phrase for each difference between two rides."""
        phrases = self.templates.changes
        if (was.station, was.train_s) != (now.station, now.train_s):
            by_fate = {"retimed": phrases.train_retimed, "cancelled": phrases.train_cancelled, None: phrases.train}
            yield by_fate[change.train_fate]
        if was.vehicle != now.vehicle:
            yield phrases.bus
        if was.stop != now.stop:
            yield phrases.stop
        if was.window_s != now.window_s:
            yield phrases.window
        if (was.kerb, was.boards_s, was.leaves_s) != (now.kerb, now.boards_s, now.leaves_s):
            yield phrases.boarding

    def _no_ride_text(self, change: PartyChange, trip: Trip) -> str:
        templates = self.templates
        if trip.is_repeat:
            return ""
        fields = self._booking_fields(trip.booking, trip.riders, trip.station, trip.train_s, trip.train_s)
        if change.was:
            text = templates.dropped.format_map(self._promise_fields(change, change.was))
        elif trip.is_unread or trip.train_s is None:
            text = templates.unread.format_map(fields)
        else:
            text = templates.refused.format_map(fields)
        if change.offer is None:
            return text
        fields |= {"train": self._clock(change.offer.train_s), **self._window_fields(change.offer.window_s)}
        together = templates.together.format_map(fields) if trip.has_other_offers else ""
        return _join_sentences(text, templates.offer.format_map(fields), together)

    def _booking_fields(
        self, booking: str, riders: int, station: str | None, train_s: int | None, starts_s: int | None
    ) -> Fields:
        """`starts_s` is when the journey starts. It gives the date, which after midnight is not the service day's."""
        return {
            "booking": booking,
            "name": self.names.get(booking, ""),
            "riders": riders,
            "seats": counted(riders, "seat"),
            "date": (self.day.date if starts_s is None else self.day.local(starts_s).date()).isoformat(),
            "station": station or "?",
            "train": "?" if train_s is None else self._clock(train_s),
        }

    def _promise_fields(self, change: PartyChange, ride: PromisedRide) -> Fields:
        starts_s = min(ride.window_s[0], ride.train_s)
        fields = self._booking_fields(change.booking, change.riders, ride.station, ride.train_s, starts_s)
        return fields | {"bus": ride.vehicle}

    def _ride_fields(self, trip: Trip) -> Fields:
        ride = trip.ride
        assert ride is not None
        (opens_s, closes_s), boarding = ride.window_s, ride.boarding
        if self.now_s is not None and self.now_s <= ride.time_s:  # Nobody can be asked to come in the past.
            opens_s = max(opens_s, self.now_s)
        starts_s = boarding.boards_s if boarding else opens_s
        return {
            **self._booking_fields(trip.booking, trip.riders, trip.station, trip.train_s, starts_s),
            "bus": ride.bus,
            "stop": ride.stop.name,
            "place": ride.stop_label,
            "lon": f"{ride.stop.lon:.5f}",
            "lat": f"{ride.stop.lat:.5f}",
            "walk_m": round(ride.walk_m),
            **self._window_fields((opens_s, closes_s)),
            "kerb": boarding.kerb_label if boarding else "",
            "boards": self._clock(boarding.boards_s) if boarding else "",
            "leaves": self._clock(boarding.leaves_s) if boarding else "",
        }

    def _window_fields(self, window_s: tuple[int, int]) -> dict[str, str]:
        """Round a window outwards to whole minutes."""
        opens_s, closes_s = window_s
        return {"from": self._clock(opens_s), "to": self._clock(closes_s + 59)}

    def _clock(self, time_s: int) -> str:
        return self.day.time_of_day(time_s // 60 * 60)
