"""The tables. Users keep this file, so a released step is never edited: a change is one more step."""

APPLICATION_ID = 0x52464452
"""Marks the file as railfeeder's."""

_VERSION_1 = """
CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    at TEXT NOT NULL,
    date TEXT,
    kind TEXT NOT NULL,
    booking TEXT,
    actor TEXT NOT NULL,
    figures TEXT NOT NULL
);
CREATE INDEX events_by_date ON events (date, kind);
CREATE TRIGGER events_are_not_changed BEFORE UPDATE ON events BEGIN SELECT RAISE(ABORT, 'events only grow'); END;
CREATE TRIGGER events_are_not_deleted BEFORE DELETE ON events BEGIN SELECT RAISE(ABORT, 'events only grow'); END;

CREATE TABLE days (
    date TEXT PRIMARY KEY,
    version INTEGER NOT NULL,
    is_simulated INTEGER NOT NULL,
    erase_plan INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE plan_parts (
    date TEXT NOT NULL,
    kind TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (date, kind, key)
);

CREATE TABLE riders (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    phone TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL DEFAULT '',
    door TEXT NOT NULL DEFAULT '{}',
    last_date TEXT NOT NULL
);
CREATE TABLE bookings (
    date TEXT NOT NULL,
    id TEXT NOT NULL,
    rider INTEGER,
    status TEXT NOT NULL,
    promise TEXT NOT NULL,
    asked TEXT NOT NULL,
    stop TEXT NOT NULL,
    PRIMARY KEY (date, id)
);
CREATE INDEX bookings_by_rider ON bookings (rider);
CREATE INDEX bookings_by_id ON bookings (id);
CREATE TABLE standing (
    id TEXT PRIMARY KEY,
    rider INTEGER,
    asked TEXT NOT NULL,
    first_id TEXT NOT NULL,
    last_date TEXT NOT NULL
);
CREATE TABLE texts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    date TEXT NOT NULL,
    booking TEXT NOT NULL,
    rider INTEGER,
    phone TEXT NOT NULL,
    text TEXT NOT NULL,
    is_sent INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX unsent_texts ON texts (id) WHERE NOT is_sent;
CREATE TABLE answers (
    caller TEXT NOT NULL,
    key TEXT NOT NULL,
    date TEXT NOT NULL,
    request_hash TEXT NOT NULL,
    rider INTEGER,
    answer TEXT NOT NULL,
    PRIMARY KEY (caller, key, date)
);
CREATE TABLE credentials (
    hash TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    role TEXT NOT NULL,
    name TEXT NOT NULL,
    expires_epoch_s REAL NOT NULL
);
"""

MIGRATIONS = (_VERSION_1,)
"""The step at index n takes a database from version n to the next."""
