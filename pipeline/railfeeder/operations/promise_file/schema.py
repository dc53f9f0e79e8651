"""Format 2 of `promises.json`. See docs/formats.md.

Users keep this file, so these classes import nothing of ours, every key is required, and no other is allowed. Any
change to them is a new format, with a migration and a frozen sample.
"""

import datetime as dt
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

FORMAT = 2
Direction = Literal["to_station", "from_station"]


class _Object(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Booking(_Object):
    """What a row, or a caller, asked for."""

    row: int | None
    at_desk: bool
    repeats: str | None
    gives_station: bool
    time_kind: Literal["train", "at_station", "ready_at"]
    made_s: int | None
    earliest_s: int | None
    latest_s: int | None


class Stop(_Object):
    """A party's stop, and its walk there."""

    place: str
    walk_m: float
    crosses_road: bool
    walks: list[tuple[float, int]]
    """For a party gathered from several homes: each walk in metres, with its riders."""


class Ride(_Object):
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


class Offer(_Object):
    """The ride that a party was offered."""

    train_s: int
    window_s: tuple[int, int]
    slot: str


class Refusal(_Object):
    """Why a party has no ride."""

    reason: str
    remedy: str | None
    offer: Offer | None


class Party(_Object):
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
    booking: Booking | None
    stop: Stop | None
    walk_to_station_m: float | None
    quicker_on_foot: bool
    nearer_station: str | None
    existing_bus_s: int | None
    ride: Ride | None
    refusal: Refusal | None


class Contact(_Object):
    """How to reach a booking's riders."""

    name: str
    phone: str
    address: str
    notes: str


class Call(_Object):
    """A bus at a party's stop."""

    party: str
    time_s: int


class Run(_Object):
    """A bus's trip with riders: first those going home, and then those bound for a train."""

    id: str
    bus: str
    origin: str
    depart_s: int
    home_slot: str | None
    dropoffs: list[Call]
    pickups: list[Call]
    train_slot: str | None
    destination: str | None
    arrive_s: int


class EmptyDrive(_Object):
    """A bus's trip with nobody aboard."""

    bus: str
    origin: str
    depart_s: int
    destination: str
    arrive_s: int


class Bus(_Object):
    """A bus that has had a name."""

    id: str
    type: str
    depot: str
    shift_numbers: list[int]


class Place(_Object):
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


class Slot(_Object):
    """A time at which riders are off their bus at a station's kerb, or board it there."""

    id: str
    kerb: str
    time_s: int
    home: bool
    period: str | None


class Train(_Object):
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


class PromiseFile(_Object):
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
    parties: list[Party]
    contacts: dict[str, Contact]
    contacts_known: bool
    cancelled_at_desk: list[str]
    declined_edits: dict[str, str]
    bookings_hash: str
    buses: list[Bus]
    out_of_service: list[str]
    runs: list[Run]
    run_ids_given: int
    empty_drives: list[EmptyDrive]
    places: list[Place]
    slots: list[Slot]
    trains: list[Train]
    printed: "PromiseFile | None"
