"""What a replan changed, as records. They load quickly, since the command line reads them."""

from typing import Literal

from railfeeder.io.stored import Stored

ChangeKind = Literal["added", "refused", "cancelled", "moved", "dropped", "declined"]
"""`declined` is an edit to a booking that could not be made, so that its ride stays as it was."""


class PromisedRide(Stored):
    """A ride as a party knows it."""

    vehicle: str
    stop: str
    window_s: tuple[int, int]
    station: str
    train_s: int
    kerb: str | None = None
    boards_s: int | None = None
    leaves_s: int | None = None
    """For a ride home: where and when it boards at the station, and when the bus leaves."""


class Offer(Stored):
    """Another ride that would work. All the offers of one replan can be taken together."""

    train_s: int
    window_s: tuple[int, int]
    slot: str


class PartyChange(Stored):
    """One party that must be told something, or that has cancelled."""

    id: str
    booking: str
    riders: int
    kind: ChangeKind
    was: PromisedRide | None
    now: PromisedRide | None
    broken: bool = False
    """Whether it lost the window that it was promised."""
    offer: Offer | None = None
    edit_declined: bool = False
    """Whether it asked for a change that could not be made, and has not been told so."""
    aboard: bool = False
    train_fate: Literal["retimed", "cancelled"] | None = None
    """What became of the train that it was told, if that is why it has another."""


class LostCall(Stored):
    """A call on a driver's earlier sheet that is no longer to be made."""

    party: str
    booking: str
    home: bool
    stop: str
    stop_name: str
    lon: float
    lat: float
    time_s: int


class ShiftChange(Stored):
    """A shift whose sheet is no longer right, with its hours before and after. One that is new or gone lacks one."""

    vehicle: str
    number: int
    was_s: tuple[int, int] | None
    now_s: tuple[int, int] | None
    new: list[str]
    """The parties that it gains."""
    gone: list[LostCall]
    new_details: dict[str, list[str]] = {}
    """By party that it keeps: which of `name`, `phone`, `address` and `notes` have changed."""


class ReplanFigures(Stored):
    """A replan's counts, of parties unless they say otherwise."""

    now: str | None
    added: int
    refused: int
    cancelled: int
    moved: int
    dropped: int
    declined: int = 0
    promises_broken: int
    changed_bus: int
    shifts_changed: int
    out_of_service: list[str] = []
    """Buses, by name."""


class ReplanChanges(Stored):
    """How a plan differs from the one before."""

    now_s: int | None
    """None before the day has begun."""
    parties: list[PartyChange]
    shifts: list[ShiftChange]
    out_of_service: list[str] = []
