"""Merge the trains that were just read with those of an earlier plan, so that a replan remembers past changes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.changes import join_first_few
from railfeeder.rail.timetable import Timetable, TimetableTrain, in_service

MOST_RETIMED_S = 1800
"""A train that is new in the timetable is taken for one that has gone from it, if their times are this close."""
OLD_SNAPSHOT_S = 1800
"""A live feed older than this gets a warning."""
CLOCK_SLACK_S = 300


class _TrainState(NamedTuple):
    """A train, and whether it runs or is cancelled."""

    train: TimetableTrain
    runs: bool

    @property
    def time_s(self) -> int | None:
        return self.train.time_s if self.runs else None

    @property
    def differs_from_timetable(self) -> bool:
        return self.time_s != self.train.listed_s

    def with_fields(self, **fields: object) -> "_TrainState":
        return _TrainState(self.train.model_copy(update=fields), self.runs)


@dataclass
class _Merge:
    """Gathers the merged trains, and what there is to report about them."""

    clock_s: int
    """The later of now and the time of the live feed."""
    outdated: bool
    """Whether the live feed is older than one that the earlier plan read."""
    states: list[_TrainState] = field(default_factory=list)
    overruled: list[tuple[_TrainState | None, _TrainState]] = field(default_factory=list)
    """Trains as just read, or None if absent, each with the state that the earlier plan's knowledge gives instead."""
    back_on_time: list[TimetableTrain] = field(default_factory=list)
    withdrawn: list[TimetableTrain] = field(default_factory=list)
    """Added trains that the live feed no longer has."""

    def add_pair(self, old: _TrainState, new: _TrainState) -> None:
        """Add a train that both the earlier plan and the new timetable have."""
        same_listing = old.train.listed_s == new.train.listed_s or new.train.added
        if same_listing and (self.outdated or _old_state_stands(old, new, self.clock_s)):
            merged = _keep_old_state(old, new)
            if merged.time_s != new.time_s:
                self.overruled.append((new, merged))
        else:
            merged = _take_new_state(old, new, self.clock_s)
            if same_listing and new.train.report.evidence == "none" and old.differs_from_timetable:
                self.back_on_time.append(new.train)
        self.states.append(merged.with_fields(former_s=[old.train.listed_s, old.train.time_s, *old.train.former_s]))

    def add_missing(self, old: _TrainState, *, still_expected: bool) -> None:
        """Add a train that only the earlier plan has. It is cancelled unless it has run, or is still expected."""
        train = old.train
        runs = old.runs and (still_expected or train.time_s <= self.clock_s)
        self.states.append(_TrainState(train, runs).with_fields(former_s=[train.time_s, *train.former_s]))
        if runs:
            self.overruled.append((None, old))
        elif old.runs and train.added:
            self.withdrawn.append(train)


def merge_earlier_trains(
    timetable: Timetable,
    earlier_trains: Sequence[TimetableTrain],
    earlier_cancelled: Sequence[TimetableTrain],
    now_s: int,
) -> Timetable:
    """Return the timetable with the earlier plan's delays and cancellations, where it is too late to undo them.

    A live feed drops a train once it has gone, so a train that was 12 minutes late must not go back to being on time.
    Each train also keeps its earlier times in `former_s`, so that bookings which name one of them still find it.
    """
    earlier = _states(earlier_trains, earlier_cancelled)
    current = _states(timetable.trains, timetable.cancelled)
    snapshot_s = timetable.snapshot_s
    merge = _Merge(
        clock_s=now_s if snapshot_s is None else max(now_s, snapshot_s),
        outdated=snapshot_s is not None and _is_outdated(snapshot_s, earlier, now_s),
    )
    pairs = _pair_trains(earlier, current)
    for index, new in enumerate(current):
        if index in pairs:
            merge.add_pair(earlier[pairs[index]], new)
        else:
            merge.states.append(new)
    feed_unusable = merge.outdated or all(state.train.report.evidence == "unusable" for state in current)
    added_trips = {(train.station, trip) for train in timetable.trains if train.added for trip in train.trips}
    for index in sorted(set(range(len(earlier))) - set(pairs.values())):
        train = earlier[index].train
        # An added trip whose first calls have dropped out of the feed seems to start here, but it still arrives.
        still_arrives = train.home and any((train.station, trip) in added_trips for trip in train.trips)
        merge.add_missing(earlier[index], still_expected=train.added and (feed_unusable or still_arrives))
    states = _drop_ambiguous_former_times(merge.states)
    departures, arrivals = _recount(timetable, merge.overruled)
    departures.warnings += _merge_warnings(timetable, merge, now_s)
    fields = {name: getattr(timetable, name) for name in Timetable.model_fields} | {
        "trains": sorted((state.train for state in states if state.runs), key=lambda train: train.time_s),
        "cancelled": [state.train for state in states if not state.runs],
        "diagnostics": departures,
        "arrivals": arrivals,
    }
    return Timetable.model_validate(fields)  # A copy would keep the cached properties of the old trains.


