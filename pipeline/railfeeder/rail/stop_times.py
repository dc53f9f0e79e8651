"""A feed's trips and their stop times, which are too many to hold in memory. They are read once, into Parquet."""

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
from railfeeder.rail.feed_files import Members

TIMES = ("arrival_time", "departure_time")
_TRIP = ("trip_id", "route_id", "service_id"), ("block_id", "direction_id", "wheelchair_accessible")
_CALL = ("trip_id", "stop_id", "stop_sequence", *TIMES), ("pickup_type", "drop_off_type")
_THREADS = 2
_MEMORY_LIMIT = "128MB"


class Calls:
    """Questions about the trips and stop times. They are kept in `folder`, or else until this object goes."""

    def __init__(self, feed: Members, folder: Path | None, if_empty: str) -> None:
        self._if_empty = if_empty
        self._feed, self._scratch = feed, tempfile.TemporaryDirectory()
        self._folder = folder or Path(self._scratch.name)
        settings = {"threads": _THREADS, "memory_limit": _MEMORY_LIMIT, "temp_directory": self._scratch.name}
        self._database = duckdb.connect(config=settings)  # type: ignore[arg-type]
        # Not knowing a text file's length, the planner would build a join's table from the longer side.
        self._database.execute("SET disabled_optimizers = 'join_order, build_side_probe_side'")
        self._database.execute("SET enable_progress_bar = false; SET preserve_insertion_order = false")
        self._trips, self._calls = (
            f"read_parquet({sql_path(self._folder / name)}, hive_partitioning = false)" for name in ("trips", "calls")
        )

    def fill(self, routes: Callable[[], tuple[Collection[str], Collection[str]]]) -> None:
        """Read the trips and stop times, unless another process has, or is doing so.

        `routes` gives the wanted routes and the others. A trip of neither is kept too, as not `listed`.
        """
        self._folder.mkdir(parents=True, exist_ok=True)
        with (self._folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (self._folder / "calls").exists():
                self._store(*routes())

    def _store(self, routes: Collection[str], others: Collection[str]) -> None:
        self._list("routes", routes)
        self._list("others", others)
        trips = "SELECT *, route_id IN (FROM routes) AS listed FROM ({}) WHERE route_id NOT IN (FROM others)"
        if not self._copy("trips", trips, "trips.txt", *_TRIP):
            raise InputError(
                f"{self._feed.path}: has no trips.txt, so it is not a GTFS feed. Give the feed's zip file."
            )
        calls = "FROM ({}) WHERE trip_id IN (SELECT trip_id FROM {trips})"
        if not self._copy("calls", calls, "stop_times.txt", *_CALL):
            raise self.no_trips()

    def no_trips(self) -> InputError:
        return InputError(f"{self._feed.path}: {self._if_empty}")

    def services(self) -> set[str]:
        return self._set(f"SELECT DISTINCT service_id FROM {self._trips}")

    def stops(self) -> set[str]:
        unlisted = f"SELECT trip_id FROM {self._trips} WHERE NOT listed"
        return self._set(f"SELECT DISTINCT stop_id FROM {self._calls} WHERE trip_id NOT IN ({unlisted})")

    def times(self) -> set[str]:
        """Return every time as it is written."""
        return set().union(*(self._set(f"SELECT DISTINCT {name} FROM {self._calls}") for name in TIMES))

    def counts_by_stop(self, services: Collection[str]) -> dict[str, int]:
        self._list("services", services)
        running = f"SELECT trip_id FROM {self._trips} WHERE service_id IN (FROM services)"
        query = f"SELECT stop_id, count(*) FROM {self._calls} WHERE trip_id IN ({running}) GROUP BY stop_id"
        return dict(self._database.execute(query).fetchall())

    def trips_with(self, columns: Collection[str], texts: Collection[str]) -> set[str]:
        """Return the trips that have a stop time with one of these texts in one of these columns."""
        self._list("texts", texts)
        return set().union(
            *(self._set(f"SELECT trip_id FROM {self._calls} WHERE {name} IN (FROM texts)") for name in columns)
        )

    def in_blocks(self, blocks: Collection[str]) -> set[str]:
        self._list("blocks", blocks)
        return self._set(f"SELECT trip_id FROM {self._trips} WHERE block_id IN (FROM blocks)")

    def of(self, trip_ids: Collection[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return these trips, and all their stop times, as text."""
        self._list("wanted", trip_ids)
        trips, calls = (
            self._database.execute(f"FROM {table} WHERE trip_id IN (FROM wanted) ORDER BY ALL").df()
            for table in (self._trips, self._calls)
        )
        return trips, calls

    def _copy(self, table: str, query: str, name: str, required: tuple[str, ...], optional: tuple[str, ...]) -> bool:
        """Store a query of one of the feed's files. Say whether there is such a file."""
        # Beside the result, as the system's folder for scratch files may be held in memory.
        with tempfile.TemporaryDirectory(dir=self._folder) as unpacked:
            if not (rows := self._feed.unpack(name, required, optional, Path(unpacked))):
                return False
            with atomic_write(self._folder / table) as path:
                command = f"COPY ({query.format(rows, trips=self._trips)}) TO {sql_string(path)} (FORMAT parquet)"
                try:
                    with suppress(duckdb.Error):
                        self._database.execute(command, {"parallel": True})
                        return True
                    self._database.execute(command, {"parallel": False})
                except duckdb.Error as error:
                    cause = str(error).splitlines()[0]
                    raise InputError(f"{self._feed.path}: {name} cannot be read ({cause}). Mend the feed.") from error
        return True

    def _list(self, name: str, texts: Collection[str]) -> None:
        self._database.register("listed", pd.DataFrame({"text": pd.Series(list(texts), dtype=object)}))
        self._database.execute(f"CREATE OR REPLACE TABLE {name} AS SELECT CAST(text AS VARCHAR) FROM listed")

    def _set(self, query: str) -> set[str]:
        return {text for (text,) in self._database.execute(query).fetchall()}
