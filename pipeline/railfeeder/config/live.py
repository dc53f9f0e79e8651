"""Settings for what riders are told, for changing a plan afterwards, and for replaying a day as it is booked."""

from collections.abc import Sequence
from string import Formatter
from typing import Annotated, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from railfeeder.common.errors import quote_all
from railfeeder.config.base import Clock, Minutes, Name, Section

BOOKING_FIELDS = ("booking", "name", "riders", "seats", "date", "station", "train")
RIDE_FIELDS = (
    *BOOKING_FIELDS,
    "bus",
    "stop",
    "place",
    "lon",
    "lat",
    "walk_m",
    "from",
    "to",
    "kerb",
    "boards",
    "leaves",
)
CHANGE_FIELDS = (*RIDE_FIELDS, "was_bus", "was_station", "was_train", "was_from", "was_to")


def _allowing_fields(*fields: str) -> AfterValidator:
    """Return a validator for a text whose braces may name only these fields."""

    def check(template: str) -> str:
        try:
            parts = list(Formatter().parse(template))
        except ValueError:
            raise ValueError(
                "has a brace that is not closed or not opened; write {{ or }} for one in the text"
            ) from None
        for _, name, style, conversion in parts:
            if name is not None and (name not in fields or style or conversion):
                raise ValueError(f"'{{{name}}}' is not known here; use only {quote_all(fields)}, each alone in braces")
        return template

    return AfterValidator(check)


Text = Annotated[str, Field(max_length=2000)]


_Change = Annotated[Text, _allowing_fields(*CHANGE_FIELDS)]


class Changes(Section):
    """The phrases that make up `{changes}`. All that apply to a ride are joined with semicolons."""

    train_retimed: _Change = "the {was_train} now runs at {train}"
    """Used when the party's train runs late or early."""
    train_cancelled: _Change = "the {was_train} is cancelled, so it is for the {train}"
    """Used when the party's train is cancelled, and the ride has moved to the next train."""
    train: _Change = "it is for the {train} at {station}, not the {was_train} at {was_station}"
    """Used when the ride is for another train for any other reason."""
    bus: _Change = "the bus is {bus}, not {was_bus}"
    """Used when the ride is on another bus."""
    stop: _Change = "it has another stop"
    """Used when the ride has another stop."""
    window: _Change = "the time at your stop is no longer {was_from} to {was_to}"
    """Used when the promised window has changed."""
    boarding: _Change = "it leaves the station at another time or kerb"
    """Used when a ride home leaves the station at another time, or from another kerb."""


class Messages(Section):
    """The texts in `messages.csv`, to edit or translate. [Promises](live.md#promises) lists the names in braces."""

    to_station: Annotated[Text, _allowing_fields(*RIDE_FIELDS)] = (
        "{date}: be at {place} ({walk_m} m walk) by {from}. Bus {bus} comes between {from} and {to}, "
        "with {seats} for the {train} from {station}."
    )
    """For a party that is taken to a train."""
    from_station: Annotated[Text, _allowing_fields(*RIDE_FIELDS)] = (
        "{date}: be at {kerb} by {boards}. Bus {bus} leaves at {leaves}, with {seats} from the {train}, "
        "and sets you down at {place} ({walk_m} m walk) between {from} and {to}."
    )
    """For a party that is taken home."""
    moved: Annotated[Text, _allowing_fields(*CHANGE_FIELDS, "changes")] = "Your ride has changed: {changes}."
    """Goes before `to_station` or `from_station`, when a replan changes what a party was told."""
    changes: Changes = Changes()
    aboard: Annotated[Text, _allowing_fields(*RIDE_FIELDS)] = "Stay on bus {bus}: it takes you to {station}."
    """Follows `moved` in place of `to_station`, for a party that has been picked up."""
    aboard_for_home: Annotated[Text, _allowing_fields(*RIDE_FIELDS)] = (
        "Stay on bus {bus}: it sets you down between {from} and {to}."
    )
    """The same in place of `from_station`."""
    fetched_for_train: Annotated[Text, _allowing_fields(*RIDE_FIELDS)] = (
        "Your bus has broken down. Wait with it: bus {bus} fetches you between {from} and {to}, "
        "for the {train} from {station}."
    )
    """From the server, for a party on its way to a train in a bus that is stuck."""
    fetched_for_home: Annotated[Text, _allowing_fields(*RIDE_FIELDS)] = (
        "Your bus has broken down. Wait with it: bus {bus} fetches you at {leaves}, "
        "and sets you down between {from} and {to}."
    )
    """The same for a party on its way home."""
    code: Annotated[Text, _allowing_fields("code")] = "{code} is your code to sign in. Tell it to nobody."
    """From the server, for a rider who asks to sign in."""
    declined: Annotated[Text, _allowing_fields(*RIDE_FIELDS)] = (
        "We could not make the change that you asked for, so your booking stays as it was."
    )
    """Goes before the ride's text, when an edit to a promised booking cannot be served."""
    cancelled: Annotated[Text, _allowing_fields(*BOOKING_FIELDS, "bus")] = (
        "{date}: your ride for the {train} at {station} is cancelled ({seats} on bus {bus})."
    )
    """For a party that had a ride, and whose row is cancelled or gone."""
    refused: Annotated[Text, _allowing_fields(*BOOKING_FIELDS)] = (
        "{date}: sorry, we have no ride for the {train} at {station}."
    )
    """For a new booking that a replan cannot take."""
    unread: Annotated[Text, _allowing_fields(*BOOKING_FIELDS)] = (
        "{date}: sorry, we could not read your booking {booking}, so it has no ride. Please get in touch."
    )
    """For a new booking whose row cannot be read, or whose address was not found."""
    dropped: Annotated[Text, _allowing_fields(*BOOKING_FIELDS)] = (
        "{date}: sorry, we can no longer give you your ride for the {train} at {station}."
    )
    """For a party that had a ride, and that a replan leaves out."""
    offer: Annotated[Text, _allowing_fields(*BOOKING_FIELDS, "from", "to")] = (
        "We can offer the {train}, with the bus at your stop between {from} and {to}. It is not held until you book it."
    )
    """Goes after `refused` or `dropped`, where another ride would work."""
    together: Annotated[Text, _allowing_fields(*BOOKING_FIELDS)] = "It holds only with the offer for your other trip."
    """Goes after `offer`, when a person is offered several trips that can only be booked together."""