def runs_as_before(
    timetable: Timetable, earlier_trains: Sequence[TimetableTrain], earlier_cancelled: Sequence[TimetableTrain]
) -> bool:
    """Tell whether the same trains run at the same times."""

    def times(trains: Sequence[TimetableTrain]) -> list[tuple[str, str, int, int]]:
        return sorted((train.station, train.direction, train.listed_s, train.time_s) for train in trains)

    return (times(timetable.trains), times(timetable.cancelled)) == (times(earlier_trains), times(earlier_cancelled))


def _states(trains: Sequence[TimetableTrain], cancelled: Sequence[TimetableTrain]) -> list[_TrainState]:
    return [*(_TrainState(train, True) for train in trains), *(_TrainState(train, False) for train in cancelled)]


def _is_outdated(snapshot_s: int, earlier: Sequence[_TrainState], now_s: int) -> bool:
    """Tell whether the earlier plan read a newer live feed than this one."""
    reports_s = [train.reported_s for train, _ in earlier if train.reported_s is not None]
    if abs(now_s - snapshot_s) <= CLOCK_SLACK_S:
        # A feed whose clock once ran ahead must not shut out the fresh snapshots that follow.
        reports_s = [time_s for time_s in reports_s if time_s <= now_s + CLOCK_SLACK_S]
    return any(snapshot_s < time_s for time_s in reports_s)


def _pair_trains(earlier: Sequence[_TrainState], current: Sequence[_TrainState]) -> dict[int, int]:
    """Map the index of each current train to the index of the same train in the earlier plan.

    Trains with the same timetabled time are paired first, and then those that may have been retimed.
    """
    pairs: dict[int, int] = {}
    paired_earlier: set[int] = set()

    def difference(pair: tuple[int, int]) -> tuple[bool, int, bool]:
        new, old = current[pair[0]].train, earlier[pair[1]].train
        return set(new.trips).isdisjoint(old.trips), abs(new.listed_s - old.listed_s), new.neighbour != old.neighbour

    def pair_greedily(candidates: Iterable[tuple[int, int]]) -> None:
        possible = [(new, old) for new, old in candidates if _may_be_same_train(earlier[old].train, current[new].train)]
        for new, old in sorted(possible, key=difference):
            if new not in pairs and old not in paired_earlier:
                pairs[new] = old
                paired_earlier.add(old)

    earlier_by_time = defaultdict(list)
    for index, (train, _) in enumerate(earlier):
        earlier_by_time[train.station, train.direction, train.listed_s].append(index)
    pair_greedily(
        (new, old)
        for new, (train, _) in enumerate(current)
        for old in earlier_by_time[train.station, train.direction, train.listed_s]
    )
    unpaired_new = [index for index in range(len(current)) if index not in pairs]
    unpaired_old = [index for index in range(len(earlier)) if index not in paired_earlier]
    pair_greedily(product(unpaired_new, unpaired_old))
    return pairs


def _may_be_same_train(old: TimetableTrain, new: TimetableTrain) -> bool:
    if (old.station, old.direction) != (new.station, new.direction):
        return False
    if old.added or new.added:
        return not set(old.trips).isdisjoint(new.trips)
    return old.listed_s == new.listed_s or (old.same_way(new) and abs(old.listed_s - new.listed_s) <= MOST_RETIMED_S)


def _old_state_stands(old: _TrainState, new: _TrainState, now_s: int) -> bool:
    """Tell whether the earlier plan's knowledge of a train outweighs the latest changes, or their silence."""
    report = new.train.report
    if old.train.origin_skipped and report.origin_unlisted:
        return True
    timing_trip = old.train.trips[:1] if old.runs and old.train.reported_s is not None else []
    if not old.train.home and old.train.time_s <= now_s and set(timing_trip) & set(report.silent_trips):
        return True  # The first of two trips that share a time has left, and its riders do not wait for the second.
    if report.evidence == "stop":
        return False
    if report.evidence == "trip" and not old.runs:  # A delay of the whole trip does not undo a call that was skipped.
        return new.runs and new.train.time_s <= now_s
    if report.evidence == "trip":  # A delay that arose after the train was seen here changes nothing here.
        return old.train.reported_s is not None and old.train.time_s <= old.train.reported_s
    if report.evidence == "none":  # Silence withdraws a change only while the train could still keep to its timetable.
        start_s = new.train.listed_s if report.trip_start_s is None else report.trip_start_s
        return min(start_s, old.train.time_s) <= now_s
    return True


