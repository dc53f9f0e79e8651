"""Clean each device's records and find where it stayed."""

import math
from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.geo import DEGREE_M
from railfeeder.common.jit import compiled
from railfeeder.config.demand import Detection
from railfeeder.demand.phones.split import Records
from railfeeder.io.stored import StageDiagnostics

SAME_PLACE_M = 100.0
KEPT, DUPLICATE, JUMP, FLIP = range(4)


@dataclass(frozen=True)
class Stays:
    """Stays, as indexes of records. A stay ends at the device's next record elsewhere, or else at its last record."""

    first: Ints
    last: Ints
    typical: Ints
    """A record at the stay's commonest position."""
    end_s: Floats


def device_bounds(records: Records) -> Ints:
    """Return where each device's records start, and the end of the last."""
    return np.append(np.flatnonzero(np.diff(records.device, prepend=-1)), len(records.device))


def clean_records(records: Records, detection: Detection, diagnostics: StageDiagnostics) -> Records:
    """Drop duplicates and false jumps, and move each flip to a neighbouring tower (ping-pong) back where it was."""
    lon, lat = records.lon.copy(), records.lat.copy()
    verdict = _classify_records(
        device_bounds(records),
        records.time_s,
        lon,
        lat,
        detection.flip_min * 60,
        detection.flip_m,
        detection.jump_kph / 3.6,
    )
    counts = np.bincount(verdict, minlength=4)
    diagnostics.drop("duplicate", counts[DUPLICATE])
    diagnostics.drop("a jump out and back", counts[JUMP])
    diagnostics.count("flips moved back to their tower", counts[FLIP])
    diagnostics.kept += int(counts[KEPT] + counts[FLIP])
    kept = (verdict == KEPT) | (verdict == FLIP)
    return Records(records.device[kept], records.time_s[kept], lon[kept], lat[kept])


def find_stays(records: Records, detection: Detection) -> Stays:
    """Slide along each device's records, after Li et al. (2008), as trackintel does."""
    limits = detection.stay_m, detection.stay_min * 60, detection.gap_min * 60
    first, last, typical, until = _slide(device_bounds(records), records.time_s, records.lon, records.lat, *limits).T
    return Stays(first.copy(), last.copy(), typical.copy(), records.time_s[until])


@compiled
def _apart_m(lon: Floats, lat: Floats, first: int, second: int) -> float:
    if lon[first] == lon[second] and lat[first] == lat[second]:
        return 0.0
    return DEGREE_M * math.hypot(
        (lon[first] - lon[second]) * math.cos(math.radians((lat[first] + lat[second]) / 2)), lat[first] - lat[second]
    )


@compiled
def _classify_records(
    bounds: Ints, time_s: Floats, lon: Floats, lat: Floats, flip_s: float, flip_m: float, jump_mps: float
) -> Ints:
    """Return KEPT, DUPLICATE, JUMP or FLIP for each record, and move the flips in `lon` and `lat`.

    A jump goes further than `flip_m`, and comes back soon or impossibly fast. A flip is a shorter move and back.
    """
    verdict = np.zeros(len(time_s), np.int64)
    for device in range(len(bounds) - 1):
        previous, end = bounds[device], bounds[device + 1]
        for record in range(previous + 1, end):
            if time_s[record] == time_s[record - 1]:
                verdict[record] = DUPLICATE
        for record in range(previous + 1, end):
            if verdict[record] == DUPLICATE:
                continue
            away_m = _apart_m(lon, lat, previous, record)
            following = record + 1
            while following < end and verdict[following] == DUPLICATE:
                following += 1
            if flip_s > 0 and away_m > flip_m:
                too_fast = away_m > jump_mps * (time_s[record] - time_s[previous])
                back = following < end and _apart_m(lon, lat, previous, following) < (
                    away_m / 2 if too_fast else flip_m / 2
                )
                if (too_fast and following == end) or (
                    back and (too_fast or time_s[following] - time_s[previous] <= 2 * flip_s)
                ):
                    verdict[record] = JUMP
                    continue
            elif (
                flip_s > 0
                and away_m > SAME_PLACE_M
                and _comes_back(time_s, lon, lat, previous, record, following, end, flip_s, flip_m)
            ):
                verdict[record], lon[record], lat[record] = FLIP, lon[previous], lat[previous]
            previous = record
    return verdict


@compiled
def _comes_back(
    time_s: Floats,
    lon: Floats,
    lat: Floats,
    previous: int,
    record: int,
    following: int,
    end: int,
    flip_s: float,
    flip_m: float,
) -> bool:
    """Tell whether a phone is back at its last tower by the next record, or soon after without going far."""
    for later in range(following, end):
        apart_m = _apart_m(lon, lat, previous, later)
        if apart_m > flip_m or (later > following and time_s[later] - time_s[record] > flip_s):
            return False
        if apart_m <= SAME_PLACE_M:
            return True
    return False


@compiled
def _slide(bounds: Ints, time_s: Floats, lon: Floats, lat: Floats, stay_m: float, stay_s: float, gap_s: float) -> Ints:
    """Return a row for each stay: its first, last and typical records, and the record at which it ends."""
    stays = np.empty((len(time_s), 4), np.int64)
    count = 0
    for device in range(len(bounds) - 1):
        first, end = bounds[device], bounds[device + 1]
        typical, votes = first, 1
        for record in range(first + 1, end + 1):
            silent = record < end and time_s[record] - time_s[record - 1] > gap_s
            if record == end or silent or _apart_m(lon, lat, first, record) >= stay_m:
                until = min(record, end - 1)
                if not silent and time_s[until] - time_s[first] >= stay_s:
                    stays[count, 0], stays[count, 1], stays[count, 2], stays[count, 3] = (
                        first,
                        record - 1,
                        typical,
                        until,
                    )
                    count += 1
                first, typical, votes = record, record, 1
            elif votes == 0:  # The Boyer-Moore majority vote.
                typical, votes = record, 1
            else:
                votes += 1 if lon[record] == lon[typical] and lat[record] == lat[typical] else -1
    return stays[:count].copy()
