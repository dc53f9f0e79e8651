"""Each date's plan, in the parts of `promises.json`. A booking rewrites only the few parts that it changes."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from railfeeder.operations.ledger import Ledger
from railfeeder.operations.promise_file.from_file import from_file
from railfeeder.operations.promise_file.schema import PromiseFile
from railfeeder.operations.promise_file.to_file import to_file
from railfeeder.record.database import Connection, RecordError

_LISTS = ("parties", "runs", "places", "slots")
_Item = TypeVar("_Item")


def plan_version(database: Connection, date: dt.date) -> int | None:
    """Return how often a date's plan has been stored, or None if the date has never been opened."""
    row = database.execute("SELECT version FROM days WHERE date = ?", (date.isoformat(),)).fetchone()
    return None if row is None else int(row["version"])


def recorded_dates(database: Connection) -> dict[dt.date, bool]:
    """Return every date that has been opened, in order, and whether its first riders were simulated."""
    rows = database.execute("SELECT date, is_simulated FROM days ORDER BY date")
    return {dt.date.fromisoformat(date): bool(is_simulated) for date, is_simulated in rows}


def add_date(database: Connection, date: dt.date, *, is_simulated: bool) -> None:
    database.execute("INSERT INTO days (date, version, is_simulated) VALUES (?, 0, ?)", (str(date), is_simulated))


def store_plan(database: Connection, before: Ledger | None, after: Ledger, version: int) -> None:
    """Store how `after` differs from `before`, which must be the stored plan, at this version."""
    date = after.date.isoformat()
    moved_on = "UPDATE days SET version = version + 1 WHERE date = ? AND version = ?"
    if not database.execute(moved_on, (date, version)).rowcount:
        raise RecordError("The record's plan is not the one in hand, so nothing was changed. Restart the server.")
    old, new = _items(before) if before else {kind: {} for kind in _LISTS}, _items(after)
    database.executemany(
        "DELETE FROM plan_parts WHERE date = ? AND kind = ? AND key = ?",
        [(date, kind, key) for kind in _LISTS for key in old[kind].keys() - new[kind].keys()],
    )
    database.executemany(
        "INSERT INTO plan_parts VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value "
        "WHERE value != excluded.value",
        [(date, *part) for part in _changed_parts(before, after, old, new)],
    )


def load_plan(database: Connection, date: dt.date) -> Ledger | None:
    """Return a date's plan, or None if there is none, as after its erasure."""
    parts = defaultdict(list)
    query = "SELECT kind, value FROM plan_parts WHERE date = ? ORDER BY rowid"
    for kind, value in database.execute(query, (date.isoformat(),)):
        parts[kind].append(json.loads(value))
    if not parts:
        return None
    whole = parts["head"][0] | parts["trains"][0] | parts["empty_drives"][0] | {kind: parts[kind] for kind in _LISTS}
    return from_file(PromiseFile.model_validate(whole))


def _items(ledger: Ledger) -> dict[str, Mapping[str, Any]]:
    return {
        "parties": ledger.entries,
        "runs": dict(zip(ledger.run_names, ledger.plan.runs, strict=True)),
        "places": {place.id: place for place in ledger.places},
        "slots": ledger.slot_by_id,
    }


def _changed(old: Mapping[str, _Item], new: Mapping[str, _Item]) -> dict[str, _Item]:
    """A revision reuses the objects that it leaves alone, so identity finds the others at once."""
    return {key: item for key, item in new.items() if old.get(key) is not item}


def _changed_parts(
    before: Ledger | None, after: Ledger, old: Mapping[str, Mapping[str, Any]], new: Mapping[str, Mapping[str, Any]]
) -> Iterator[tuple[str, str, str]]:
    changed = {kind: _changed(old[kind], new[kind]) for kind in _LISTS}
    same_trains = before is not None and before.trains is after.trains
    stored = to_file(
        replace(
            after,
            entries=changed["parties"],
            plan=after.plan.model_copy(update={"runs": list(changed["runs"].values())}),
            run_names=list(changed["runs"]),
            places=list(changed["places"].values()),
            slots=list(changed["slots"].values()),
            trains=[] if same_trains else after.trains,
        )
    )
    for kind in _LISTS:
        yield from ((kind, item.id, item.model_dump_json()) for item in getattr(stored, kind))
    yield "head", "", stored.model_dump_json(exclude={*_LISTS, "trains", "empty_drives"})
    yield "empty_drives", "", stored.model_dump_json(include={"empty_drives"})
    if not same_trains:
        yield "trains", "", stored.model_dump_json(include={"trains"})
