"""Go through parts of the records once, and keep all that the demand is made from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats, Ints
from railfeeder.config.demand import Detection
from railfeeder.demand.phones.counted import COLUMNS, count_trips, no_trips
from railfeeder.demand.phones.days import days_to_average, on_service_days, records_by_day
from railfeeder.demand.phones.estimate.anchors import Track
from railfeeder.demand.phones.estimate.evidence import Evidence, gather_evidence
from railfeeder.demand.phones.frame import from_site_m
from railfeeder.demand.phones.quality import RecordCounts, count_records
from railfeeder.demand.phones.split import Records, local_s
from railfeeder.demand.phones.stays import Stays, clean, find_stays
from railfeeder.io.files import atomic_write
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Sites

SWAPPED = "records that would be round the stations with longitude and latitude swapped"
CELL_MARGIN_M = 2000


@dataclass(frozen=True)
class RecordScan:
    """What one job found in its share of the records. It is about single devices."""

    trips: pd.DataFrame
    """Those that are seen one by one, as `count_trips` gives them. Empty if the riders are to be estimated."""
    evidence: Evidence
    """Empty unless the riders are to be estimated."""
    cells: Floats
    """The distinct positions seen round the stations."""
    days: pd.Series
    """Records in the hours of service, by day since 1970."""
    counts: RecordCounts
    diagnostics: StageDiagnostics

    def save(self, path: Path) -> None:
        arrays = {f"trips.{name}": self.trips[name].to_numpy() for name in COLUMNS}
        arrays |= {f"evidence.{name}": value for name, value in vars(self.evidence).items()}
        arrays |= {"cells": self.cells, "days": np.array([self.days.index, self.days], dtype=np.int64)}
        with atomic_write(path) as scratch, scratch.open("wb") as file:
            np.savez(
                file, diagnostics=self.diagnostics.model_dump_json(), counts=self.counts.model_dump_json(), **arrays
            )

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as arrays:
            return cls(
                pd.DataFrame({name: arrays[f"trips.{name}"] for name in COLUMNS}),
                Evidence(*(arrays[f"evidence.{key.name}"] for key in fields(Evidence))),
                arrays["cells"],
                pd.Series(arrays["days"][1], arrays["days"][0]),
                RecordCounts.model_validate_json(str(arrays["counts"])),
                StageDiagnostics.model_validate_json(str(arrays["diagnostics"])),
            )


def _distinct(lonlat: Floats) -> Floats:
    pairs = np.sort(pd.unique(np.round(lonlat[:, 0], 5) + 1j * np.round(lonlat[:, 1], 5)))
    return np.stack([pairs.real, pairs.imag], axis=1)


def merge_scans(parts: Sequence[RecordScan]) -> RecordScan:
    """Join what several parts or jobs found. No device may be in two of them."""
    diagnostics = StageDiagnostics(what="phone records")
    for part in parts:
        diagnostics.add(part.diagnostics)
    return RecordScan(
        pd.concat([no_trips(), *(part.trips for part in parts)], ignore_index=True),
        Evidence.joined([part.evidence for part in parts]),
        _distinct(np.concatenate([np.zeros((0, 2)), *(part.cells for part in parts)])),
        pd.concat([pd.Series([], dtype=np.int64), *(part.days for part in parts)]).groupby(level=0).sum(),
        sum((part.counts for part in parts), RecordCounts()),
        diagnostics,
    )


def scan_records(
    parts: Iterable[Records],
    sites: Sites,
    timetable: Timetable,
    detection: Detection,
    diagnostics: StageDiagnostics,
    workers: int = 1,
) -> RecordScan:
    """Clean each part's records, find its stays, and from them its trips and its evidence."""
    found, area = [], sites.area(CELL_MARGIN_M)
    for raw in parts:
        records = clean(raw, detection, diagnostics)
        stays, clock_s = find_stays(records, detection), local_s(records.time_s, timetable.timezone)
        day, time_s = on_service_days(clock_s, timetable.service)
        by_day, evidence, trips = records_by_day(day, time_s, timetable.service), Evidence.empty(), no_trips()
        if detection.trips == "estimate":
            # Parts are large and hold devices by chance, so each finds the same days as the whole would.
            days, _ = days_to_average(by_day, timetable)
            track, ids = _track(records, day, time_s, stays, sites, detection)
            evidence = gather_evidence(track, ids, days, sites, timetable, detection, workers)
        else:
            trips = count_trips(records, clock_s, stays, sites, timetable, detection)
        inside = area.covers(records.lon, records.lat)
        diagnostics.count("records round the stations", inside.sum())
        diagnostics.count(SWAPPED, (area.covers(records.lat, records.lon) & ~inside).sum())
        cells = _distinct(np.stack([records.lon[inside], records.lat[inside]], axis=1))
        counts = count_records(records, clock_s, stays, detection)
        found.append(RecordScan(trips, evidence, cells, by_day, counts, StageDiagnostics(what="")))
    return replace(merge_scans(found), diagnostics=diagnostics)


def _track(
    records: Records, day: Ints, time_s: Floats, stays: Stays, sites: Sites, detection: Detection
) -> tuple[Track, Ints]:
    """Return the records with their devices numbered, and each number's id."""
    number, ids = pd.factorize(records.device)
    lasts = records.time_s[stays.last] - records.time_s[stays.first] >= detection.stay_min * 60
    edges = np.zeros(len(number) + 1, np.int64)
    edges[stays.first[lasts]] += 1
    edges[stays.last[lasts] + 1] -= 1
    x_m, y_m = from_site_m(sites.stations[0], records.lon, records.lat)
    return Track(number, day, time_s, x_m, y_m, np.cumsum(edges[:-1]) > 0), ids
