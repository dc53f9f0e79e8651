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
from railfeeder.demand.phones.datum import to_wgs84
from railfeeder.demand.phones.sources import RecordFile
from railfeeder.demand.phones.timestamps import TWO_WAY_DATE, parse_times_sql
from railfeeder.demand.phones.towers import Towers, key_parts, read_towers
from railfeeder.io import tables
from railfeeder.io.cells import TO_ASCII
from railfeeder.io.sql import sql_string
from railfeeder.io.stored import StageDiagnostics

PART_BYTES = 50_000_000
MAX_PARTS = 1000
BATCH_VECTORS = 256
"""DuckDB hands over this many times 2,048 rows at once."""
MEMORY_LIMIT = "1GB"
USABLE, EXTRA_CELLS, NO_DEVICE, BAD_TIME, UNKNOWN_CELL, BAD_POSITION, UNKNOWN_ZONE, SHARED_CELL = range(8)
FAULTS = {
    EXTRA_CELLS: "more cells than the header",
    NO_DEVICE: "no device",
    BAD_TIME: "unreadable time",
    UNKNOWN_CELL: "unknown cell",
    BAD_POSITION: "no usable position",
    UNKNOWN_ZONE: "a time zone that is unknown or ambiguous",
    SHARED_CELL: "a cell id that several towers share",
}
_ROW = np.dtype({"names": ["device", "time_s", "lon", "lat", "local", "fault"], "formats": list("qddd?b")})
_NO_DEVICE_WORDS = ("", "null", "none", "nan", "n/a", "unknown", "-", "-1", "\\n")
"""Stand-ins for a missing id, which would otherwise make one device of many phones. So does a long row of zeroes."""


