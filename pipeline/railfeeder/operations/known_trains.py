"""The trains of a running day: the timetable, then a live feed, then what a dispatcher has reported."""

from collections.abc import Mapping
from dataclasses import dataclass

from railfeeder.io.tables import TableSource
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.roadside import is_roadside
from railfeeder.rail.build import TimetableBuilder
from railfeeder.rail.history import merge_earlier_trains
from railfeeder.rail.realtime.snapshot import Snapshot
from railfeeder.rail.timetable import ChangeReport, Timetable, TimetableTrain

TrainKey = tuple[str, str, int]
"""A train's station, direction and timetabled time."""
LEAST_NEWS_S = 120
"""A feed's times flicker, and each change sends texts. So a train keeps its time until the feed is this far off."""


def key_of(train: TimetableTrain) -> TrainKey:
    return train.station, train.direction, train.listed_s


@dataclass(frozen=True)
class TrainSources:
    """A date's timetable, and the changes that its config gives."""

    builder: TimetableBuilder
    changes: TableSource | None
    has_feed: bool

    def timetable(
        self, ledger: Ledger, now_s: int, reported_s: Mapping[TrainKey, int | None], snapshot: Snapshot | None = None
    ) -> Timetable:
        """Return the trains as they now run. A reported time, or None for cancelled, overrules all else.

        With no snapshot, every other train stays as the ledger knows it.
        """
        read = self.builder.timetable(snapshot or self.changes)
        known_s = {key_of(train): train.time_s for train in ledger.trains}
        running = [train for train in ledger.trains if is_roadside(train.station)]
        cancelled: list[TimetableTrain] = []
        for train, runs in (*((train, True) for train in read.trains), *((train, False) for train in read.cancelled)):
            key = key_of(train)
            if key in reported_s:
                time_s, runs = reported_s[key], reported_s[key] is not None
                train = _resting_on(train, ChangeReport(evidence="stop")).retimed(time_s or train.listed_s)
            elif snapshot is None:
                train = _resting_on(train, ChangeReport(evidence="unusable"))
            elif runs and key in known_s and abs(train.time_s - known_s[key]) < LEAST_NEWS_S:
                train = train.retimed(known_s[key])
            (running if runs else cancelled).append(train)
        if snapshot is None:  # Only a feed can say what has become of a train that a feed added.
            running += [train for train in ledger.trains if train.added and not is_roadside(train.station)]
        trains = {"trains": running, "cancelled": cancelled} | ({} if snapshot else {"snapshot_s": None})
        return merge_earlier_trains(read.model_copy(update=trains), ledger.trains, ledger.cancelled_trains, now_s)


def _resting_on(train: TimetableTrain, report: ChangeReport) -> TimetableTrain:
    return train.model_copy(update={"report": report})
