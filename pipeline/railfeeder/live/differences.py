"""What to tell whom: the parties and the shifts on which two plans differ."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from railfeeder.analysis.changes import Change, ChangeKind, Replanned, ShiftChange
from railfeeder.live.ledger import BEFORE_THE_DAY_S, Ledger
from railfeeder.live.news import same_trip
from railfeeder.problem.figures import Work, bus_work, carried, shifts_of


def differences(before: Ledger, after: Ledger, broken: Collection[str]) -> Replanned:
    """A time that moves within its window is news for the driver, but not for the rider."""
    parties = list(_parties(before, after, broken))
    now_s = None if after.now_s == BEFORE_THE_DAY_S else after.now_s
    shifts = list(_shifts(before.printed or before, after))
    return Replanned(now_s=now_s, parties=parties, shifts=shifts, out_of_service=after.out_of_service)


def _parties(before: Ledger, after: Ledger, broken: Collection[str]) -> Iterator[Change]:
    for name in before.entries | after.entries:
        old, new, was, now = before.entries.get(name), after.entries.get(name), before.told(name), after.told(name)
        kind: ChangeKind
        if new is None:
            kind = "cancelled"
        elif now and was != now:
            kind = "moved" if was else "added"
        elif now:
            continue
        elif was or old is None or not same_trip(old.party, new.party):
            kind = "dropped" if name in broken else "refused"
        else:
            continue
        lost = name in broken and was is not None and (now is None or now.window_s != was.window_s)
        yield Change(id=name, kind=kind, was=was, now=now, broken=lost, offer=new.offer if new else None)


class _Sheet(NamedTuple):
    hours_s: tuple[int, int] | None
    parties: list[str]
    lines: list[object]


def _sheets(ledger: Ledger) -> dict[tuple[str, int], _Sheet]:
    depots, sheets = {bus.vehicle: bus.depot for bus in ledger.plan.buses}, {}
    names = {id(run): name for run, name in zip(ledger.plan.runs, ledger.run_names, strict=True)}

    def lines(work: Work) -> object:
        parties = ((ledger.entries[name].party, call) for name, (_, call) in carried([work]).items())
        calls = [
            (own.id, own.stop, own.riders, own.wheelchairs, own.train_s, call.time_s // 60) for own, call in parties
        ]
        return names.get(id(work)), work.origin, work.destination, work.depart_s // 60, work.arrive_s // 60, calls

    for vehicle, work in bus_work(ledger.plan).items():
        for number, shift in zip(ledger.shift_numbers[vehicle], shifts_of(work, depots[vehicle]), strict=True):
            hours_s = shift[0].depart_s, shift[-1].arrive_s
            sheets[vehicle, number] = _Sheet(hours_s, list(carried(shift)), list(map(lines, shift)))
    return sheets


def _shifts(before: Ledger, after: Ledger) -> Iterator[ShiftChange]:
    old, new, none = _sheets(before), _sheets(after), _Sheet(None, [], [])
    for key in sorted(old | new, key=lambda key: (len(key[0]), key)):
        was, now = old.get(key, none), new.get(key, none)
        if was.lines != now.lines:
            yield ShiftChange(
                vehicle=key[0],
                number=key[1],
                was_s=was.hours_s,
                now_s=now.hours_s,
                new=[name for name in now.parties if name not in was.parties],
                gone=[name for name in was.parties if name not in now.parties],
            )
