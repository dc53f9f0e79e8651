"""Tokens, sessions and invitations. Each is 256 random bits, of which only a hash is stored."""

import hashlib
import secrets
import time
from typing import Literal, NamedTuple

from railfeeder.record.database import Connection

Role = Literal["rider", "desk", "dispatcher", "driver"]
Kind = Literal["token", "session", "invitation"]


class Caller(NamedTuple):
    """Who a credential belongs to. A rider's `name` is their number in the record, and a driver's is their id."""

    role: Role
    name: str

    def __str__(self) -> str:
        return f"{self.role} {self.name}"

    @property
    def rider(self) -> int | None:
        return int(self.name) if self.role == "rider" else None


class Credential(NamedTuple):
    """What the record knows of a secret."""

    caller: Caller
    expires_epoch_s: float


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue(database: Connection, kind: Kind, caller: Caller, expires_epoch_s: float) -> str:
    """Return a new secret. It cannot be read from the record again."""
    secret = secrets.token_urlsafe(32)
    database.execute("DELETE FROM credentials WHERE expires_epoch_s < ?", (time.time(),))
    database.execute("INSERT INTO credentials VALUES (?, ?, ?, ?, ?)", (_hash(secret), kind, *caller, expires_epoch_s))
    return secret


def look_up(database: Connection, kind: Kind, secret: str) -> Credential | None:
    """Return None for a secret that is unknown, of another kind, or out of date."""
    row = database.execute(
        "SELECT role, name, expires_epoch_s FROM credentials WHERE hash = ? AND kind = ? AND expires_epoch_s > ?",
        (_hash(secret), kind, time.time()),
    ).fetchone()
    return None if row is None else Credential(Caller(row["role"], row["name"]), row["expires_epoch_s"])


def withdraw(database: Connection, secret: str) -> None:
    database.execute("DELETE FROM credentials WHERE hash = ?", (_hash(secret),))


def withdraw_all(database: Connection, caller: Caller) -> int:
    """End all of a caller's tokens, sessions and invitations, and return how many there were."""
    return database.execute("DELETE FROM credentials WHERE role = ? AND name = ?", caller).rowcount
