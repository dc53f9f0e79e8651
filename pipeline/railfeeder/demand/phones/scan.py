"""Go through the parts of the records once, and keep everything that the demand is made from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats, Ints
from railfeeder.config.demand import Detection
from railfeeder.demand.phones.days import days_to_average, on_service_days, records_by_day
from railfeeder.demand.phones.estimate.anchors import PhoneTracks
from railfeeder.demand.phones.estimate.evidence import Evidence, gather_evidence
from railfeeder.demand.phones.projection import from_site_m
from railfeeder.demand.phones.quality import RecordCounts, count_records
from railfeeder.demand.phones.split import Records, local_s
from railfeeder.demand.phones.stays import Stays, clean_records, find_stays
from railfeeder.io.files import atomic_write
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.sites.model import Sites

SWAPPED = "records that would be round the stations with longitude and latitude swapped"
CELL_MARGIN_M = 2000
"""Towers this far beyond the catchments are kept, since their cells may reach into a catchment."""


@dataclass(frozen=True)
class RecordScan:
    """What was found in some or all of the records. It holds data about single devices."""

    evidence: Evidence
    cells: Floats
    """The distinct positions seen round the stations, which stand for the towers."""
    days: pd.Series
    """The number of records in the hours of service, by day since 1970."""
    counts: RecordCounts
    diagnostics: StageDiagnostics

    def save(self, path: Path) -> None:
        arrays = {f"evidence.{name}": value for name, value in vars(self.evidence).items()}
        arrays |= {"cells": self.cells, "days": np.array([self.days.index, self.days], dtype=np.int64)}
        arrays |= {"diagnostics": self.diagnostics.model_dump_json(), "counts": self.counts.model_dump_json()}
        with atomic_write(path) as scratch, scratch.open("wb") as file:
            np.savez(file, **arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as arrays:
            days, records = arrays["days"]
            return cls(
                Evidence(*(arrays[f"evidence.{field.name}"] for field in fields(Evidence))),
                arrays["cells"],
                pd.Series(records, days),
                RecordCounts.model_validate_json(str(arrays["counts"])),
                StageDiagnostics.model_validate_json(str(arrays["diagnostics"])),
            )


def scan_records(
    parts: Iterable[Records],
    sites: Sites,
    timetable: Timetable,
    detection: Detection,
    diagnostics: StageDiagnostics,
    workers: int = 1,
) -> RecordScan:
    """Clean each part's records, find their stays, and weigh each resident's journeys as rail or road."""
    scans = []
    area = sites.area(CELL_MARGIN_M)
    for raw in parts:
        records = clean_records(raw, detection, diagnostics)
        stays = find_stays(records, detection)
        clock_s = local_s(records.time_s, timetable.timezone)
        day, time_s = on_service_days(clock_s, timetable.service)
        by_day = records_by_day(day, time_s, timetable.service)
        # Each part is a large random sample of the devices, so it picks the same days as all the records would.
        days, _ = days_to_average(by_day, timetable)
        tracks, device_ids = _phone_tracks(records, day, time_s, stays, sites, detection)
        evidence = gather_evidence(tracks, device_ids, days, sites, timetable, detection, workers)

        inside = area.covers(records.lon, records.lat)
        diagnostics.count("records round the stations", inside.sum())
        diagnostics.count(SWAPPED, (area.covers(records.lat, records.lon) & ~inside).sum())
        cells = _distinct_positions(np.stack([records.lon[inside], records.lat[inside]], axis=1))
        counts = count_records(records, clock_s, stays, detection)
        scans.append(RecordScan(evidence, cells, by_day, counts, StageDiagnostics(what="")))
    return replace(merge_scans(scans), diagnostics=diagnostics)


def merge_scans(scans: Sequence[RecordScan]) -> RecordScan:
    """Join the scans of several parts or jobs. No device may be in two of them."""
    diagnostics = StageDiagnostics(what="phone records")
    for scan in scans:
        diagnostics.add(scan.diagnostics)
    return RecordScan(
        Evidence.concatenate([scan.evidence for scan in scans]),
        _distinct_positions(np.concatenate([np.zeros((0, 2)), *(scan.cells for scan in scans)])),
        pd.concat([pd.Series([], dtype=np.int64), *(scan.days for scan in scans)]).groupby(level=0).sum(),
        sum((scan.counts for scan in scans), RecordCounts()),
        diagnostics,
    )


def _distinct_positions(lonlat: Floats) -> Floats:
    """Hashing pairs as complex numbers is much quicker than sorting rows."""
    pairs = np.sort(pd.unique(np.round(lonlat[:, 0], 5) + 1j * np.round(lonlat[:, 1], 5)))
    return np.stack([pairs.real, pairs.imag], axis=1)


def _phone_tracks(
    records: Records, day: Ints, time_s: Floats, stays: Stays, sites: Sites, detection: Detection
) -> tuple[PhoneTracks, Ints]:
    """Return the records with their devices numbered from 0, and the hashed id of each number."""
    device, device_ids = pd.factorize(records.device)
    is_lasting = records.time_s[stays.last] - records.time_s[stays.first] >= detection.stay_min * 60
    stays_begun = np.zeros(len(device) + 1, np.int64)
    stays_begun[stays.first[is_lasting]] += 1
    stays_begun[stays.last[is_lasting] + 1] -= 1
    x_m, y_m = from_site_m(sites.stations[0], records.lon, records.lat)
    return PhoneTracks(device, day, time_s, x_m, y_m, in_lasting_stay=np.cumsum(stays_begun[:-1]) > 0), device_ids
