"""Stream record files into parts that each hold whole devices, so that memory does not follow file size."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.errors import InputError
from railfeeder.common.jit import all_cores
from railfeeder.config.demand import RecordFormat
from railfeeder.io.sql import quoted
from railfeeder.io.stored import Tally
from railfeeder.phones.datum import to_wgs84
from railfeeder.phones.sources import Source, read_towers, record_columns

PART_BYTES = 50_000_000
MAX_PARTS = 1000
BATCH_VECTORS = 256
"""DuckDB hands over this many times 2,048 rows at once."""
MEMORY_LIMIT = "1GB"
FAULTS = ("", "more cells than the header", "no device", "unreadable time", "unknown cell", "no usable position")
_ROW = np.dtype({"names": ["device", "time_s", "lon", "lat", "local", "fault"], "formats": list("qddd?b")})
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
    database.execute("SET streaming_buffer_size = '50MB'")
    # Not knowing a text file's length, the planner would build the join's table from the records and not the towers.
    database.execute("SET disabled_optimizers = 'join_order, build_side_probe_side'")
    return database


def split_records(
    paths: Sequence[Path], towers: Path | None, layout: RecordFormat, folder: Path, workers: int | None = None
) -> list[Tally]:
    """Write the parts into `folder`, and return the account of the tower table."""
    sources = [Source(path, record_columns(layout, by_cell=towers is not None)) for path in paths]
    parts = min(sum(source.unpacked_bytes for source in sources) // PART_BYTES + 1, MAX_PARTS)
    tally = Tally(what="towers")
    folder.parent.mkdir(parents=True, exist_ok=True)
    # A rewritten file still holds ids, so it goes beside the parts, where the next run clears up after a killed one.
    with (
        tempfile.TemporaryDirectory(dir=folder.parent) as scratch,
        _connect(scratch, workers or all_cores()) as database,
    ):
        if towers:
            database.register("towers", read_towers(towers, layout, tally))
        for directly in (True, False):
            selects = [
                source.select(Path(scratch) / f"{at}.csv", directly=directly) for at, source in enumerate(sources)
            ]
            raw = f"(SELECT * FROM ({' UNION ALL '.join(selects)}) WHERE device <> '' OR time <> '')"
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            try:
                order = layout.date_order or _date_order(database, raw, selects, paths[0])
                _write_parts(database.execute(_typed(raw, order, by_cell=towers is not None)), parts, folder)
            except (duckdb.IOException, duckdb.OutOfMemoryException, OSError) as error:  # Its text may quote a row.
                cause = f"could not be read or split ({type(error).__name__})"
                raise InputError(f"{paths[0]}: {cause}. Check that the files are whole, and the free disk.") from None
            except duckdb.Error:
                continue  # Stray quotes or bytes: rewrite the files line by line.
            return [tally] if towers else []
    raise InputError(f"{paths[0]}: the records cannot be read as a table. Save them as CSV or Parquet.")


def _write_parts(result: duckdb.DuckDBPyConnection, parts: int, folder: Path) -> None:
    """Append each batch to the parts' files."""
    while len(batch := result.fetch_df_chunk(BATCH_VECTORS)):
        rows = np.empty(len(batch), _ROW)
        for name in batch:
            rows[name] = batch[name]
        part = (rows["device"] % parts).astype(np.uint16)
        order = np.argsort(part, kind="stable")
        for number, own in enumerate(np.split(order, np.searchsorted(part[order], np.arange(1, parts)))):
            with (folder / f"{number}.rows").open("ab") as file:
                file.write(rows.take(own).data)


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


def _typed(raw: str, date_order: str | None, *, by_cell: bool) -> str:
    """Return the query that hashes devices, reads times and finds positions. `local` marks a time with no offset."""
    dates = {"day_first": "%d/%m", "month_first": "%m/%d", None: ""}[date_order]
    written = [f"{dates}/{year} {clock}" for year in ("%y", "%Y") for clock in _CLOCKS if dates]
    written += [f"{date} {clock}" for date in ("%Y/%m/%d", "%d %b %Y", "%d-%b-%Y") for clock in _CLOCKS]
    written += ["%Y%m%dT%H%M%S", "%Y%m%d %H:%M:%S"]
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
                WHEN 1 THEN epoch(TRY_CAST(regexp_replace(time, ' ([+-]\d)', '\1') AS TIMESTAMPTZ))
                WHEN 2 THEN epoch(CASE WHEN time LIKE '____-%:__' THEN TRY_CAST(time AS TIMESTAMP)
                    ELSE coalesce(try_strptime({slashed}, [{", ".join(map(quoted, written))}]),
                                  if(time LIKE '____-%:%', TRY_CAST(time AS TIMESTAMP), NULL)) END)
                WHEN 3 THEN epoch(try_strptime(rpad(number::BIGINT::VARCHAR, 14, '0'), '%Y%m%d%H%M%S'))
                WHEN 4 THEN round((number - 25569) * 86400)
                ELSE number / CASE WHEN number > 1e17 THEN 1e9 WHEN number > 1e14 THEN 1e6
                                   WHEN number > 1e11 THEN 1e3 ELSE 1 END END AS time_s
            FROM kinds
        )
        SELECT CAST(hash(device) >> 1 AS BIGINT) AS device, coalesce(time_s, 0) AS time_s, local,
            coalesce(lon, 0) AS lon, coalesce(lat, 0) AS lat,
            CAST(CASE WHEN spilled THEN 1 WHEN coalesce(device, '') = '' THEN 2
                WHEN NOT coalesce(time_s BETWEEN 6e8 AND 4e9, false) THEN 3 WHEN unknown THEN 4
                WHEN NOT coalesce(abs(lon) <= 180 AND abs(lat) <= 90 AND (lon <> 0 OR lat <> 0), false) THEN 5
                ELSE 0 END AS TINYINT) AS fault
        FROM timed"""


def read_parts(
    folder: Path, datum: str, timezone: str, tally: Tally, shard: tuple[int, int] = (0, 1)
) -> Iterator[Records]:
    """Yield the usable records part by part. `shard` is (this job's number, how many jobs share the parts)."""
    for part in sorted(folder.glob("*.rows"))[shard[0] :: shard[1]]:
        rows = np.fromfile(part, _ROW)
        tally.read += len(rows)
        for fault, count in zip(FAULTS[1:], np.bincount(rows["fault"])[1:], strict=False):
            tally.drop(fault, count)
        usable = rows["fault"] == 0
        columns = {name: rows[name][usable] for name in ("device", "time_s", "lon", "lat")}
        local = rows["local"][usable]
        columns["time_s"][local] -= _offsets_s(columns["time_s"][local], timezone, local=True)
        with duckdb.connect() as database:
            ordered = database.from_df(pd.DataFrame(columns, copy=False)).order("device, time_s, lon, lat")
            device, time_s, lon, lat = map(np.asarray, ordered.fetchnumpy().values())
        yield Records(device, time_s, *to_wgs84(lon, lat, datum))


def require_usable(tally: Tally) -> None:
    """Raise InputError, with the causes, if records were read and none was kept."""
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
