"""What the API takes and gives for a booking."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from railfeeder.record.bookings import Booking, Status

_Cell = Annotated[str, Field(max_length=200)] | None
_Number = Annotated[str, Field(max_length=40)] | int | float | None


def _plain_id(text: str) -> str:
    if "#" in text or not text.isprintable() or not {".", ".."}.isdisjoint(text.strip().split("/")):
        raise ValueError("cannot have a # or a line break, or be only dots")  # They name parts, or break its URL.
    return text


_Id = Annotated[str, Field(max_length=60), AfterValidator(_plain_id)]


class BookingIn(BaseModel):
    """The columns of the bookings' file, each read as that file's cell would be."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    id: _Id | None = Field(default=None, description="If left out, one is made.")
    lon: _Number = None
    lat: _Number = None
    address: _Cell = None
    train: _Cell = Field(default=None, examples=["08:12"])
    at_station: _Cell = None
    ready_at: _Cell = None
    earliest: _Cell = None
    latest: _Cell = None
    station: _Cell = None
    direction: _Cell = Field(default=None, examples=["to_station", "from_station"])
    riders: _Number = None
    wheelchairs: _Number | bool = None
    dwell_s: _Number = None
    person: _Cell = None
    name: _Cell = None
    phone: _Cell = None
    notes: Annotated[str, Field(max_length=1000)] | None = None
    status: _Cell = None
    date: _Cell = None
    booked_at: _Cell = None
    days: _Cell = Field(default=None, description="Makes it a standing booking.", examples=["Mon-Fri"])
    start: _Cell = Field(default=None, alias="from")
    until: _Cell = None
    other_than: _Cell = Field(default=None, alias="except")

    def cells(self) -> dict[str, str]:
        cells = {
            column: str(value).strip() for column, value in self.model_dump(by_alias=True, exclude_none=True).items()
        }
        return {column: text for column, text in cells.items() if text}


class Part(BaseModel):
    """One bus's share of a party that no bus could hold."""

    id: str
    riders: int
    vehicle: str
    promised_from: str
    promised_to: str


class BookingOut(BaseModel):
    """A booking that was accepted. The window is for the pickup, or on a trip home for the drop-off."""

    id: str
    accepted: Literal[True] = True
    date: dt.date
    status: Status
    station: str
    direction: str
    train: str = Field(description="The train's time as it now runs.")
    timetabled: str
    promised_from: str
    promised_to: str
    riders: int
    wheelchairs: int
    vehicle: str
    leaves: str | None = Field(description="On a trip home, when the bus leaves the `kerb`.")
    parts: list[Part]
    kerb: str | None = None
    stop_name: str | None = Field(default=None, description="This and the keys after it are null once erased.")
    lon: float | None = None
    lat: float | None = None
    walk_m: int | None = None
    name: str | None = None
    phone: str | None = None


class Offer(BaseModel):
    """A ride that would work. It is not held: book its `train`, with no window, to take it."""

    train: str
    promised_from: str
    promised_to: str


class Refusal(BaseModel):
    """A booking that cannot be served."""

    id: str
    accepted: Literal[False]
    date: dt.date
    train: str | None
    reason: str
    explanation: str
    remedy: str | None
    offers: list[Offer]


class Booked(BookingOut):
    """The answer to a booking that was accepted."""

    other_dates: list[BookingOut | Refusal] = Field(default=[], description="Those of a standing booking.")


class Affected(BaseModel):
    """A party whose ride a report changes."""

    id: str
    change: Literal["added", "refused", "cancelled", "moved", "dropped", "declined"]
    promise_broken: bool


class Reported(BaseModel):
    """The answer to a report."""

    stored: bool
    affected: list[Affected] = []


def booking_view(booking: Booking) -> BookingOut:
    contact = {key: booking.asked.get(key) for key in ("name", "phone")}
    identity = {"id": booking.id, "date": booking.date, "status": booking.status}
    return BookingOut.model_validate({**identity, **booking.promise, **booking.stop, **contact})
