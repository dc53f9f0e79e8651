"""What a replan changed, as records. They load quickly, since the command line reads them."""

from typing import Literal

from railfeeder.io.stored import Stored

ChangeKind = Literal["added", "refused", "cancelled", "moved", "dropped"]


class Told(Stored):
    """A ride as a party knows it."""

    vehicle: str
    stop: str
    window_s: tuple[int, int]
    train_s: int


class Offer(Stored):
    """Another ride that would work, were it booked before anything else changed."""

    train_s: int
    window_s: tuple[int, int]


class Change(Stored):
    """One party that must be told something, or that has cancelled."""

    id: str
    kind: ChangeKind
    was: Told | None
    now: Told | None
    broken: bool = False
    """Whether it lost the window that it was promised."""
    offer: Offer | None = None


class ShiftChange(Stored):
    """A shift whose sheet is no longer right, with its hours before and after. One that is new or gone lacks one."""

    vehicle: str
    number: int
    was_s: tuple[int, int] | None
    now_s: tuple[int, int] | None
    new: list[str]
    gone: list[str]
    """The parties that it gains and loses."""


class ReplanFigures(Stored):
    """A replan's counts, of parties unless they say otherwise."""

    now: str | None
    added: int
    refused: int
    cancelled: int
    moved: int
    dropped: int
    promises_broken: int
    changed_bus: int
    shifts_changed: int
    out_of_service: list[str] = []
    """Buses, by name."""


class Replanned(Stored):
    """How a plan differs from the one before."""

    now_s: int | None
    """None before the day has begun."""
    parties: list[Change]
    shifts: list[ShiftChange]
    out_of_service: list[str] = []
