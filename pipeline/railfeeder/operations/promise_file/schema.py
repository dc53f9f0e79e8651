"""Format 2 of `promises.json`. See docs/formats.md.

Users keep this file, so these classes import nothing from railfeeder, every key is required, and no other is allowed.
Any change to them is a new format, with a migration and a frozen sample.
"""

import datetime as dt
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

FORMAT = 2
Direction = Literal["to_station", "from_station"]


class _StrictModel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class StoredBooking(_StrictModel):
    """What a row, or a caller, asked for."""

    row: int | None
    at_desk: bool
    repeats: str | None
    gives_station: bool
    time_kind: Literal["train", "at_station", "ready_at"]
    made_s: int | None
    earliest_s: int | None
    latest_s: int | None


class StoredStop(_StrictModel):
    """A party's stop, and its walk there."""

    place: str
    walk_m: float
    crosses_road: bool
    walks: list[tuple[float, int]]
    """For a party gathered from several homes: each walk in metres, with its riders."""


class StoredRide(_StrictModel):
    """A promise, with the limits within which a replan may move it."""

    window_s: tuple[int, int]
    earliest_s: int
    latest_s: int
    slots: list[str]
    boarding_s: int
    walk_cost_s: int
    longest_ride_s: int | None
    refusal_cost_s: float | None
    with_person: str | None


class StoredOffer(_StrictModel):
    """The ride that a party was offered."""

    train_s: int
    window_s: tuple[int, int]
    slot: str


class StoredRefusal(_StrictModel):
    """Why a party has no ride."""

    reason: str
    remedy: str | None
    offer: StoredOffer | None


class StoredParty(_StrictModel):
    """People who travel together."""

    id: str
    part_of: str | None
    source: str
    person: str | None
    riders: int
    wheelchairs: int
    dwell_s: int | None
    lon: float | None
    lat: float | None
    direction: Direction
    station: str | None
    asked_time_s: int | None
    timetabled_train_s: int | None
    train_s: int | None
    earliest_s: int | None
    latest_s: int | None
    booking: StoredBooking | None
    stop: StoredStop | None
    walk_to_station_m: float | None
    quicker_on_foot: bool
    nearer_station: str | None
    existing_bus_s: int | None
    ride: StoredRide | None
    refusal: StoredRefusal | None


class StoredContact(_StrictModel):
    """How to reach a booking's riders."""

    name: str
    phone: str
    address: str
    notes: str


class StoredCall(_StrictModel):
    """A bus at a party's stop."""

    party: str
    time_s: int


class StoredRun(_StrictModel):
    """A drive with riders: first those going home, and then those bound for a train."""

    id: str
    bus: str
    driver: str | None
    origin: str
    depart_s: int
    home_slot: str | None
    dropoffs: list[StoredCall]
    pickups: list[StoredCall]
    train_slot: str | None
    destination: str | None
    arrive_s: int


class StoredEmptyDrive(_StrictModel):
    """A deadhead."""

    bus: str
    driver: str | None
    origin: str
    depart_s: int
    destination: str
    arrive_s: int


class StoredBus(_StrictModel):
    """A bus that has had a name."""

    id: str
    type: str
    depot: str
    shift_numbers: list[int]


class StoredDriver(_StrictModel):
    """The limits on one named driver's duty."""

    id: str
    depot: str | None
    from_s: int | None
    until_s: int | None
    types: list[str] | None
    max_work_s: int | None


class StoredSignOn(_StrictModel):
    """A sign-on or a recall that the plan's shifts do not show."""

    driver: str
    depot: str
    time_s: int


class StoredShare(_StrictModel):
    """What a driver who is not in the roster may work on its date, and the most that they may in any seven days."""

    limits: StoredDriver
    week_s: int


class StoredDrivers(_StrictModel):
    """Who can work on this day."""

    ids: list[str]
    named: list[StoredDriver] | None
    week_limits: list[StoredDriver]
    off_s: dict[str, int | None]
    new_driver_share: StoredShare | None
    sign_ons: list[StoredSignOn]


class StoredPlace(_StrictModel):
    """A depot, a station's kerb or a stop."""

    id: str
    kind: Literal["depot", "station", "stop"]
    name: str
    lon: float
    lat: float
    arc: int
    along_arc_m: float
    """Only a hint: the place is snapped again if the roads are built another way."""
    kerb_of: str | None
    optional: bool
    from_site_m: int


class StoredSlot(_StrictModel):
    """A time at which riders are off their bus at a station's kerb, or board it there."""

    id: str
    kerb: str
    time_s: int
    home: bool
    period: str | None


class StoredTrain(_StrictModel):
    """A departure or an arrival, as it was last known."""

    station: str
    direction: Direction
    time_s: int
    timetabled_s: int
    former_times_s: list[int]
    cancelled: bool
    neighbour: str
    heading_deg: float | None
    way: str
    trips: list[str]
    accessible: bool
    added: bool
    origin_skipped: bool
    reported_s: int | None


class PromiseFile(_StrictModel):
    """One day's promises, and the plan that keeps them."""

    format: Literal[2]
    date: dt.date
    timezone: str | None
    whole_day: bool
    made_by: Literal["run", "replan", "desk"]
    ancestors: list[str]
    now_s: int | None
    defaults: dict[str, dict[str, bool | int | float | str | None]]
    settings: dict[str, Any] | None
    margin_s: int | None
    parties: list[StoredParty]
    contacts: dict[str, StoredContact]
    contacts_known: bool
    cancelled_at_desk: list[str]
    declined_edits: dict[str, str]
    bookings_hash: str
    buses: list[StoredBus]
    out_of_service: list[str]
    drivers: StoredDrivers | None
    runs: list[StoredRun]
    run_ids_given: int
    empty_drives: list[StoredEmptyDrive]
    places: list[StoredPlace]
    slots: list[StoredSlot]
    trains: list[StoredTrain]
    printed: "PromiseFile | None"
