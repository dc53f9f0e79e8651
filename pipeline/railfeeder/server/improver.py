"""Improve the plan within its promises while nobody is waiting."""

import datetime as dt
import random
import time

from railfeeder.operations.running_day import SETTLED_S
from railfeeder.record.events import Event
from railfeeder.server.day_writer import SYSTEM, DayWriter
from railfeeder.server.service import Service

IDLE_S = 2
AHEAD_S = 15
"""A search plans as of this much later, since the buses drive on while it runs."""
PARTIES_A_SEARCH = 15


class Improver:
    """Searches round each group of parties in turn, and starts over whenever a caller has changed the plan."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._chance = random.Random(service.config.seed)
        self._to_search: dict[dt.date, tuple[int, list[list[str]]]] = {}
        """By date: the plan's version, and the groups that have not been searched since."""

    def step(self) -> None:
        writers = self._service.open_writers
        if any(time.monotonic() - writer.last_used_s < IDLE_S for writer in writers):
            return
        for writer in writers:
            version, groups = self._to_search.get(writer.date, (None, []))
            if version != writer.state.version:
                version, groups = writer.state.version, self._groups(writer)
            self._to_search[writer.date] = version, groups
            if groups:
                if improve_near(writer, groups.pop()):
                    self._to_search[writer.date] = version + 1, groups
                return

    def _groups(self, writer: DayWriter) -> list[list[str]]:
        """Group the parties that are still to board by their times, since only those near in time can share."""
        rides, from_s = writer.state.day.ledger.rides, writer.now_s + SETTLED_S
        names = sorted(
            (name for name, (run, call) in rides.items() if run.boards_s(call) > from_s),
            key=lambda name: rides[name][1].time_s,
        )
        groups = [names[at : at + PARTIES_A_SEARCH] for at in range(0, len(names), PARTIES_A_SEARCH)]
        self._chance.shuffle(groups)
        return groups


def improve_near(writer: DayWriter, parties: list[str]) -> bool:
    """Search with no lock, and keep the result only if nothing has changed meanwhile. Say whether it was kept."""
    state, as_of_s = writer.state, writer.now_s + AHEAD_S
    day = state.day.improved(parties, as_of_s)
    if day is None:
        return False
    with writer.lock:
        if writer.state is not state or writer.now_s > as_of_s:
            return False
        entries = writer.entries_for(day, Event("replanned", None, {"cause": "saving"}))
        writer.commit(SYSTEM, day, entries)
    return True
