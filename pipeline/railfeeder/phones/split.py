"""Stream record files into parts that each hold whole devices, so that memory does not follow file size."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from railfeeder.arrays import Floats, Ints
from railfeeder.config.demand import RecordFormat
from railfeeder.errors import InputError
from railfeeder.jit import all_cores
from railfeeder.phones.datum import to_wgs84
from railfeeder.phones.sources import Source, quoted, quoted_path, read_towers, record_columns
from railfeeder.stored import Tally

PART_BYTES = 50_000_000
MAX_PARTS = 1000
MEMORY_LIMIT = "1GB"
FAULTS = ("", "more cells than the header", "no device", "unreadable time", "unknown cell", "no usable position")
_TWO_WAY_DATE = r"'^(\d\d?)[-/.](\d\d?)[-/.]\d'"
_CLOCKS = ("%H:%M:%S", "%H:%M", "%H:%M:%S.%f", "%I:%M:%S %p", "%I:%M %p")


@dataclass(frozen=True)
class Records:
    """Sightings in order of device and time. Devices are hashes of their ids."""

    device: Ints
    time_s: Floats
    """Since the Unix epoch."""
    lon: Floats
    lat: Floats


def _connect(scratch: str, workers: int) -> duckdb.DuckDBPyConnection:
    database = duckdb.connect(config={"threads": workers, "memory_limit": MEMORY_LIMIT, "temp_directory": scratch})
    database.execute("SET TimeZone = 'UTC'; SET preserve_insertion_order = false; SET enable_progress_bar = false")
    return database


def split_records(
    paths: Sequence[Path], towers: Path | None, layout: RecordFormat, folder: Path, workers: int | None = None
) -> list[Tally]:
    """Write the parts into `folder`, and return the account of the tower table."""
    sources = [Source(path, record_columns(layout, by_cell=towers is not None)) for path in paths]
    parts = min(sum(source.unpacked_bytes for source in sources) // PART_BYTES + 1, MAX_PARTS)
    tally = Tally(what="towers")
    with tempfile.TemporaryDirectory() as scratch, _connect(scratch, workers or all_cores()) as database:
        if towers:
            database.register("towers", read_towers(towers, layout, tally))
        database.execute(f"SET partitioned_write_max_open_files = {MAX_PARTS}")
        for directly in (True, False):
            selects = [
                source.select(Path(scratch) / f"{at}.csv", directly=directly) for at, source in enumerate(sources)
            ]
            raw = f"(SELECT * FROM ({' UNION ALL '.join(selects)}) WHERE device <> '' OR time <> '')"
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            try:
                order = layout.date_order or _date_order(database, raw, selects, paths[0])
                database.execute(
                    f"COPY ({_typed(raw, order, parts, by_cell=towers is not None)}) TO {quoted(folder)} "
                    "(FORMAT parquet, PARTITION_BY part, ROW_GROUP_SIZE 16384, OVERWRITE_OR_IGNORE)"
                )
            except (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.NotImplementedException):
                continue  # Stray quotes or bytes: rewrite the files line by line.
            except duckdb.Error as error:  # Its text may quote a row.
                raise InputError(
                    f"{paths[0]}: could not be split ({type(error).__name__}). Check the free disk."
                ) from None
            return [tally] if towers else []
    raise InputError(f"{paths[0]}: the records cannot be read as a table. Save them as CSV or Parquet.")


def _date_order(database: duckdb.DuckDBPyConnection, raw: str, selects: list[str], path: Path) -> str | None:
    """Tell day from month where any date in the records settles it."""
    heads = (f"SELECT 1 FROM ({select} LIMIT 100) WHERE regexp_matches(time, {_TWO_WAY_DATE})" for select in selects)
    if not any(database.execute(head).fetchall() for head in heads):
        return None
    fields = (f"max(TRY_CAST(regexp_extract(time, {_TWO_WAY_DATE}, {group}) AS INT))" for group in (1, 2))
    first, second = database.execute(f"SELECT {', '.join(fields)} FROM {raw}").fetchall()[0]
    if (first > 12) == (second > 12):
        raise InputError(
            f"{path}: dates such as {first:02}/{second:02} could be day first or month first. Which are they? "
            "Set demand.format.date_order to day_first or month_first."
        )
    return "day_first" if first > 12 else "month_first"


def _typed(raw: str, date_order: str | None, parts: int, *, by_cell: bool) -> str:
    """Return the query that hashes devices, reads times and finds positions. `local` marks a time with no offset."""
    dates = {"day_first": "%d/%m", "month_first": "%m/%d", None: ""}[date_order]
    written = [f"{dates}/{year} {clock}" for year in ("%y", "%Y") for clock in _CLOCKS if dates]
    written += [f"%Y/%m/%d {clock}" for clock in _CLOCKS]
    slashed = r"regexp_replace(replace(time, ',', ''), '^(\d+)[-.](\d+)[-.]', '\1/\2/')"
    position = (
        "towers.lon, towers.lat, towers.cell IS NULL AS unknown FROM "
        f"{raw} AS raw LEFT JOIN towers ON towers.cell = if(ends_with(raw.cell, '.0'), raw.cell[:-3], raw.cell)"
        if by_cell
        else "TRY_CAST(replace(lon, ',', '.') AS DOUBLE) AS lon, TRY_CAST(replace(lat, ',', '.') AS DOUBLE) AS lat, "
        f"false AS unknown FROM {raw}"
    )
    return rf"""
        WITH placed AS (
            SELECT device, time, spilled, TRY_CAST(replace(time, ',', '.') AS DOUBLE) AS number, {position}
        ), kinds AS (
            SELECT *, CASE
                WHEN number IS NULL THEN if(regexp_matches(time, ':\d\d.*(Z|UTC|[+-]\d\d(:?\d\d)?)$'), 1, 2)
                WHEN number BETWEEN 1.9e13 AND 2.1e13 OR number BETWEEN 1.9e11 AND 2.1e11 THEN 3
                WHEN number BETWEEN 3e4 AND 8e4 THEN 4 ELSE 5 END AS kind
            FROM placed
        ), timed AS (
            SELECT *, kind IN (2, 3, 4) AS local, CASE kind
                WHEN 1 THEN epoch(TRY_CAST(time AS TIMESTAMPTZ))
                WHEN 2 THEN epoch(CASE WHEN time LIKE '____-%:__' THEN TRY_CAST(time AS TIMESTAMP)
                    ELSE coalesce(try_strptime({slashed}, [{", ".join(map(quoted, written))}]),
                                  if(time LIKE '____-%:%', TRY_CAST(time AS TIMESTAMP), NULL)) END)
                WHEN 3 THEN epoch(try_strptime(rpad(number::BIGINT::VARCHAR, 14, '0'), '%Y%m%d%H%M%S'))
                WHEN 4 THEN round((number - 25569) * 86400)
                ELSE number / CASE WHEN number > 1e17 THEN 1e9 WHEN number > 1e14 THEN 1e6
                                   WHEN number > 1e11 THEN 1e3 ELSE 1 END END AS time_s
            FROM kinds
        )
        SELECT CAST(hash(device) >> 1 AS BIGINT) AS device, time_s, local, lon, lat, hash(device) % {parts} AS part,
            CAST(CASE WHEN spilled THEN 1 WHEN coalesce(device, '') = '' THEN 2
                WHEN NOT coalesce(time_s BETWEEN 6e8 AND 4e9, false) THEN 3 WHEN unknown THEN 4
                WHEN NOT coalesce(abs(lon) <= 180 AND abs(lat) <= 90 AND (lon <> 0 OR lat <> 0), false) THEN 5
                ELSE 0 END AS TINYINT) AS fault
        FROM timed"""


def read_parts(
    folder: Path, datum: str, timezone: str, tally: Tally, shard: tuple[int, int] = (0, 1)
) -> Iterator[Records]:
    """Yield the usable records part by part. `shard` is (this job's number, how many jobs share the parts)."""
    for part in sorted(folder.glob("part=*"))[shard[0] :: shard[1]]:
        with tempfile.TemporaryDirectory() as scratch, _connect(scratch, all_cores()) as database:
            source = f"read_parquet([{', '.join(map(quoted_path, part.iterdir()))}], hive_partitioning = false)"
            for fault, count in database.execute(
                f"SELECT fault, count(*) FROM {source} GROUP BY 1 ORDER BY 1"
            ).fetchall():
                tally.read += count
                tally.drop(FAULTS[fault], count if fault else 0)
            query = f"SELECT device, time_s, local, lon, lat FROM {source} WHERE fault = 0 ORDER BY device, time_s, lon, lat"
            device, time_s, local, lon, lat = map(np.asarray, database.execute(query).fetchnumpy().values())
        if local.any():
            time_s[local] -= _offsets_s(time_s[local], timezone, local=True)
            if (np.diff(time_s)[np.diff(device) == 0] < 0).any():
                order = np.lexsort((time_s, device))
                device, time_s, lon, lat = device[order], time_s[order], lon[order], lat[order]
        yield Records(device, time_s, *to_wgs84(lon, lat, datum))


def require_usable(tally: Tally) -> None:
    if tally.read and not tally.kept:
        causes = ", ".join(f"{count:,.0f} with {reason}" for reason, count in tally.dropped.items())
        raise InputError(f"demand.records: no record can be used ({causes}). Check demand.format and the tower table.")


def local_s(time_s: Floats, timezone: str) -> Floats:
    """Return what the wall clock showed, as seconds since it showed the start of 1970."""
    return time_s + _offsets_s(time_s, timezone, local=False)


def _offsets_s(time_s: Floats, timezone: str, *, local: bool) -> Floats:
    """Return the zone's lead on UTC. In the hour that the clocks repeat, a local time is taken as the first."""
    quarter, starts_s = pd.factorize(time_s // 900 * 900)  # Clocks change only on a quarter of an hour.
    stamps = pd.to_datetime(starts_s, unit="s")
    if local:
        zoned = stamps.tz_localize(timezone, ambiguous=np.ones(len(stamps), dtype=bool), nonexistent="shift_forward")
    else:
        zoned = stamps.tz_localize("UTC").tz_convert(timezone)
    return np.asarray((zoned.tz_localize(None) - zoned.tz_convert(None)).total_seconds()[quarter])
