"""Open and save a ledger."""

from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from railfeeder.demand.points import Contact
from railfeeder.io.files import write_text
from railfeeder.io.headers import WantedColumns
from railfeeder.io.tables import read_table
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.promise_file.from_file import from_file
from railfeeder.operations.promise_file.reading import (
    PROMISES_FILE,
    damaged_file_error,
    hash_of,
    read_starting_promises,
)
from railfeeder.operations.promise_file.to_file import to_file

_MESSAGE_COLUMNS = WantedColumns(("demand_id", "phone"), ())


def read_ledger(folder: Path) -> Ledger:
    """Read the ledger of an output folder. Raise InputError if that folder cannot be planned from."""
    promises = read_starting_promises(folder)
    try:
        ledger = from_file(promises.content)
    except ValidationError as error:
        raise damaged_file_error(folder / PROMISES_FILE, error) from error
    contacts = ledger.contacts if ledger.contacts_known else _phones_from_messages(folder, ledger) | ledger.contacts
    return replace(ledger, lineage=[*ledger.lineage, promises.hash], contacts=contacts)


def _phones_from_messages(folder: Path, ledger: Ledger) -> dict[str, Contact]:
    """Recover phones from `messages.csv`. Format 1 has no contacts, but a rider whose row has gone needs a text."""
    path = folder / "messages.csv"
    rows = read_table(path, _MESSAGE_COLUMNS, max_rows=len(ledger.entries) + 1) if path.is_file() else []
    return {
        ledger.entries[row.text("demand_id")].party.booking: Contact(phone=row.text("phone"))
        for row in rows
        if row.has("phone") and row.text("demand_id") in ledger.entries
    }


def write_ledger(ledger: Ledger, path: Path) -> str:
    """Write a ledger, and return the hash by which later files name this one."""
    text = to_file(ledger).model_dump_json()
    write_text(path, text)
    return hash_of(text.encode())
