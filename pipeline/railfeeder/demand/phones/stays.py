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
    """Ranges of records. A stay lasts from its first record until the next one after it, or its own last."""

    first: Ints
    last: Ints
    usual: Ints
    """A record at the position seen most."""
    end_s: Floats


def device_bounds(records: Records) -> Ints:
    """Return where each device's records start, and the end of the last."""
    return np.append(np.flatnonzero(np.diff(records.device, prepend=-1)), len(records.device))


def clean(records: Records, detection: Detection, diagnostics: StageDiagnostics) -> Records:
    """Drop duplicates and jumps out and back, and put a phone that flips between towers (ping-pong) where it was."""
    lon, lat = records.lon.copy(), records.lat.copy()
    fate = _clean(
        device_bounds(records),
        records.time_s,
        lon,
        lat,
        detection.flip_min * 60,
        detection.flip_m,
        detection.jump_kph / 3.6,
    )
    counts = np.bincount(fate, minlength=4)
    diagnostics.drop("duplicate", counts[DUPLICATE])
    diagnostics.drop("a jump out and back", counts[JUMP])
    diagnostics.count("flips moved back to their tower", counts[FLIP])
    diagnostics.kept += int(counts[KEPT] + counts[FLIP])
    kept = (fate == KEPT) | (fate == FLIP)
    return Records(records.device[kept], records.time_s[kept], lon[kept], lat[kept])


def find_stays(records: Records, detection: Detection) -> Stays:
    """Slide along each device's records, after Li et al. (2008), as trackintel does."""
    limits = detection.stay_m, detection.stay_min * 60, detection.gap_min * 60
    first, last, usual, until = _stays(device_bounds(records), records.time_s, records.lon, records.lat, *limits).T
    return Stays(first.copy(), last.copy(), usual.copy(), records.time_s[until])


@compiled
def _apart_m(lon: Floats, lat: Floats, a: int, b: int) -> float:
    if lon[a] == lon[b] and lat[a] == lat[b]:
        return 0.0
    return DEGREE_M * math.hypot((lon[a] - lon[b]) * math.cos(math.radians((lat[a] + lat[b]) / 2)), lat[a] - lat[b])


@compiled
def _clean(
    bounds: Ints, time_s: Floats, lon: Floats, lat: Floats, flip_s: float, flip_m: float, jump_mps: float
) -> Ints:
    fate = np.zeros(len(time_s), np.int64)
    for device in range(len(bounds) - 1):
        before, end = bounds[device], bounds[device + 1]
        for at in range(before + 1, end):
            if time_s[at] == time_s[at - 1]:
                fate[at] = DUPLICATE
        for at in range(before + 1, end):
            if fate[at] == DUPLICATE:
                continue
            away_m = _apart_m(lon, lat, before, at)
            after = at + 1
            while after < end and fate[after] == DUPLICATE:
                after += 1
            if flip_s > 0 and away_m > flip_m:
                too_fast = away_m > jump_mps * (time_s[at] - time_s[before])
                back = after < end and _apart_m(lon, lat, before, after) < (away_m / 2 if too_fast else flip_m / 2)
                if (too_fast and after == end) or (back and (too_fast or time_s[after] - time_s[before] <= 2 * flip_s)):
                    fate[at] = JUMP
                    continue
            elif (
                flip_s > 0
                and away_m > SAME_PLACE_M
                and _returns(time_s, lon, lat, before, at, after, end, flip_s, flip_m)
            ):
                fate[at], lon[at], lat[at] = FLIP, lon[before], lat[before]
            before = at
    return fate


@compiled
def _returns(
    time_s: Floats, lon: Floats, lat: Floats, before: int, at: int, after: int, end: int, flip_s: float, flip_m: float
) -> bool:
    """Tell whether a phone is back at its last tower by the next record, or soon after without going far."""
    for later in range(after, end):
        apart_m = _apart_m(lon, lat, before, later)
        if apart_m > flip_m or (later > after and time_s[later] - time_s[at] > flip_s):
            return False
        if apart_m <= SAME_PLACE_M:
            return True
    return False


@compiled
def _stays(bounds: Ints, time_s: Floats, lon: Floats, lat: Floats, stay_m: float, stay_s: float, gap_s: float) -> Ints:
    stays = np.empty((len(time_s), 4), np.int64)
    count = 0
    for device in range(len(bounds) - 1):
        first, end = bounds[device], bounds[device + 1]
        usual, votes = first, 1
        for at in range(first + 1, end + 1):
            silent = at < end and time_s[at] - time_s[at - 1] > gap_s
            if at == end or silent or _apart_m(lon, lat, first, at) >= stay_m:
                until = min(at, end - 1)
                if not silent and time_s[until] - time_s[first] >= stay_s:
                    stays[count, 0], stays[count, 1], stays[count, 2], stays[count, 3] = first, at - 1, usual, until
                    count += 1
                first, usual, votes = at, at, 1
            elif votes == 0:  # A running majority vote.
                usual, votes = at, 1
            else:
                votes += 1 if lon[at] == lon[usual] and lat[at] == lat[usual] else -1
    return stays[:count].copy()
