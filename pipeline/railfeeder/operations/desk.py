"""Answer bookings one at a time against a plan, with no run of the workflow."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.demand.bookings.table import read_contact
from railfeeder.operations.answer import Answer, answer_for
from railfeeder.operations.booking_changes import BookingChanges
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.desk_folders import DeskFolders
from railfeeder.operations.desk_setup import DeskState, load_desk
from railfeeder.operations.draft import INSERTION_ONLY
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.now import parse_now_s
from railfeeder.operations.offers import add_offers
from railfeeder.operations.revise import Revision, revise

_WARM_UP_OFFSET_DEG = 0.003
"""The trial booking of the warm-up lies this far east of its station, a few hundred metres."""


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
        self._state, self._reader, self._leg_timer, self._notice_s = load_desk(Path(config), Path(folder))
        ledger = self._state.ledger
        self._timetable = self._reader.timetable
        self._now_s = ledger.now_s
        self._printed = ledger.printed or ledger
        self._folders = DeskFolders(Path(folder), ledger.lineage)
        self._unsaved: list[str] = []
        """The ids of the bookings taken or cancelled since the last save."""
        if now is not None:
            self.advance(now)
        self._warm_up()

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
        entries = self._state.ledger.entries
        parties = [entry.party for name, entry in entries.items() if booking in (name, entry.party.booking)]
        if not parties:
            raise InputError(f"booking: the plan has no '{booking}'.")
        self._folders.require_unchanged(self._unsaved)
        revision = self._revise_quietly(self._state.context, BookingChanges(cancelled={party.id for party in parties}))
        if revision is None or any(party.id in revision.ledger.entries for party in parties):
            return False
        self._state = replace(self._state, ledger=self._mark_as_desks(revision.ledger, [parties[0].booking]))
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
        ledger = replace(self._state.ledger, made_by="desk", bookings_hash="", printed=self._printed)
        self._folders.save(ledger, Path(folder), self._unsaved)
        self._unsaved.clear()

    def _warm_up(self) -> None:
        """Load the compiled loops and index the footways now, so that the first caller does not wait for that."""
        stop_registry = self._state.stop_registry
        if len(stop_registry.network.walkways.lon):
            _ = stop_registry.street_candidate_nodes, stop_registry.candidates
        for site in self._reader.sites.stations:
            trains = self._timetable.served("to_station", site.name) or self._timetable.served(
                "from_station", site.name
            )
            if trains:
                self.ask(
                    lon=site.lon + _WARM_UP_OFFSET_DEG,
                    lat=site.lat,
                    station=site.name,
                    direction=trains[-1].direction,
                    train=self._timetable.day.clock(trains[-1].time_s),
                )

    def _answer(self, bookings: Sequence[Mapping[str, object]], *, keep: bool) -> list[Answer]:
        before = self._state
        rows = self._reader.rows(bookings, before.ledger)
        if keep:
            self._folders.require_unchanged(self._unsaved)
        stop_registry = before.stop_registry.copy()
        parties = self._reader.parties(rows, stop_registry)
        matrices = self._leg_timer.extend(before.context.inputs.matrices, stop_registry.places)
        context = before.context.with_places(stop_registry.places, matrices)
        refused_before = {entry.party.id for name in rows for entry in before.ledger.parts(name)}
        changes = BookingChanges(added=parties, cancelled=refused_before, notice_s=self._notice_s)
        revision = self._revise_quietly(context, changes)
        if revision is None:
            return [
                Answer(name, accepted=False, reason="fleet", remedy="It would move others: replan.") for name in rows
            ]
        ledger = add_offers(context, before.ledger, revision.ledger, revision.left_out, self._now_s + self._notice_s)
        answers = [self._explain_notice(answer_for(name, ledger, self._timetable.day)) for name in rows]
        if keep and all(answer.accepted for answer in answers):
            contacts = {name: contact for name, row in rows.items() if (contact := read_contact(row))}
            ledger = replace(ledger, contacts=ledger.contacts | contacts)
            self._state = DeskState(stop_registry, context, self._mark_as_desks(ledger, list(rows)))
            self._unsaved += rows
        return answers

    def _revise_quietly(self, context: ReplanContext, changes: BookingChanges) -> Revision | None:
        """Return the plan with these changes, or None if another party would lose its window or change bus."""
        revision = revise(context, self._state.ledger, changes, self._now_s, INSERTION_ONLY)
        before, after = self._state.ledger.rides, revision.ledger.rides
        moved = any(name in before and run.vehicle != before[name][0].vehicle for name, (run, _) in after.items())
        return None if revision.broken or moved else revision

    def _mark_as_desks(self, ledger: Ledger, bookings: Sequence[str]) -> Ledger:
        """Record that the desk has the last word on these bookings, whatever their rows in the bookings' file say."""
        replaced = [name for name in bookings if self._state.ledger.parts(name)]
        entries = dict(ledger.entries)
        for name in bookings:
            for entry in ledger.parts(name):
                if entry.party.asked:
                    asked = entry.party.asked.model_copy(update={"row": None, "at_desk": True})
                    entries[entry.party.id] = replace(entry, party=entry.party.model_copy(update={"asked": asked}))
        cancelled = list(dict.fromkeys([*ledger.cancelled_at_desk, *replaced]))
        return replace(ledger, entries=entries, cancelled_at_desk=cancelled)

    def _explain_notice(self, answer: Answer) -> Answer:
        if answer.reason != "too_late" or not self._notice_s:
            return answer
        notice = f"A ride must be booked {counted(self._notice_s // 60, 'minute')} ahead."
        return replace(answer, remedy=f"{notice} {answer.remedy or ''}".strip())
