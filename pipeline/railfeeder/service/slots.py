"""The slots of a whole day: as few as give every party its own, a choice of others, and every bus a turn."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from railfeeder.common.clock import format_clock
from railfeeder.problem.instance import Slot
from railfeeder.service.rides import Rides, away_from_train
from railfeeder.service.windows import Span, Timing

GRID_S = 300
"""The longest gap between the slots that a party accepts, or between a station's turns."""


class Slots:
    """Times are chosen for a station's first kerb. At its other kerb, each is a crossing further from the train."""

    def __init__(
        self,
        timings: Iterable[Timing],
        kerbs: Mapping[str, Sequence[str]],
        rides: Rides,
        layover_s: int,
        kept: Sequence[Slot] = (),
    ) -> None:
        """`kept` are slots of an earlier plan, which the parties then share."""
        self._kerbs, self._rides, self._layover_s = kerbs, rides, layover_s
        groups = defaultdict(list)
        for timing in timings:
            groups[timing.station, timing.home].append(timing)
        self._made = {(slot.station, slot.home, slot.by_s): slot for slot in kept}
        station_of, kept_s = {kerb: station for station, own in kerbs.items() for kerb in own}, defaultdict(set)
        for kerb, home, time_s in self._made:
            crossing_s = rides.crossing_s(station_of[kerb], kerb)
            kept_s[station_of[kerb], home].add(away_from_train(time_s, -crossing_s, home=home))
        self._times_s = {key: sorted(own_s) for key, own_s in kept_s.items()}
        self._times_s |= {key: _with_room_for(self._times_s.get(key, []), own) for key, own in groups.items()}
        ridden = [slot for key, times_s in self._times_s.items() for slot in self._at(*key, times_s)]
        every = sorted([*ridden, *(() if kept else self._turns(ridden))], key=lambda slot: (slot.by_s, slot.id))
        self.by_id = {slot.id: slot for slot in every}

    def accepted(self, timing: Timing) -> list[Slot]:
        """Return a party's slots in order of time. One that was not among `timings` may get some not in `by_id`."""
        times_s = _with_room_for(self._times_s.get((timing.station, timing.home), []), [timing])
        own = self._at(timing.station, timing.home, _within(times_s, timing.slots))
        return sorted(own, key=lambda slot: slot.by_s)

    def _at(self, station: str, home: bool, times_s: Sequence[int]) -> Iterator[Slot]:
        for kerb in self._kerbs[station]:
            crossing_s = self._rides.crossing_s(station, kerb)
            yield from (self._slot(kerb, home, away_from_train(time_s, crossing_s, home=home)) for time_s in times_s)

    def _slot(self, kerb: str, home: bool, time_s: int) -> Slot:
        if (kerb, home, time_s) not in self._made:
            self._made[kerb, home, time_s] = Slot(
                id=f"{kerb} {'out' if home else 'in'} {format_clock(time_s)}",
                station=kerb,
                not_before_s=None,
                by_s=time_s,
                period=self._rides.period(time_s, home=home),
                home=home,
            )
        return self._made[kerb, home, time_s]

    def _turns(self, slots: list[Slot]) -> Iterator[Slot]:
        """Yield slots with no riders, so that a bus back from a run home never waits long to leave for pickups."""
        first_s = min((slot.by_s for slot in slots if slot.home), default=None)
        by_kerb = defaultdict(list)
        for slot in slots:
            by_kerb[slot.station].append(slot)
        for kerb, own in by_kerb.items():
            last_s = max((slot.by_s + self._layover_s for slot in own if not slot.home), default=None)
            if first_s is None or last_s is None:
                continue
            turns_s = (slot.by_s - self._layover_s if slot.home else slot.by_s + self._layover_s for slot in own)
            for before_s, after_s in pairwise([first_s, *sorted(t for t in turns_s if first_s <= t <= last_s)]):
                for turn_s in range(before_s + GRID_S, after_s, GRID_S):
                    yield self._slot(kerb, False, turn_s - self._layover_s)


def _within(times_s: Sequence[int], span: Span) -> Sequence[int]:
    first_s, last_s = span.in_order
    return times_s[bisect_left(times_s, first_s) : bisect_right(times_s, last_s)]


def _with_room_for(times_s: Sequence[int], timings: Sequence[Timing]) -> list[int]:
    """Add to sorted times only those that these parties, all of one station and direction, would otherwise lack."""
    chosen_s, home = list(times_s), timings[0].home
    for direct in sorted((timing.direct for timing in timings), key=lambda span: abs(span.far_s - span.near_s)):
        if not _within(chosen_s, direct):
            insort(chosen_s, direct.near_s)
    for span in sorted({timing.slots for timing in timings}, reverse=not home):
        at_s = span.near_s
        while abs(span.far_s - at_s) >= GRID_S:
            step = Span(away_from_train(at_s, 1, home=home), away_from_train(at_s, GRID_S, home=home))
            if found_s := _within(chosen_s, step):
                at_s = found_s[-1] if home else found_s[0]
            else:
                at_s = step.far_s
                insort(chosen_s, at_s)
    return chosen_s
