"""Read rides, drives and stands out of the drivers' taps. Each tap was stored with what was then planned."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from railfeeder.record.database import Connection
from railfeeder.record.events import Kind, events_of

Taps = Mapping[str, Mapping[str, Any]]
"""By step, the figures of a party's taps."""
PLAUSIBLE_FACTOR = 4
"""A drive that took over this many times its planned time, or under that share of it, comes from a forgotten tap."""
LEAST_DRIVE_S = 60
"""The time of a shorter drive is mostly that of the driver's finger."""


class Ride(NamedTuple):
    """A party for which the driver tapped anything. A time is None if its tap is missing."""

    date: dt.date
    party: str
    bus: str
    riders: int
    outcome: str
    first_window_s: tuple[int, int]
    window_s: tuple[int, int]
    planned_s: int | None
    arrived_s: int | None
    met_train: bool | None


class Drive(NamedTuple):
    """A drive between two riders' stops of one run."""

    ends_s: int
    taken_s: int
    free_flow_s: float
    """Its time at a speed factor of 1."""
    planned_s: int


class Stand(NamedTuple):
    """The time from arriving at a stop to the last of its parties being aboard, or set down."""

    taken_s: int
    wheelchairs: int


class Observations(NamedTuple):
    """All that some dates show."""

    rides: list[Ride]
    drives: list[Drive]
    implausible_drives: int
    stands: list[Stand]
    train_delays_s: list[int | None]
    """The last word on each train that was reported. None is cancelled."""
    counts: Counter[str]
    """The bookings that were ever `promised`, `refused`, `cancelled`, `dropped`, `broken` or `untapped`."""


def observe(database: Connection, dates: Mapping[dt.date, int]) -> Observations:
    """`dates` has each date's present time, before which a ride is expected to have taps."""
    rides: list[Ride] = []
    drives: list[Drive] = []
    stands: list[Stand] = []
    delays_s: list[int | None] = []
    counts = Counter[str]()
    for date, now_s in dates.items():
        bookings: dict[str, set[str | None]] = defaultdict(set)
        first_windows_s: dict[str | None, tuple[int, int]] = {}
        last_windows_s = {}
        taps: dict[str, dict[str, Mapping[str, Any]]] = defaultdict(dict)
        booking_of, trains = {}, {}
        kinds: tuple[Kind, ...] = ("promised", "refused", "cancelled", "dropped", "ride", "train", "bus")
        for kind, booking, figures in events_of(database, date, *kinds):
            bookings[kind].add(booking)
            if kind == "promised":
                first_windows_s.setdefault(booking, figures["window_s"])
                last_windows_s[booking] = figures["window_s"]
                bookings["broken"] |= {booking} if figures["breaks_promise"] else set()
            elif kind == "ride":
                taps[figures["party"]].setdefault(figures["step"], figures)
                booking_of[figures["party"]] = booking
            elif kind == "bus":  # A party that another bus fetches is judged by that ride.
                for party in figures["starting_again"]:
                    taps.pop(party, None)
            elif kind == "train":
                late_s = None if figures["time_s"] is None else figures["time_s"] - figures["timetabled_s"]
                trains[figures["station"], figures["direction"], figures["timetabled_s"]] = late_s
        due = {booking for booking, window_s in last_windows_s.items() if window_s[1] < now_s}
        bookings["untapped"] = due - bookings["ride"] - bookings["cancelled"] - bookings["dropped"]
        counts.update({kind: len(names) for kind, names in bookings.items()})
        for party, steps in taps.items():
            is_whole = party == booking_of[party]  # The record has the first window only of a booking's first part.
            rides.append(_ride(date, steps, first_windows_s[booking_of[party]] if is_whole else None))
        drives += _drives(taps)
        stands += _stands(taps)
        delays_s += trains.values()
    plausible = [
        drive for drive in drives if 1 / PLAUSIBLE_FACTOR <= drive.taken_s / drive.planned_s <= PLAUSIBLE_FACTOR
    ]
    return Observations(rides, plausible, len(drives) - len(plausible), stands, delays_s, counts)


def _ride(date: dt.date, steps: Taps, first_window_s: tuple[int, int] | None) -> Ride:
    tap = next(iter(steps.values()))
    at_stop = steps.get("arrived") or steps.get("set_down" if tap["home"] else "aboard")
    at_station = None if tap["home"] else steps.get("set_down")
    carried = "aboard" in steps or "set_down" in steps
    return Ride(
        date=date,
        party=tap["party"],
        bus=tap["bus"],
        riders=tap["riders"],
        outcome="carried" if carried else "no_show" if "no_show" in steps else "unknown",
        first_window_s=first_window_s or tap["window_s"],
        window_s=tap["window_s"],
        planned_s=at_stop["planned_s"] if at_stop else None,
        arrived_s=at_stop["time_s"] if at_stop else None,
        met_train=at_station["time_s"] <= at_station["deadline_s"] if at_station else None,
    )


def _left(steps: Taps) -> Mapping[str, Any] | None:
    """Return the tap with which the bus was done at a party's own stop."""
    if next(iter(steps.values()))["home"]:
        return steps.get("set_down")
    return steps.get("aboard") or steps.get("no_show")


def _drives(taps: Mapping[str, Taps]) -> Iterator[Drive]:
    """Leave out the empty leg between a run's halves, on which a bus may be meant to wait."""
    for steps in taps.values():
        arrived = steps.get("arrived")
        if not arrived or arrived["previous_party"] not in taps or arrived["drive_s"] < LEAST_DRIVE_S:
            continue
        left = _left(taps[arrived["previous_party"]])
        if left and (left["bus"], left["home"]) == (arrived["bus"], arrived["home"]):
            free_flow_s = arrived["drive_s"] * arrived["speed_factor"]
            yield Drive(arrived["time_s"], arrived["time_s"] - left["time_s"], free_flow_s, arrived["drive_s"])


def _stands(taps: Mapping[str, Taps]) -> Iterator[Stand]:
    """Leave out stops with several parties or a no-show, and those at which the bus had to wait for a window."""
    firsts = [next(iter(steps.values())) for steps in taps.values()]
    shared = {name for tap in firsts if not tap["drive_s"] for name in (tap["party"], tap["previous_party"])}
    for party, steps in taps.items():
        arrived, left = steps.get("arrived"), _left(steps)
        if not arrived or not left or left["step"] == "no_show" or party in shared:
            continue
        if left["time_s"] >= arrived["time_s"] and (arrived["home"] or arrived["time_s"] >= arrived["window_s"][0]):
            yield Stand(left["time_s"] - arrived["time_s"], arrived["wheelchairs"])
