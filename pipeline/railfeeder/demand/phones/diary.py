"""`railfeeder stays`: list stays and trips from the records alone. Devices are numbered, but this is personal data."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from railfeeder.common.errors import InputError
from railfeeder.common.geo import distance_m
from railfeeder.common.words import counted
from railfeeder.config.base import FILE_TAG, File, Section, Timezone
from railfeeder.config.demand import Detection, Files, RecordFormat
from railfeeder.demand.phones.quality import RecordCounts, count_records, record_quality
from railfeeder.demand.phones.split import Records, local_s, read_parts, require_usable, split_records
from railfeeder.demand.phones.stays import Stays, clean_records, find_stays
from railfeeder.io.files import atomic_write
from railfeeder.io.stored import StageDiagnostics

LEAST_TRIP_S = 60
_TOO_QUICK = "changes of place that were too quick to be trips"
_STAY_COLUMNS = ("device", "start", "end", "last_seen", "lon", "lat", "records")
_TRIP_COLUMNS = ("device", "last_seen", "arrived_by", "from_lon", "from_lat", "to_lon", "to_lat")


class DiarySettings(Section):
    """The settings of `railfeeder stays`."""

    records: Files
    towers: File | None
    timezone: Timezone
    format: RecordFormat
    detection: Detection


def diary_settings(
    records: Sequence[Path], towers: Path | None, timezone: str, changes: Sequence[str]
) -> DiarySettings:
    """Check the command's arguments. `changes` are like `columns.cell=3`, `columns.cell=lac,ci` and `stay_m=500`."""
    content: dict[str, Any] = {
        "records": records,
        "towers": towers,
        "timezone": timezone,
        "format": {},
        "detection": {},
    }
    for change in changes:
        key, _, value = change.partition("=")
        name, _, inner = key.partition(".")
        section = content["format" if name in RecordFormat.model_fields else "detection"]
        if inner:
            is_list = inner == "cell" and "," in value
            columns = value.strip("[]").replace(" ", "").split(",") if is_list else value
            section[name] = dict(section.get(name) or {}) | {inner: columns}
        else:
            section[name] = value
    try:
        return DiarySettings.model_validate(content)
    except ValidationError as error:
        keys = (".".join(str(part) for part in fault["loc"] if part != FILE_TAG) for fault in error.errors())
        causes = (fault["msg"].removeprefix("Value error, ") for fault in error.errors())
        raise InputError("\n".join(map("{}: {}".format, keys, causes))) from None


def stays_by_part(
    settings: DiarySettings, diagnostics: StageDiagnostics
) -> Iterator[tuple[pd.DataFrame, RecordCounts]]:
    """Yield the stays and the counts of each part of the records, with devices numbered from 1 across all parts."""
    devices = 0
    with tempfile.TemporaryDirectory() as scratch:
        for towers in split_records(settings.records, settings.towers, settings.format, Path(scratch) / "parts"):
            diagnostics.warnings += towers.warnings
        for part in read_parts(Path(scratch) / "parts", settings.format, settings.timezone, diagnostics):
            records = clean_records(part, settings.detection, diagnostics)
            stays = find_stays(records, settings.detection)
            table = _stay_table(records, stays, settings)
            numbers, distinct = pd.factorize(table.device)
            counts = count_records(records, local_s(records.time_s, settings.timezone), stays, settings.detection)
            yield table.assign(device=numbers + devices + 1), counts
            devices += len(distinct)


def _stay_table(records: Records, stays: Stays, settings: DiarySettings) -> pd.DataFrame:
    times_s = (records.time_s[stays.first], stays.end_s, records.time_s[stays.last])
    times = (pd.to_datetime(np.floor(time_s), unit="s", utc=True).tz_convert(settings.timezone) for time_s in times_s)
    place = records.lon[stays.typical].round(6), records.lat[stays.typical].round(6)
    return pd.DataFrame(
        dict(
            zip(_STAY_COLUMNS, (records.device[stays.first], *times, *place, stays.last - stays.first + 1), strict=True)
        )
    )


def trips_between(stays: pd.DataFrame, detection: Detection, diagnostics: StageDiagnostics) -> pd.DataFrame:
    """Return a trip from each stay to the device's next, except over a long silence or at an impossible speed."""
    origin, destination = stays.iloc[:-1].reset_index(drop=True), stays.iloc[1:].reset_index(drop=True)
    joined = (origin.device == destination.device) & (
        destination.start - origin.end <= pd.Timedelta(minutes=detection.gap_min)
    )
    apart_m = distance_m(
        origin.lon.to_numpy(), origin.lat.to_numpy(), destination.lon.to_numpy(), destination.lat.to_numpy()
    )
    joined &= apart_m > 0
    least_s = np.maximum(LEAST_TRIP_S, apart_m / (detection.jump_kph / 3.6))
    possible = (destination.start - origin.last_seen).dt.total_seconds() >= least_s
    diagnostics.count(_TOO_QUICK, (joined & ~possible).sum())
    columns = (
        origin.device,
        origin.last_seen,
        destination.start,
        origin.lon,
        origin.lat,
        destination.lon,
        destination.lat,
    )
    return pd.DataFrame(dict(zip(_TRIP_COLUMNS, columns, strict=True)))[joined & possible]


def write_diary(settings: DiarySettings, folder: Path) -> list[str]:
    """Write `stays.csv` and `trips.csv`, and return lines that report the results and the records' quality."""
    diagnostics = StageDiagnostics(what="phone records")
    counts = RecordCounts()
    trips = 0
    with atomic_write(folder / "stays.csv") as stays_path, atomic_write(folder / "trips.csv") as trips_path:
        stays_path.write_text(",".join(_STAY_COLUMNS) + "\n", encoding="utf-8")
        trips_path.write_text(",".join(_TRIP_COLUMNS) + "\n", encoding="utf-8")
        for stays, part_counts in stays_by_part(settings, diagnostics):
            between = trips_between(stays, settings.detection, diagnostics)
            stays.to_csv(stays_path, mode="a", header=False, index=False)
            between.to_csv(trips_path, mode="a", header=False, index=False)
            counts += part_counts
            trips += len(between)
        require_usable(diagnostics)
    quality = record_quality(counts)
    found = f"{counted(counts.stays, 'stay')} and {counted(trips, 'trip')}"
    lines = [f"{found} from {diagnostics.read:,.0f} records are in {folder}."]
    lines += [f"Dropped {count:,.0f}: {reason}." for reason, count in diagnostics.dropped.items()]
    if _TOO_QUICK in diagnostics.facts:
        lines.append(f"Left out {diagnostics.facts[_TOO_QUICK]:,.0f} {_TOO_QUICK}.")
    return [*lines, *(f"{name}: {value}." for name, value in quality.figures), *diagnostics.warnings, *quality.warnings]
