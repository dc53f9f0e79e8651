"""Settings for what riders are told, for changing a plan afterwards, and for replaying a day as it is booked."""

from string import Formatter
from typing import Annotated

from pydantic import AfterValidator, Field

from railfeeder.common.errors import listed
from railfeeder.config.base import Minutes, Name, Section

BOOKING_FIELDS = ("booking", "name", "riders", "date", "station", "train")
RIDE_FIELDS = (*BOOKING_FIELDS, "bus", "stop", "place", "lon", "lat", "walk_m", "from", "to")


def _with_only(*fields: str) -> AfterValidator:
    def check(template: str) -> str:
        try:
            parts = list(Formatter().parse(template))
        except ValueError:
            raise ValueError(
                "has a brace that is not closed or not opened; write {{ or }} for one in the text"
            ) from None
        for _, name, style, conversion in parts:
            if name is not None and (name not in fields or style or conversion):
                raise ValueError(f"'{{{name}}}' is not known here; use only {listed(fields)}, each alone in braces")
        return template

    return AfterValidator(check)


Text = Annotated[str, Field(max_length=2000)]


class Messages(Section):
    """The texts in `messages.csv`, to edit or translate. [Promises](live.md#promises) lists the names in braces."""

    to_station: Annotated[Text, _with_only(*RIDE_FIELDS)] = (
        "{date}: be at {place} ({walk_m} m walk) by {from}. Bus {bus} comes between {from} and {to}, "
        "with {riders} seat(s) for the {train} from {station}."
    )
    """For a party that is taken to a train."""
    from_station: Annotated[Text, _with_only(*RIDE_FIELDS)] = (
        "{date}: bus {bus} has {riders} seat(s) from the {train} at {station}, and sets you down at {place} "
        "({walk_m} m walk) between {from} and {to}."
    )
    """For a party that is taken home."""
    moved: Annotated[Text, _with_only(*RIDE_FIELDS)] = "Your ride has changed."
    """Goes before one of those, when a replan changes what a party was told."""
    refused: Annotated[Text, _with_only(*BOOKING_FIELDS)] = (
        "{date}: sorry, we have no ride for the {train} at {station}."
    )
    """For a new booking that a replan cannot take."""
    dropped: Annotated[Text, _with_only(*BOOKING_FIELDS)] = (
        "{date}: sorry, we can no longer give you your ride for the {train} at {station}."
    )
    """For a party that had a ride, and that a replan leaves out."""
    offer: Annotated[Text, _with_only(*BOOKING_FIELDS, "from", "to")] = (
        "We can offer the {train}, with the bus at your stop between {from} and {to}."
    )
    """Goes after one of those two, where another ride would work."""


class Replan(Section):
    """What `railfeeder replan` may change, and at what price. A plain run does not read this."""

    out_of_service: list[Name] = Field(default=[], max_length=2000)
    """Buses, such as `V3`, that finish their leg, set down those aboard, go to their depot and stay there."""
    move_min: Minutes = 30.0
    """Moving a party to another bus counts as this many minutes of a rider's time."""
    hours_weight: float = Field(default=1.0, ge=0, le=1000)
    """Each minute by which a shift starts or ends earlier or later counts as this many, up to 60 at each end."""


class Live(Section):
    """Replay the day as its bookings come in, and put that in the report. `railfeeder study live` needs no such key."""

    notice_min: list[Annotated[float, Field(ge=0, le=100_000)]] = Field(default=[30, 120, 480], max_length=20)
    """How long before their first trip people book. Each is a day of its own; so are the bookings' `booked_at`."""
    notice_spread: float = Field(default=0.0, ge=0, le=3)
    """The standard deviation of the logarithm of each person's notice. At 0.5, two in three give 60% to 165% of it."""
    cancelled_share: float = Field(default=0.0, ge=0, le=1)
    """The share of people who cancel, at any time from their booking to their first trip."""
    every_min: float = Field(default=5.0, ge=1, le=1440)
    """How often the plan is changed. A booking waits for the next time."""
