"""A feed's trips and stop times, which are too many to hold in memory. They are copied to Parquet, and queried."""

import fcntl
import tempfile
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

import duckdb
import pandas as pd

from railfeeder.common.errors import InputError
from railfeeder.io.files import atomic_write
from railfeeder.io.sql import sql_path, sql_string
from railfeeder.rail.feed_files import FeedFiles

TIMES = ("arrival_time", "departure_time")
_TRIP_COLUMNS = ("trip_id", "route_id", "service_id"), ("block_id", "direction_id", "wheelchair_accessible")
_CALL_COLUMNS = ("trip_id", "stop_id", "stop_sequence", *TIMES), ("pickup_type", "drop_off_type")
"""Each is the required columns, and then the optional ones."""
_THREADS = 2
_MEMORY_LIMIT = "128MB"


class StopTimeStore:
    """Answers queries with DuckDB. The Parquet files are kept in `folder`, or with None, in a scratch folder."""

    def __init__(self, files: FeedFiles, folder: Path | None, no_trips_cause: str) -> None:
        self._files = files
        self._no_trips_cause = no_trips_cause
        self._scratch = tempfile.TemporaryDirectory()
        self._folder = folder or Path(self._scratch.name)
        settings = {"threads": _THREADS, "memory_limit": _MEMORY_LIMIT, "temp_directory": self._scratch.name}
        self._database = duckdb.connect(config=settings)  # type: ignore[arg-type]
        # Not knowing a text file's length, the planner would build a join's table from the longer side.
        self._database.execute("SET disabled_optimizers = 'join_order, build_side_probe_side'")
        self._database.execute("SET enable_progress_bar = false; SET preserve_insertion_order = false")
        self._trips = f"read_parquet({sql_path(self._folder / 'trips')}, hive_partitioning = false)"
        self._calls = f"read_parquet({sql_path(self._folder / 'calls')}, hive_partitioning = false)"

    def fill(self, routes: Callable[[], tuple[Collection[str], Collection[str]]]) -> None:
        """Read the trips and stop times, unless another process has, or is doing so.

        `routes` returns the ids of the wanted routes, and of the other modes' routes. A trip whose route is in neither
        is kept with `listed` false, so that it can be reported.
        """
        self._folder.mkdir(parents=True, exist_ok=True)
        with (self._folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (self._folder / "calls").exists():
                self._store(*routes())

    def _store(self, routes: Collection[str], others: Collection[str]) -> None:
        self._set_table("routes", routes)
        self._set_table("others", others)
        trips = "SELECT *, route_id IN (FROM routes) AS listed FROM ({}) WHERE route_id NOT IN (FROM others)"
        if not self._copy("trips", trips, "trips.txt", *_TRIP_COLUMNS):
            raise InputError(
                f"{self._files.path}: has no trips.txt, so it is not a GTFS feed. Give the feed's zip file."
            )
        calls = "FROM ({}) WHERE trip_id IN (SELECT trip_id FROM {trips})"
        if not self._copy("calls", calls, "stop_times.txt", *_CALL_COLUMNS):
            raise self.no_trips_error()

    def no_trips_error(self) -> InputError:
        return InputError(f"{self._files.path}: {self._no_trips_cause}")

    def services(self) -> set[str]:
        return self._query_set(f"SELECT DISTINCT service_id FROM {self._trips}")

    def stops(self) -> set[str]:
        """Return the ids of the stops at which the wanted routes call."""
        unlisted = f"SELECT trip_id FROM {self._trips} WHERE NOT listed"
        return self._query_set(f"SELECT DISTINCT stop_id FROM {self._calls} WHERE trip_id NOT IN ({unlisted})")

    def times(self) -> set[str]:
        """Return every time as it is written."""
        return set().union(*(self._query_set(f"SELECT DISTINCT {name} FROM {self._calls}") for name in TIMES))

    def counts_by_stop(self, services: Collection[str]) -> dict[str, int]:
        self._set_table("services", services)
        running = f"SELECT trip_id FROM {self._trips} WHERE service_id IN (FROM services)"
        query = f"SELECT stop_id, count(*) FROM {self._calls} WHERE trip_id IN ({running}) GROUP BY stop_id"
        return dict(self._database.execute(query).fetchall())

    def trips_with(self, columns: Collection[str], texts: Collection[str]) -> set[str]:
        """Return the trips that have a stop time with one of these texts in one of these columns."""
        self._set_table("texts", texts)
        return set().union(
            *(self._query_set(f"SELECT trip_id FROM {self._calls} WHERE {name} IN (FROM texts)") for name in columns)
        )

    def in_blocks(self, blocks: Collection[str]) -> set[str]:
        self._set_table("blocks", blocks)
        return self._query_set(f"SELECT trip_id FROM {self._trips} WHERE block_id IN (FROM blocks)")

    def tables_for(self, trip_ids: Collection[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return these trips, and all their stop times, as text."""
        self._set_table("wanted", trip_ids)
        trips, calls = (
            self._database.execute(f"FROM {table} WHERE trip_id IN (FROM wanted) ORDER BY ALL").df()
            for table in (self._trips, self._calls)
        )
        return trips, calls

    def _copy(self, table: str, query: str, name: str, required: tuple[str, ...], optional: tuple[str, ...]) -> bool:
        """Save a query of one of the feed's files as `table`. Return False if the feed has no such file."""
        # Beside the result, as the system's folder for scratch files may be held in memory.
        with tempfile.TemporaryDirectory(dir=self._folder) as unpacked:
            if not (rows := self._files.unpack(name, required, optional, Path(unpacked))):
                return False
            with atomic_write(self._folder / table) as path:
                command = f"COPY ({query.format(rows, trips=self._trips)}) TO {sql_string(path)} (FORMAT parquet)"
                try:
                    with suppress(duckdb.Error):
                        self._database.execute(command, {"parallel": True})
                        return True
                    # Only a read on one thread allows a new line within quotes.
                    self._database.execute(command, {"parallel": False})
                except duckdb.Error as error:
                    cause = str(error).splitlines()[0]
                    raise InputError(f"{self._files.path}: {name} cannot be read ({cause}). Mend the feed.") from error
        return True

    def _set_table(self, name: str, texts: Collection[str]) -> None:
        """Put texts in a table of one column, for a query to test against."""
        self._database.register("listed", pd.DataFrame({"text": pd.Series(list(texts), dtype=object)}))
        self._database.execute(f"CREATE OR REPLACE TABLE {name} AS SELECT CAST(text AS VARCHAR) FROM listed")

    def _query_set(self, query: str) -> set[str]:
        return {text for (text,) in self._database.execute(query).fetchall()}