DriverId = Annotated[Name, Field(coerce_numbers_to_str=True)]


class DriverOff(Section):
    """A driver who stops work early, or cannot come."""

    model_config = ConfigDict(serialize_by_alias=True)

    driver: DriverId
    """Their id, such as `D2`."""
    start: Clock | None = Field(default=None, alias="from")
    """When they are to be back at the depot, and off. If left out, as soon as they can be."""


class Replan(Section):
    """What a replan or the server may change, and at what price. `railfeeder run` ignores these settings."""

    out_of_service: list[Name] = Field(default=[], max_length=2000)
    """Buses to withdraw, such as `V3`. Each finishes its current leg, sets down the riders aboard, and goes to its
    depot."""
    back_in_service: list[Name] = Field(default=[], max_length=2000)
    """Buses that an earlier replan withdrew, and that can work again. A withdrawn bus stays out until it is listed
    here."""
    drivers_off: list[DriverOff] = Field(default=[], max_length=5000)
    """Drivers who are off, as in `[{driver: D2, from: "11:00"}]`. One who is already out, and cannot be back by then,
    finishes the drive to or from the station with all its calls, and brings the bus back."""
    drivers_back: list[DriverId] = Field(default=[], max_length=5000)
    """Drivers who were off in an earlier replan, and can work again. A driver stays off until they are listed here."""
    move_min: Minutes = 30.0
    """Moving a party to another bus counts as this many minutes of a rider's time."""
    hours_weight: float = Field(default=1.0, ge=0, le=1000)
    """Each minute by which the start or end of a shift, or of a driver's duty, moves counts as this many minutes of a
    rider's time. At most 60 minutes count at each end."""
    hold_room: float = Field(default=10.0, ge=0, le=100)
    """For `serve` and `study live`, which [hold back room](serving.md#holding-back-room) for bookings still to come.
    On a busy day, an hour on the road is priced this many paid hours higher. 0 holds none."""

    @model_validator(mode="after")
    def _in_or_out(self) -> Self:
        if both := sorted(set(self.out_of_service) & set(self.back_in_service)):
            raise ValueError(f"{quote_all(both)} is both out of service and back in it; take it off one list")
        names = [off.driver for off in self.drivers_off]
        if both := sorted(set(names) & set(self.drivers_back)):
            raise ValueError(f"{quote_all(both)} is in both drivers_off and drivers_back; take them off one list")
        if twice := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"{quote_all(twice)} is in drivers_off twice; give each driver one time")
        return self

    @property
    def prices(self) -> "Replan":
        """These settings with no bus or driver listed."""
        return Replan(move_min=self.move_min, hours_weight=self.hours_weight, hold_room=self.hold_room)

    def after(self, out_before: Sequence[str]) -> Self:
        """Return these settings with the buses that were already out of service added, unless they are back."""
        out = [name for name in dict.fromkeys([*out_before, *self.out_of_service]) if name not in self.back_in_service]
        return self.model_copy(update={"out_of_service": out})


class Live(Section):
    """Replay the day with bookings coming in over time, and put the result in the report.

    `railfeeder study live` also works without this key.
    """

    notice_min: list[Annotated[float, Field(ge=0, le=100_000)]] = Field(default=[30, 120, 480], max_length=20)
    """How long before their first trip people book. The day is replayed for each value, and once with the bookings'
    `booked_at`."""
    notice_spread: float = Field(default=0.0, ge=0, le=3)
    """How much notice varies between people: the standard deviation of its logarithm. At 0.5, two people in three give
    60% to 165% of `notice_min`."""
    cancelled_share: float = Field(default=0.0, ge=0, le=1)
    """The share of people who cancel, at a random time between their booking and their first trip."""
    every_min: float = Field(default=5.0, ge=1, le=1440)
    """How often the day is replanned. A new booking waits for the next replan."""
