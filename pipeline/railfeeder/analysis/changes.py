"""Records of what a replan changed. The command line reads them, so this module imports nothing slow."""

from typing import Literal

from railfeeder.io.stored import Stored

ChangeKind = Literal["added", "refused", "cancelled", "moved", "dropped", "declined"]
"""`declined` is an edit to a booking that could not be made, so the booking's ride stays as it was."""


class PromisedRide(Stored):
    """The details of a ride that a party has been told."""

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
    """An alternative ride for a party that has none. All the offers of one replan can be accepted together."""

    train_s: int
    window_s: tuple[int, int]
    slot: str


class PartyChange(Stored):
    """A party that must be told something new, or that has cancelled."""

    id: str
    booking: str
    riders: int
    kind: ChangeKind
    was: PromisedRide | None
    now: PromisedRide | None
    broken: bool = False
    """Whether the party lost the window that it was promised."""
    offer: Offer | None = None
    edit_declined: bool = False
    """Whether the party asked for a change that could not be made, and has not yet been told so."""
    aboard: bool = False
    """Whether the party had already boarded at the time of the replan."""
    train_fate: Literal["retimed", "cancelled"] | None = None
    """What happened to the party's earlier train, if that is why its train has changed."""

    @property
    def changes_bus(self) -> bool:
        return self.was is not None and self.now is not None and self.was.vehicle != self.now.vehicle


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
    """A shift that needs a new driver's sheet. `was_s` is None for a new shift, and `now_s` for a cancelled shift."""

    vehicle: str
    number: int
    was_s: tuple[int, int] | None
    now_s: tuple[int, int] | None
    new: list[str]
    """The parties that the shift gains."""
    gone: list[LostCall]
    new_details: dict[str, list[str]] = {}
    """By party that stays on the shift: which of `name`, `phone`, `address` and `notes` have changed."""
    was_driver: str | None = None
    driver: str | None = None

    @property
    def changes_driver(self) -> bool:
        return None not in (self.was_driver, self.driver) and self.was_driver != self.driver

    @property
    def hours_s(self) -> tuple[int, int]:
        """The shift's start and end, or for a cancelled shift, the start and end that it had."""
        hours_s = self.now_s or self.was_s
        assert hours_s is not None
        return hours_s


class ReplanFigures(Stored):
    """A replan's counts, for the summary. Those down to `changed_bus` count parties."""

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
    sheets_changed: int | None = None
    """The sheets to print again: one for each driver whose day changed, and for each changed shift with no driver."""
    out_of_service: list[str] = []
    """Buses, by name."""
    drivers_off: dict[str, str | None] = {}
    """By driver, the time from which they are off, if one was given."""


class ReplanChanges(Stored):
    """How a plan differs from the one before."""

    now_s: int | None
    """The time of the replan, or None if the day has not begun."""
    parties: list[PartyChange]
    shifts: list[ShiftChange]
    out_of_service: list[str] = []
    drivers_off: dict[str, int | None] = {}
    """By driver, the time from which they are off, if one was given."""