def _keep_old_state(old: _TrainState, new: _TrainState) -> _TrainState:
    """Keep the earlier plan's time, but no later than when the train is known to have reached a later stop."""
    before, left_by_s = old.train, new.train.report.left_by_s
    time_s = min(before.time_s, left_by_s) if old.runs and left_by_s is not None else before.time_s
    reports_s = [report_s for report_s in (before.reported_s, new.train.reported_s) if report_s is not None]
    return _TrainState(new.train, old.runs).with_fields(
        time_s=time_s,
        scheduled_s=None if time_s == before.listed_s else before.listed_s,
        accessible=new.train.accessible and before.accessible,
        trips=sorted(new.train.trips, key=lambda trip: trip not in before.trips[:1]),
        origin_skipped=before.origin_skipped,
        reported_s=max(reports_s, default=None),
    )


def _take_new_state(old: _TrainState, new: _TrainState, now_s: int) -> _TrainState:
    if not new.runs and old.train.time_s > old.train.listed_s:
        # A late train is cancelled. Its riders have waited until now, so they cannot take one that has gone meanwhile.
        waited_until_s = min(old.train.time_s, now_s) if old.runs else old.train.time_s
        return new._replace(train=new.train.retimed(max(waited_until_s, new.train.time_s)))
    if not new.train.added:
        return new
    # An added train has no timetable, so it is listed at the time that it first had.
    return new.with_fields(scheduled_s=None if new.train.time_s == old.train.listed_s else old.train.listed_s)


def _drop_ambiguous_former_times(states: list[_TrainState]) -> list[_TrainState]:
    """Remove from `former_s` any time at which a train is now listed or runs, since a booking then means that train."""
    in_use = {
        (state.train.station, state.train.direction, time_s)
        for state in states
        for time_s in (state.train.listed_s, state.time_s)
    }

    def unambiguous_times_s(train: TimetableTrain) -> list[int]:
        distinct_s = dict.fromkeys(train.former_s)
        return [time_s for time_s in distinct_s if (train.station, train.direction, time_s) not in in_use]

    return [state.with_fields(former_s=unambiguous_times_s(state.train)) for state in states]


def _recount(
    timetable: Timetable, overruled: list[tuple[_TrainState | None, _TrainState]]
) -> tuple[StageDiagnostics, StageDiagnostics]:
    """Return the diagnostics of the departures and of the arrivals, corrected for the trains that were overruled."""
    departures, arrivals = timetable.diagnostics.model_copy(deep=True), timetable.arrivals.model_copy(deep=True)
    for as_read, merged in overruled:
        if not in_service(merged.train, timetable.hours):
            continue
        diagnostics = arrivals if merged.train.home else departures
        diagnostics.count("late, added or cancelled by what an earlier plan knew")
        if as_read is None:
            diagnostics.read += 1
            diagnostics.kept += 1
        elif as_read.runs != merged.runs:
            newly_cancelled = 1 if as_read.runs else -1
            diagnostics.kept -= newly_cancelled
            diagnostics.drop("cancelled", newly_cancelled)
    return departures, arrivals


def _merge_warnings(timetable: Timetable, merge: _Merge, now_s: int) -> Iterator[str]:
    still_to_come = [merged.train for _, merged in merge.overruled if merged.train.time_s > merge.clock_s]
    for trains, outcome in (
        (still_to_come, "What was last known stands."),
        (merge.back_on_time, "The timetable holds again."),
        (merge.withdrawn, "A train that only the live feed had is taken as cancelled."),
    ):
        met = (train for train in trains if in_service(train, timetable.hours))
        if names := list(dict.fromkeys(f"'{train.station}' at {timetable.day.clock(train.listed_s)}" for train in met)):
            yield f"An earlier change is not confirmed for {join_first_few(names)}. {outcome}"
    if merge.outdated:
        yield "The live feed is older than one that an earlier plan read, so it is not obeyed."
    elif timetable.snapshot_s is not None and now_s - timetable.snapshot_s > OLD_SNAPSHOT_S:
        yield f"The live feed is {(now_s - timetable.snapshot_s) // 60:,} minutes old. Save it again."