@dataclass(frozen=True)
class Records:
    """Phone records in order of device and time. Devices are hashes of their ids."""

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
    paths: Sequence[tables.TableSource],
    towers: tables.TableSource | None,
    layout: RecordFormat,
    folder: Path,
    workers: int | None = None,
) -> list[StageDiagnostics]:
    """Write the parts into `folder`, and return any diagnostics of the tower table and the files' encodings."""
    sources = [RecordFile(tables.as_table_file(path), layout, towers is not None) for path in paths]
    parts = min(sum(source.unpacked_bytes for source in sources) // PART_BYTES + 1, MAX_PARTS)
    diagnostics = StageDiagnostics(what="towers" if towers else "record files")
    first, *others = (source.columns(diagnostics.warnings.append) for source in sources)
    names = [name for name in first if all(name in other for other in others)]
    cells = read_towers(towers, layout, key_parts(names), diagnostics) if towers else None
    folder.parent.mkdir(parents=True, exist_ok=True)
    # A rewritten file still holds ids, so it goes beside the parts, where the next run clears up after a killed one.
    with (
        tempfile.TemporaryDirectory(dir=folder.parent) as scratch,
        _connect(scratch, workers or all_cores()) as database,
    ):
        if cells:
            database.register("towers", cells.table)
        zones = [name for (name,) in database.execute("SELECT name FROM pg_timezone_names()").fetchall()]
        for directly in (True, False):
            selects = [
                source.select(names, Path(scratch) / f"{number}.csv", directly=directly)
                for number, source in enumerate(sources)
            ]
            selects = [
                f"SELECT * REPLACE ({', '.join(map(_to_ascii_sql, names))}) FROM ({select})" for select in selects
            ]
            raw = f"(SELECT * FROM ({' UNION ALL '.join(selects)}) WHERE device <> '' OR time <> '')"
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            try:
                order = layout.date_order or _date_order(database, raw, selects, sources[0].path)
                query = _parse_records_sql(raw, order, cells, zone_declared=layout.timezone is not None)
                faults = _write_parts(database.execute(query, {"zones": zones}), parts, folder)
                if towers and cells:
                    _check_cells(database, raw, cells, faults, tables.path_of(towers), diagnostics)
            except (duckdb.IOException, duckdb.OutOfMemoryException, OSError) as error:  # Its text may quote a row.
                cause = f"could not be read or split ({type(error).__name__})"
                raise InputError(f"{paths[0]}: {cause}. Check that the files are whole, and the free disk.") from None
            except duckdb.Error:
                continue  # Stray quotes or bytes: rewrite the files line by line.
            if faults[UNKNOWN_ZONE] > faults.sum() / 2:
                raise InputError(
                    f"{paths[0]}: its times end in a zone that is not known, or that stands for several, such as CST. "
                    "Which is it? Set demand.format.timezone."
                )
            return [diagnostics] if towers or diagnostics.warnings else []
    raise InputError(f"{paths[0]}: the records cannot be read as a table. Save them as CSV or Parquet.")


def _to_ascii_sql(name: str) -> str:
    """Return SQL that does to a column what `PLAIN` does to a cell. Text that is all ASCII skips the work."""
    odd, plain = sql_string("".join(map(chr, TO_ASCII))), sql_string("".join(TO_ASCII.values()))
    return f"if(strlen({name}) = length({name}), {name}, translate({name}, {odd}, {plain})) AS {name}"


def _check_cells(
    database: duckdb.DuckDBPyConnection,
    raw: str,
    towers: Towers,
    faults: Ints,
    path: Path,
    diagnostics: StageDiagnostics,
) -> None:
    """Refuse records whose cells cannot be told apart. If most cells are unknown, show an example from each file."""
    if faults[SHARED_CELL]:
        raise InputError(
            f"{path}: has towers in several areas with the same cell id, and {faults[SHARED_CELL]:,} records give such "
            "an id alone. Name the records' area column too, as `cell: [lac, ci]` in demand.format.columns."
        )
    if faults[UNKNOWN_CELL] <= faults.sum() / 2:
        return
    keyed = f"SELECT device, {towers.key_sql} AS cell FROM (FROM {raw} LIMIT 100000) AS raw"
    known = "IN (SELECT cell FROM towers)"
    query = f"SELECT mode(cell) FILTER (cell NOT {known}), avg((device {known})::INT) FROM ({keyed})"
    cell, swapped = database.execute(query).fetchall()[0]
    message = f"{path}: lacks the cells of {faults[UNKNOWN_CELL] / faults.sum():.0%} of the records. "
    if swapped and swapped > 1 / 2:  # What was read as a cell may then be a device, which is never shown.
        message += "Their devices look like its cells: check demand.format.columns."
    else:
        message += f"A record has '{cell or '':.40}', and the table has '{towers.table.cell.iloc[-1]:.40}'."
    if not faults[USABLE]:
        raise InputError(f"{message} Write them alike, or name the columns of the key in demand.format.")
    diagnostics.warnings.append(message.replace(str(path), path.name, 1))


def _write_parts(result: duckdb.DuckDBPyConnection, parts: int, folder: Path) -> Ints:
    """Append each batch to the parts' files, and count the records by fault."""
    faults = np.zeros(len(FAULTS) + 1, np.int64)
    while len(batch := result.fetch_df_chunk(BATCH_VECTORS)):
        rows = np.empty(len(batch), _ROW)
        for name in batch:
            rows[name] = batch[name]
        faults += np.bincount(rows["fault"], minlength=len(FAULTS) + 1)
        part = (rows["device"] % parts).astype(np.uint16)
        order = np.argsort(part, kind="stable")
        for number, members in enumerate(np.split(order, np.searchsorted(part[order], np.arange(1, parts)))):
            with (folder / f"{number}.rows").open("ab") as file:
                file.write(rows.take(members).data)
    return faults


def _date_order(database: duckdb.DuckDBPyConnection, raw: str, selects: list[str], path: Path) -> str | None:
    """Return whether dates are day first or month first, from any date over the 12th; or None if no date needs it."""
    heads = (f"SELECT 1 FROM ({select} LIMIT 100) WHERE regexp_matches(time, {TWO_WAY_DATE})" for select in selects)
    if not any(database.execute(head).fetchall() for head in heads):
        return None
    fields = (f"max(TRY_CAST(regexp_extract(time, {TWO_WAY_DATE}, {group}) AS INT))" for group in (1, 2))
    first, second = database.execute(f"SELECT {', '.join(fields)} FROM {raw}").fetchall()[0]
    if (first > 12) == (second > 12):
        raise InputError(
            f"{path}: dates such as {first:02}/{second:02} could be day first or month first. Which are they? "
            "Set demand.format.date_order to day_first or month_first."
        )
    return "day_first" if first > 12 else "month_first"


def _parse_records_sql(raw: str, date_order: str | None, towers: Towers | None, *, zone_declared: bool) -> str:
    """Return the query that hashes devices, reads times and finds positions."""
    if towers:
        position = (
            "towers.lon, towers.lat, towers.cell IS NULL AS unknown, towers.lon IS NULL AS shared "
            f"FROM {raw} AS raw LEFT JOIN towers ON towers.cell = {towers.key_sql}"
        )
    else:
        position = (
            "TRY_CAST(replace(lon, ',', '.') AS DOUBLE) AS lon, TRY_CAST(replace(lat, ',', '.') AS DOUBLE) AS lat, "
            f"false AS unknown, false AS shared FROM {raw}"
        )
    no_device = ", ".join(map(sql_string, _NO_DEVICE_WORDS))
    return f"""
        SELECT CAST(hash(device) >> 1 AS BIGINT) AS device, coalesce(time_s, 0) AS time_s,
            coalesce(local, false) AS local, coalesce(lon, 0) AS lon, coalesce(lat, 0) AS lat,
            CAST(CASE WHEN spilled THEN {EXTRA_CELLS}
                WHEN device IS NULL
                    OR (strlen(device) < 8 AND lower(device) IN ({no_device}))
                    OR (starts_with(device, '00000000') AND trim(device, '0-') = '') THEN {NO_DEVICE}
                WHEN NOT coalesce(time_s BETWEEN 6e8 AND 4e9, false) THEN {BAD_TIME}
                WHEN unknown_zone AND NOT {zone_declared} THEN {UNKNOWN_ZONE}
                WHEN unknown THEN {UNKNOWN_CELL} WHEN shared THEN {SHARED_CELL}
                WHEN NOT coalesce(abs(lon) <= 180 AND abs(lat) <= 90 AND (lon <> 0 OR lat <> 0), false)
                    THEN {BAD_POSITION}
                ELSE {USABLE} END AS TINYINT) AS fault
        FROM ({parse_times_sql(f"(SELECT device, time, spilled, {position})", date_order)})"""


def read_parts(
    folder: Path, layout: RecordFormat, timezone: str, diagnostics: StageDiagnostics, shard: tuple[int, int] = (0, 1)
) -> Iterator[Records]:
    """Yield the usable records part by part. `shard` is (this job's number, how many jobs share the parts)."""
    for part in sorted(folder.glob("*.rows"))[shard[0] :: shard[1]]:
        rows = np.fromfile(part, _ROW)
        diagnostics.read += len(rows)
        counts = np.bincount(rows["fault"], minlength=len(FAULTS) + 1)
        for fault, reason in FAULTS.items():
            diagnostics.drop(reason, counts[fault])
        usable = rows["fault"] == USABLE
        columns = {name: rows[name][usable] for name in ("device", "time_s", "lon", "lat")}
        local = rows["local"][usable]
        columns["time_s"][local] -= _offsets_s(columns["time_s"][local], layout.timezone or timezone, local=True)
        with duckdb.connect() as database:
            database.execute("SET enable_progress_bar = false")  # DuckDB would draw it among our lines.
            ordered = database.from_df(pd.DataFrame(columns, copy=False)).order("device, time_s, lon, lat")
            device, time_s, lon, lat = map(np.asarray, ordered.fetchnumpy().values())
        yield Records(device, time_s, *to_wgs84(lon, lat, layout.coordinates))


def require_usable(diagnostics: StageDiagnostics) -> None:
    """Raise InputError, with the causes, if records were read and none was kept."""
    if diagnostics.read and not diagnostics.kept:
        causes = ", ".join(f"{count:,.0f} with {reason}" for reason, count in diagnostics.dropped.items())
        raise InputError(f"demand.records: no record can be used ({causes}). Check demand.format and the tower table.")


def local_s(time_s: Floats, timezone: str) -> Floats:
    """Return what the wall clock showed, as seconds since it showed the start of 1970."""
    return time_s + _offsets_s(time_s, timezone, local=False)


def _offsets_s(time_s: Floats, timezone: str, *, local: bool) -> Floats:
    """Return the zone's offset from UTC. A local time in the hour that the clocks repeat is taken as the earlier."""
    quarter, starts_s = pd.factorize(time_s // 900 * 900)  # Clocks change only on a quarter of an hour.
    stamps = pd.to_datetime(starts_s, unit="s")
    if local:
        zoned = stamps.tz_localize(timezone, ambiguous=np.ones(len(stamps), dtype=bool), nonexistent="shift_forward")
    else:
        zoned = stamps.tz_localize("UTC").tz_convert(timezone)
    return np.asarray((zoned.tz_localize(None) - zoned.tz_convert(None)).total_seconds()[quarter])
