"""Answer bookings one at a time against a plan, with no run of the workflow."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from railfeeder.common.errors import InputError
from railfeeder.config.load import load_project
from railfeeder.demand.bookings.table import is_cancelled, read_contact, read_rows
from railfeeder.operations.answer import Answer
from railfeeder.operations.day_loader import DayLoader
from railfeeder.operations.desk_folders import DeskFolders
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.now import parse_now_s
from railfeeder.operations.promise_file.store import read_ledger
from railfeeder.rail.history import merge_earlier_trains


class Desk:
    """Holds the roads and a plan, and fits bookings into the plan without breaking a promise.

    A desk only inserts: it never moves a party to another bus or out of its window. So a replan may fit someone whom
    a desk has refused. Use a desk from one thread.

    Example:
        ```python
        desk = railfeeder.Desk("config.yaml", "outputs/monday", now="11:40")
        answer = desk.book(id="N1", lon=-8.5801, lat=41.1602, train="13:41", riders=2)
        if answer.accepted:
            print(answer.vehicle, answer.stop_name, answer.promised_from, answer.promised_to)
            desk.save("outputs/monday-desk")
        ```
    """

    def __init__(self, config: str | Path, folder: str | Path, *, now: str | None = None) -> None:
        """Read the plan, the roads and the trains, which takes some seconds.

        Args:
            config: The config that the plan was made with.
            folder: The output folder of a run or a replan, or a folder that `save` wrote. It is only read.
            now: The time of day, as `advance` takes it. The default is the time of the plan.

        Raises:
            InputError: If a file is at fault, or the config's trains, fleet, drivers, rules or roads are not the
                plan's.
        """
        settings = load_project(Path(config)).config
        settings.require_whole_day("A desk")
        ledger, loader = read_ledger(Path(folder)), DayLoader(settings)
        trains = loader.trains(ledger.date).timetable(settings.trains.changes)
        self._timetable = merge_earlier_trains(trains, ledger.trains, ledger.cancelled_trains, ledger.now_s)
        self._day = loader.load(ledger, self._timetable, settings.replan)
        if not self._day.fits_config():
            raise InputError(
                f"{config}: its trains, fleet, drivers, rules or roads have changed since the plan. Replan first."
            )
        rows = read_rows(settings.demand.bookings) if settings.demand.bookings else []
        self._cancelled_in_file = {row.text("id") for row in rows if is_cancelled(row.text("status"))}
        self._now_s = ledger.now_s
        self._printed = ledger.printed or ledger
        self._folders = DeskFolders(Path(folder), ledger.lineage)
        self._unsaved: list[str] = []
        """The ids of the bookings taken or cancelled since the last save."""
        if now is not None:
            self.advance(now)
        self._day.warm_up(self._now_s)

    def advance(self, now: str) -> None:
        """Move the desk's clock on. The plan up to that time can no longer change.

        Args:
            now: A time of day, such as `"12:05"`, or a date and a time, such as `"2024-05-14 18:00"`.

        Raises:
            InputError: If the time cannot be read, could be on either of two days, or is before the desk's clock.
        """
        self._now_s = parse_now_s(now, self._now_s, self._timetable.service, self._timetable.day)

    def ask(self, **booking: object) -> Answer:
        """Say whether a booking could be taken. Nothing is held or changed.

        Args:
            **booking: The booking's cells, named as the columns of the bookings' file: `train`, `lon` and `lat` or
                `address`, and others. With no `id`, the desk makes one.

        Returns:
            The ride, or the reason for a refusal and perhaps an offer. A cell that cannot be read is a refusal.

        Raises:
            InputError: If a name is not such a column, the id is in use, or the status is a cancellation.
        """
        return self._answer([booking], keep=False)[0]

    def book(self, **booking: object) -> Answer:
        """Promise a ride for a booking, if there is one. The booking needs no row in the bookings' file.

        The promise is only in memory until `save` is called.

        Args:
            **booking: As for `ask`.

        Returns:
            The answer that `ask` would give.

        Raises:
            InputError: As for `ask`.
            ConflictError: If another desk has saved to this desk's folder, or a replan has started from it.
        """
        return self._answer([booking], keep=True)[0]

    def book_together(self, *bookings: Mapping[str, object]) -> list[Answer]:
        """Promise all of one person's trips, or none of them.

        Args:
            *bookings: For each trip, a mapping of the cells that `book` takes.

        Returns:
            The trips' answers, in the same order. A trip that is refused because of another has the reason `partner`.

        Raises:
            InputError: As for `ask`.
            ConflictError: As for `book`.
        """
        return self._answer(bookings, keep=True)

    def cancel(self, booking: str) -> bool:
        """Cancel a booking, which frees its seats and its detour.

        It stays cancelled in later replans, even while the bookings' file still has its row.

        Args:
            booking: The booking's id.

        Returns:
            Whether it was cancelled. It is not if its ride has begun, or if others' promises would have to change.

        Raises:
            InputError: If the plan has no booking with this id.
            ConflictError: As for `book`.
        """
        entries = self._day.ledger.entries
        parties = [entry.party for name, entry in entries.items() if booking in (name, entry.party.booking)]
        if not parties:
            raise InputError(f"booking: the plan has no '{booking}'.")
        self._folders.require_unchanged(self._unsaved)
        day = self._day.cancel([party.id for party in parties], self._now_s)
        if day is None:
            return False
        self._day = replace(day, ledger=self._mark_as_desks(day.ledger, [parties[0].booking]))
        self._unsaved.append(booking)
        return True

    def save(self, folder: str | Path) -> None:
        """Write `promises.json`, for `railfeeder replan --from` or a later desk to start from.

        Args:
            folder: Where to write. It is made if need be. Let all desks share one, so that they notice each other.

        Raises:
            InputError: If the folder is the output of a run or a replan, or cannot be written.
            ConflictError: If it holds promises that this desk does not have, as when another desk has saved there.
        """
        ledger = replace(self._day.ledger, made_by="desk", bookings_hash="", printed=self._printed)
        self._folders.save(ledger, Path(folder), self._unsaved)
        self._unsaved.clear()

    def _answer(self, bookings: Sequence[Mapping[str, object]], *, keep: bool) -> list[Answer]:
        rows = self._day.reader.rows(bookings, self._day.ledger, self._cancelled_in_file)
        if keep:
            self._folders.require_unchanged(self._unsaved)
        day, answers = self._day.book([rows], self._now_s)
        if keep and all(answer.accepted for answer in answers.values()):
            contacts = {name: contact for name, row in rows.items() if (contact := read_contact(row))}
            ledger = replace(day.ledger, contacts=day.ledger.contacts | contacts)
            self._day = replace(day, ledger=self._mark_as_desks(ledger, list(rows)))
            self._unsaved += rows
        return list(answers.values())

    def _mark_as_desks(self, ledger: Ledger, bookings: Sequence[str]) -> Ledger:
        """Record that the desk has the last word on these bookings, whatever their rows in the bookings' file say."""
        replaced = [name for name in bookings if self._day.ledger.parts(name)]
        entries = dict(ledger.entries)
        for name in bookings:
            for entry in ledger.parts(name):
                if entry.party.asked:
                    asked = entry.party.asked.model_copy(update={"row": None, "at_desk": True})
                    entries[entry.party.id] = replace(entry, party=entry.party.model_copy(update={"asked": asked}))
        cancelled = list(dict.fromkeys([*ledger.cancelled_at_desk, *replaced]))
        return replace(ledger, entries=entries, cancelled_at_desk=cancelled)
