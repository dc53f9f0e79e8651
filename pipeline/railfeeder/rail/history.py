"""Join the trains that were just read to those of an earlier plan. What was known of the past stands."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.changes import some_of
from railfeeder.rail.timetable import Timetable, TimetableTrain, in_service

MOST_RETIMED_S = 1800
"""A train that is new in the timetable is taken for one that has gone from it, if their times are this close."""
OLD_SNAPSHOT_S = 1800
CLOCK_SLACK_S = 300


class _Known(NamedTuple):
    train: TimetableTrain
    runs: bool

    @property
    def time_s(self) -> int | None:
        return self.train.time_s if self.runs else None


def merge_earlier_trains(
    timetable: Timetable,
    earlier_trains: Sequence[TimetableTrain],
    earlier_cancelled: Sequence[TimetableTrain],
    now_s: int,
) -> Timetable:
    """Keep the delays and cancellations that later changes no longer list, where they can no longer be undone.

    Bookings for the earlier trains follow them by any time that they have had, or move to the next if they have gone.
    """
    earlier, current = _known(earlier_trains, earlier_cancelled), _known(timetable.trains, timetable.cancelled)
    snapshot_s = timetable.snapshot_s
    outdated = snapshot_s is not None and _is_outdated(snapshot_s, earlier, now_s)
    clock_s = now_s if snapshot_s is None else max(now_s, snapshot_s)
    unusable = outdated or all(known.train.report.basis == "unusable" for known in current)
    pairs = _pairs(earlier, current)
    joined: list[_Known] = []
    changes: list[tuple[_Known | None, _Known]] = []
    undone: list[TimetableTrain] = []
    for at, new in enumerate(current):
        if at not in pairs:
            joined.append(new)
            continue
        old = earlier[pairs[at]]
        same_listing = old.train.listed_s == new.train.listed_s or new.train.added
        if same_listing and (outdated or _stands(old, new, clock_s)):
            result = _as_it_was(old, new)
            changes += [(new, result)] if result.time_s != new.time_s else []
        else:
            result = _updated(old, new, clock_s)
            undone += [new.train] if same_listing and new.train.report.basis == "none" and _changed(old) else []
        times_s = [old.train.listed_s, old.train.time_s, *old.train.former_s]
        joined.append(result._replace(train=result.train.model_copy(update={"former_s": times_s})))
    withdrawn = []
    leaving = {(train.station, trip) for train in timetable.trains if train.added for trip in train.trips}
    for old in (earlier[at] for at in sorted(set(range(len(earlier))) - set(pairs.values()))):
        was, added = old.train, old.runs and old.train.added
        # An added trip whose first calls have dropped out of the feed seems to start here, but it still arrives.
        arrives = was.home and any((was.station, trip) in leaving for trip in was.trips)
        runs = (added and (unusable or arrives)) or (old.runs and was.time_s <= clock_s)
        joined.append(_Known(was.model_copy(update={"former_s": [was.time_s, *was.former_s]}), runs))
        changes += [(None, old)] if runs else []
        withdrawn += [was] if added and not runs else []
    joined = _with_clear_former_times(joined)
    diagnostics, arrivals = _recounted(timetable, changes)
    to_come = [result.train for _, result in changes if result.train.time_s > clock_s]
    _warn(diagnostics, timetable, to_come, "What was last known stands.")
    _warn(diagnostics, timetable, undone, "The timetable holds again.")
    _warn(diagnostics, timetable, withdrawn, "A train that only the live feed had is taken as cancelled.")
    if snapshot_s is not None and outdated:
        diagnostics.warnings.append("The live feed is older than one that an earlier plan read, so it is not obeyed.")
    elif snapshot_s is not None and now_s - snapshot_s > OLD_SNAPSHOT_S:
        diagnostics.warnings.append(f"The live feed is {(now_s - snapshot_s) // 60:,} minutes old. Save it again.")
    fields = {name: getattr(timetable, name) for name in Timetable.model_fields} | {
        "trains": sorted((known.train for known in joined if known.runs), key=lambda train: train.time_s),
        "cancelled": [known.train for known in joined if not known.runs],
        "diagnostics": diagnostics,
        "arrivals": arrivals,
    }
    return Timetable.model_validate(fields)


def runs_as_before(
    timetable: Timetable, earlier_trains: Sequence[TimetableTrain], earlier_cancelled: Sequence[TimetableTrain]
) -> bool:
    """Tell whether the same trains run at the same times."""

    def times(trains: Sequence[TimetableTrain]) -> list[tuple[str, str, int, int]]:
        return sorted((train.station, train.direction, train.listed_s, train.time_s) for train in trains)

    return (times(timetable.trains), times(timetable.cancelled)) == (times(earlier_trains), times(earlier_cancelled))


def _known(trains: Sequence[TimetableTrain], cancelled: Sequence[TimetableTrain]) -> list[_Known]:
    return [*(_Known(train, True) for train in trains), *(_Known(train, False) for train in cancelled)]


def _is_outdated(snapshot_s: int, earlier: Sequence[_Known], now_s: int) -> bool:
    """A feed whose clock once ran ahead must not shut out the fresh snapshots that follow."""
    reports_s = [train.reported_s for train, _ in earlier if train.reported_s is not None]
    if abs(now_s - snapshot_s) <= CLOCK_SLACK_S:
        reports_s = [time_s for time_s in reports_s if time_s <= now_s + CLOCK_SLACK_S]
    return any(snapshot_s < time_s for time_s in reports_s)


def _changed(known: _Known) -> bool:
    return known.time_s != known.train.listed_s


def _pairs(earlier: Sequence[_Known], current: Sequence[_Known]) -> dict[int, int]:
    """Map the index of each current train to that of the same train in the earlier plan."""
    by_time = defaultdict(list)
    for at, (train, _) in enumerate(earlier):
        by_time[train.station, train.direction, train.listed_s].append(at)
    pairs: dict[int, int] = {}
    taken: set[int] = set()

    def take(candidates: list[tuple[int, int]]) -> None:
        def unlikeness(pair: tuple[int, int]) -> tuple[bool, int, bool]:
            new, old = current[pair[0]].train, earlier[pair[1]].train
            return (
                set(new.trips).isdisjoint(old.trips),
                abs(new.listed_s - old.listed_s),
                new.neighbour != old.neighbour,
            )

        for new_at, old_at in sorted(candidates, key=unlikeness):
            if new_at not in pairs and old_at not in taken:
                pairs[new_at] = old_at
                taken.add(old_at)

    take(
        [
            (new_at, old_at)
            for new_at, (new, _) in enumerate(current)
            for old_at in by_time[new.station, new.direction, new.listed_s]
            if _may_be_one(earlier[old_at].train, new)
        ]
    )
    gone = [at for at in range(len(earlier)) if at not in taken]
    fresh = [at for at in range(len(current)) if at not in pairs]
    take([(new, old) for new in fresh for old in gone if _may_be_one(earlier[old].train, current[new].train)])
    return pairs


def _may_be_one(old: TimetableTrain, new: TimetableTrain) -> bool:
    if (old.station, old.direction) != (new.station, new.direction):
        return False
    if old.added or new.added:
        return not set(old.trips).isdisjoint(new.trips)
    return old.listed_s == new.listed_s or (old.same_way(new) and abs(old.listed_s - new.listed_s) <= MOST_RETIMED_S)


def _stands(old: _Known, new: _Known, now_s: int) -> bool:
    """Tell whether what was known of a train outweighs what the later changes say of it, or their silence."""
    report = new.train.report
    if old.train.origin_skipped and report.origin_unlisted:
        return True
    timed_by = old.train.trips[:1] if old.runs and old.train.reported_s is not None else []
    if not old.train.home and old.train.time_s <= now_s and set(timed_by) & set(report.silent_trips):
        return True  # The first of two trips that share a time has left, and its riders do not wait for the second.
    if report.basis == "stop":
        return False
    if report.basis == "trip" and not old.runs:  # A delay of the whole trip does not undo a call that was skipped.
        return new.runs and new.train.time_s <= now_s
    if report.basis == "trip":  # What befell the trip after the train was seen here changes nothing here.
        return old.train.reported_s is not None and old.train.time_s <= old.train.reported_s
    if report.basis == "none":  # Silence withdraws a change only while the train could still keep to its timetable.
        begins_s = new.train.listed_s if report.sets_out_s is None else report.sets_out_s
        return min(begins_s, old.train.time_s) <= now_s
    return True


def _as_it_was(old: _Known, new: _Known) -> _Known:
    report, was = new.train.report, old.train
    time_s = min(was.time_s, report.left_by_s) if old.runs and report.left_by_s is not None else was.time_s
    fields = {
        "time_s": time_s,
        "scheduled_s": None if time_s == was.listed_s else was.listed_s,
        "accessible": new.train.accessible and was.accessible,
        "trips": sorted(new.train.trips, key=lambda trip: trip not in was.trips[:1]),
        "origin_skipped": was.origin_skipped,
        "reported_s": max((at_s for at_s in (was.reported_s, new.train.reported_s) if at_s is not None), default=None),
    }
    return _Known(new.train.model_copy(update=fields), old.runs)


def _updated(old: _Known, new: _Known, now_s: int) -> _Known:
    """An added train has no timetable, so it is listed at the time that it first had."""
    if not new.runs and old.train.time_s > old.train.listed_s:
        # Its riders have waited for it until now, so the next train for them is not one that has gone meanwhile.
        waited_until_s = min(old.train.time_s, now_s) if old.runs else old.train.time_s
        return new._replace(train=new.train.at(max(waited_until_s, new.train.time_s)))
    if not new.train.added:
        return new
    listed_s = old.train.listed_s
    scheduled_s = None if new.train.time_s == listed_s else listed_s
    return new._replace(train=new.train.model_copy(update={"scheduled_s": scheduled_s}))


def _with_clear_former_times(trains: list[_Known]) -> list[_Known]:
    """A time at which a train is listed, or runs, means that train, and no other that once had it."""
    in_use = {
        (known.train.station, known.train.direction, time_s)
        for known in trains
        for time_s in (known.train.listed_s, known.time_s)
    }

    def cleared(train: TimetableTrain) -> TimetableTrain:
        times_s = [
            at_s for at_s in dict.fromkeys(train.former_s) if (train.station, train.direction, at_s) not in in_use
        ]
        return train.model_copy(update={"former_s": times_s})

    return [_Known(cleared(train), runs) for train, runs in trains]


def _recounted(
    timetable: Timetable, changes: list[tuple[_Known | None, _Known]]
) -> tuple[StageDiagnostics, StageDiagnostics]:
    """Return the accounts of the departures and the arrivals. Each change is a train as read, and as it stands."""
    departures, arrivals = timetable.diagnostics.model_copy(deep=True), timetable.arrivals.model_copy(deep=True)
    for read, (train, runs) in changes:
        if not in_service(train, timetable.hours):
            continue
        diagnostics = arrivals if train.home else departures
        diagnostics.count("late, added or cancelled by what an earlier plan knew")
        if read is None:
            diagnostics.read += 1
            diagnostics.kept += 1
        else:
            diagnostics.kept += runs - read.runs
            diagnostics.drop("cancelled", read.runs - runs)
    return departures, arrivals


def _warn(diagnostics: StageDiagnostics, timetable: Timetable, trains: list[TimetableTrain], outcome: str) -> None:
    met = (train for train in trains if in_service(train, timetable.hours))
    if names := list(dict.fromkeys(f"'{train.station}' at {timetable.day.clock(train.listed_s)}" for train in met)):
        diagnostics.warnings.append(f"An earlier change is not confirmed for {some_of(names)}. {outcome}")
