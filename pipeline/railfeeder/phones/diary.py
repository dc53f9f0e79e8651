"""Stays, and the trips between them, from records alone. Devices are numbered, but these are still personal data."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from railfeeder.common.errors import InputError
from railfeeder.config.base import File, Section, Timezone
from railfeeder.config.demand import Detection, Files, RecordFormat
from railfeeder.io.files import replacing
from railfeeder.io.stored import Tally
from railfeeder.phones.split import Records, read_parts, require_usable, split_records
from railfeeder.phones.stays import clean, find_stays

_STAYS = ("device", "start", "end", "last_seen", "lon", "lat", "records")
_TRIPS = ("device", "last_seen", "arrived_by", "from_lon", "from_lat", "to_lon", "to_lat")


class DiarySettings(Section):
    """What `railfeeder stays` is told."""

    records: Files
    towers: File | None
    timezone: Timezone
    format: RecordFormat
    detection: Detection


def settings_from(records: Sequence[Path], towers: Path | None, timezone: str, changes: Sequence[str]) -> DiarySettings:
    """`changes` are like `columns.cell=3` and `stay_m=500`."""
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
        section[name] = dict(section.get(name) or {}) | {inner: value} if inner else value
    try:
        return DiarySettings.model_validate(content)
    except ValidationError as error:
        causes = (
            f"{'.'.join(map(str, each['loc']))}: {each['msg'].removeprefix('Value error, ')}" for each in error.errors()
        )
        raise InputError("\n".join(causes)) from None


def stays_by_part(settings: DiarySettings, tally: Tally) -> Iterator[pd.DataFrame]:
    """Yield the stays in each part of the records, with devices numbered from 1 across all parts."""
    devices = 0
    with tempfile.TemporaryDirectory() as scratch:
        split_records(settings.records, settings.towers, settings.format, Path(scratch) / "parts")
        for part in read_parts(Path(scratch) / "parts", settings.format.coordinates, settings.timezone, tally):
            stays = _stays(clean(part, settings.detection, tally), settings)
            numbers, distinct = pd.factorize(stays.device)
            yield stays.assign(device=numbers + devices + 1)
            devices += len(distinct)


def _stays(records: Records, settings: DiarySettings) -> pd.DataFrame:
    stays = find_stays(records, settings.detection)
    times_s = (records.time_s[stays.first], stays.end_s, records.time_s[stays.last])
    times = (pd.to_datetime(np.floor(own_s), unit="s", utc=True).tz_convert(settings.timezone) for own_s in times_s)
    place = records.lon[stays.usual].round(6), records.lat[stays.usual].round(6)
    return pd.DataFrame(
        dict(zip(_STAYS, (records.device[stays.first], *times, *place, stays.last - stays.first + 1), strict=True))
    )


def trips_between(stays: pd.DataFrame, gap_min: float) -> pd.DataFrame:
    """A trip joins one stay to the device's next, unless a long silence lies between them."""
    here, there = stays.iloc[:-1].reset_index(drop=True), stays.iloc[1:].reset_index(drop=True)
    joined = (here.device == there.device) & (there.start - here.end <= pd.Timedelta(minutes=gap_min))
    columns = (here.device, here.last_seen, there.start, here.lon, here.lat, there.lon, there.lat)
    return pd.DataFrame(dict(zip(_TRIPS, columns, strict=True)))[
        joined & ((here.lon != there.lon) | (here.lat != there.lat))
    ]


def write_diary(settings: DiarySettings, folder: Path) -> list[str]:
    """Write `stays.csv` and `trips.csv`, and return lines that say what was found and dropped."""
    tally, counts = Tally(what="phone records"), [0, 0]
    with replacing(folder / "stays.csv") as stays_path, replacing(folder / "trips.csv") as trips_path:
        stays_path.write_text(",".join(_STAYS) + "\n", encoding="utf-8")
        trips_path.write_text(",".join(_TRIPS) + "\n", encoding="utf-8")
        for stays in stays_by_part(settings, tally):
            for kind, (table, path) in enumerate(
                ((stays, stays_path), (trips_between(stays, settings.detection.gap_min), trips_path))
            ):
                table.to_csv(path, mode="a", header=False, index=False)
                counts[kind] += len(table)
        require_usable(tally)
    dropped = [f"Dropped {count:,.0f}: {reason}." for reason, count in tally.dropped.items()]
    return [f"{counts[0]:,} stays and {counts[1]:,} trips from {tally.read:,.0f} records are in {folder}.", *dropped]
