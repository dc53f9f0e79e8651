"""The times of a party's direct ride: its train's deadline and margin, the drive, and the cap on time aboard."""

from dataclasses import dataclass
from typing import NamedTuple

from railfeeder.config.planning import RulesConfig
from railfeeder.demand.points import DemandPoint
from railfeeder.rail.timetable import Timetable, TimetableTrain
from railfeeder.travel.matrices import Matrices

MID_RUN_S = 600
"""A run drives at the speeds that hold this long before it reaches, or after it leaves, the station."""
CAP_GRACE_S = 180
"""The most that `max_ride_factor` gives way, to leave room for a direct ride's recovery, dwell and boarding."""


class Spacing(NamedTuple):
    """The rules that depend on the headway round a train."""

    margin_s: int
    """The time between the bus at the station and the train's deadline."""
    sparse: bool
    """Whether the headway is longer than `rules.sparse_min`."""
    gap_s: int | None
    """The headway to the train before a departure, or to the train after an arrival."""


def away_from_train(time_s: int, by_s: int, *, home: bool) -> int:
    """Return a time this much further from the train: earlier on the way to it, and later on the way home."""
    return time_s + by_s if home else time_s - by_s


@dataclass(frozen=True)
class Rides:
    """Works out deadlines, margins, direct drives and caps. The paper's rules have no margin, dwell or boarding."""

    timetable: Timetable
    matrices: Matrices
    platform_walk_s: dict[str, int]
    rules: RulesConfig
    margin_s: int | None = None
    """Replaces the rules' margins on runs to trains."""

    @property
    def dwell_s(self) -> int:
        return self.rules.dwell_s if self.rules.kind == "service" else 0

    @property
    def station_wheelchair_s(self) -> int:
        """The time for each wheelchair to get off, or on, at the station."""
        if self.rules.kind == "paper":
            return 0
        given_s = self.rules.station_wheelchair_s
        return self.rules.wheelchair_s if given_s is None else given_s

    def spacing(self, train: TimetableTrain) -> Spacing:
        before_s, after_s = (
            None if time_s is None else abs(time_s - train.time_s) for time_s in self.timetable.neighbours_s(train)
        )
        gap_s, other_gap_s = (after_s, before_s) if train.home else (before_s, after_s)
        if self.rules.kind == "paper":
            return Spacing(margin_s=0, sparse=False, gap_s=gap_s)

        def is_sparse(apart_s: int | None) -> bool:
            return apart_s is None or apart_s > round(self.rules.sparse_min * 60)

        # A rider who misses a departure waits for the next one, so the margin follows the gap on that side.
        margin_min = self.rules.sparse_margin_min if is_sparse(other_gap_s) else self.rules.margin_min
        return Spacing(round(margin_min * 60), is_sparse(gap_s or other_gap_s), gap_s)

    def deadline_s(self, train: TimetableTrain) -> int:
        """Return a departure less the walk to its platform, or an arrival plus the walk from it."""
        return away_from_train(train.time_s, self.platform_walk_s[train.station], home=train.home)

    def due_s(self, train: TimetableTrain) -> int:
        """Return when a bus is due at the station for a train: its deadline, moved by the margin."""
        margin_s = self.spacing(train).margin_s if train.home or self.margin_s is None else self.margin_s
        return away_from_train(self.deadline_s(train), margin_s, home=train.home)

    def crossing_s(self, station: str, kerb: str) -> int:
        """Return the time that riders need to cross the road between a kerb and its station."""
        return 0 if kerb == station else self.rules.crossing_s

    def period(self, slot_s: int, *, home: bool) -> str | None:
        """Return the traffic period of a run whose slot is at this time."""
        return self.matrices.period_at(self.timetable.day.wall_s(away_from_train(slot_s, MID_RUN_S, home=home)))

    def leg(self, point: DemandPoint, stop: str, kerb: str, period: str | None) -> tuple[int, int]:
        """Return the seconds and metres between a stop and a station's kerb, the way that the party goes."""
        return self.matrices.leg(kerb, stop, period) if point.home else self.matrices.leg(stop, kerb, period)

    def direct_s(self, point: DemandPoint, stop: str | None = None) -> int:
        """Return the drive between a stop, by default the party's first, and its station."""
        train = point.train
        period = self.period(self.due_s(train), home=point.home)
        return self.leg(point, stop or point.stop or "", train.station, period)[0]

    def board_s(self, point: DemandPoint) -> int:
        """Return the time that a party needs at its stop beyond the usual dwell."""
        if self.rules.kind == "paper":
            return 0
        if point.dwell_s is None:
            return point.wheelchairs * self.rules.wheelchair_s
        return max(point.dwell_s - self.dwell_s, 0)

    def at_station_s(self, point: DemandPoint) -> int:
        """Return the time that a party's wheelchairs take to get off, or on, at the station."""
        return point.wheelchairs * self.station_wheelchair_s

    def timed_s(self, drive_s: int) -> int:
        """Add recovery time to a drive, rounding up."""
        return drive_s - (-drive_s * self.rules.recovery_percent // 100)

    def aboard_s(self, point: DemandPoint, drive_s: int) -> int:
        """Return a party's time aboard on a direct ride."""
        return self.timed_s(drive_s) + self.dwell_s + self.board_s(point)

    def cap_s(self, point: DemandPoint, drive_s: int) -> int:
        """Return the longest time aboard, for a direct drive this long."""
        rules, needed_s = self.rules, self.aboard_s(point, drive_s)
        if rules.max_ride_factor is None and rules.max_ride_extra_min is None:
            return max(drive_s + round(rules.ride_cap_min * 60), needed_s)
        cap_s = int((rules.max_ride_factor or 1) * drive_s + 60 * (rules.max_ride_extra_min or 0))
        return max(cap_s, min(needed_s, cap_s + CAP_GRACE_S))
