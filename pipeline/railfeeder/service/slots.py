"""Choose a day's slots: as few as give each party a direct ride, a choice of other buses, and each bus a turn."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from railfeeder.common.clock import format_clock
from railfeeder.problem.instance import Slot
from railfeeder.service.rides import Rides, away_from_train
from railfeeder.service.windows import PartyTiming, TrainSpan

GRID_S = 300
"""The longest gap between the slots that a party accepts, or between a station's turns."""


class SlotGrid:
    """The slots of a whole day, for each station's kerbs and each direction.

    Times are chosen for a station's main kerb. At the opposite kerb each slot is one crossing further from the train.
    """

    def __init__(
        self,
        timings: Iterable[PartyTiming],
        kerbs: Mapping[str, Sequence[str]],
        rides: Rides,
        layover_s: int,
        kept_slots: Sequence[Slot] = (),
    ) -> None:
        """Start from a replan's `kept_slots`, and add only the slots that the parties' timings still need."""
        self._kerbs = kerbs
        self._rides = rides
        self._layover_s = layover_s
        self._slot_at = {(slot.station, slot.home, slot.by_s): slot for slot in kept_slots}
        self._times_s = self._main_kerb_times_s(kept_slots)
        groups = defaultdict(list)
        for timing in timings:
            groups[timing.station, timing.home].append(timing)
        for key, group in groups.items():
            self._times_s[key] = _add_needed_times(self._times_s.get(key, []), group)
        slots = [slot for key, times_s in self._times_s.items() for slot in self._at_every_kerb(*key, times_s)]
        if not kept_slots:  # A replanned bus may leave a station at any time, so it needs no turn.
            slots += list(self._turn_slots(slots))
        self.by_id = {slot.id: slot for slot in sorted(slots, key=lambda slot: (slot.by_s, slot.id))}

    def accepted_by(self, timing: PartyTiming) -> list[Slot]:
        """Return a party's slots in order of time. A party that was not among `timings` may get some new ones."""
        times_s = _add_needed_times(self._times_s.get((timing.station, timing.home), []), [timing])
        slots = self._at_every_kerb(timing.station, timing.home, _within(times_s, timing.slots))
        return sorted(slots, key=lambda slot: slot.by_s)

    def _main_kerb_times_s(self, slots: Sequence[Slot]) -> dict[tuple[str, bool], list[int]]:
        """Return these slots' times as at their stations' main kerbs, by station and direction."""
        station_of = {kerb: station for station, kerbs in self._kerbs.items() for kerb in kerbs}
        times_s = defaultdict(set)
        for slot in slots:
            station = station_of[slot.station]
            crossing_s = self._rides.crossing_s(station, slot.station)
            times_s[station, slot.home].add(away_from_train(slot.by_s, -crossing_s, home=slot.home))
        return {key: sorted(group_s) for key, group_s in times_s.items()}

    def _at_every_kerb(self, station: str, home: bool, times_s: Sequence[int]) -> Iterator[Slot]:
        for kerb in self._kerbs[station]:
            crossing_s = self._rides.crossing_s(station, kerb)
            yield from (self._slot(kerb, home, away_from_train(time_s, crossing_s, home=home)) for time_s in times_s)

    def _slot(self, kerb: str, home: bool, time_s: int) -> Slot:
        if (kerb, home, time_s) not in self._slot_at:
            self._slot_at[kerb, home, time_s] = Slot(
                id=f"{kerb} {'out' if home else 'in'} {format_clock(time_s)}",
                station=kerb,
                not_before_s=None,
                by_s=time_s,
                period=self._rides.period(time_s, home=home),
                home=home,
            )
        return self._slot_at[kerb, home, time_s]

    def _turn_slots(self, slots: list[Slot]) -> Iterator[Slot]:
        """Yield slots that carry nobody, so that no two turns at a kerb are more than `GRID_S` apart.

        A bus that is back from a run home may leave for pickups only at a turn: see rule 11 in docs/formats.md.
        """
        first_home_s = min((slot.by_s for slot in slots if slot.home), default=None)
        by_kerb = defaultdict(list)
        for slot in slots:
            by_kerb[slot.station].append(slot)
        for kerb, kerb_slots in by_kerb.items():
            last_turn_s = max((self._turn_s(slot) for slot in kerb_slots if not slot.home), default=None)
            if first_home_s is None or last_turn_s is None:
                continue
            turns_s = sorted(
                turn_s for turn_s in map(self._turn_s, kerb_slots) if first_home_s <= turn_s <= last_turn_s
            )
            for before_s, after_s in pairwise([first_home_s, *turns_s]):
                for turn_s in range(before_s + GRID_S, after_s, GRID_S):
                    yield self._slot(kerb, False, turn_s - self._layover_s)

    def _turn_s(self, slot: Slot) -> int:
        return slot.by_s - self._layover_s if slot.home else slot.by_s + self._layover_s


def _within(times_s: Sequence[int], span: TrainSpan) -> Sequence[int]:
    first_s, last_s = span.in_order
    return times_s[bisect_left(times_s, first_s) : bisect_right(times_s, last_s)]


def _add_needed_times(times_s: Sequence[int], timings: Sequence[PartyTiming]) -> list[int]:
    """Return the sorted times, plus those that these parties lack. The parties share a station and a direction."""
    chosen_s, home = list(times_s), timings[0].home
    # Every party needs a time at which it can ride directly. The narrowest spans go first, so wider ones share theirs.
    for direct in sorted((timing.direct for timing in timings), key=lambda span: abs(span.far_s - span.near_s)):
        if not _within(chosen_s, direct):
            insort(chosen_s, direct.near_s)
    # Then step through each party's span away from the train, and fill every gap that is longer than the grid.
    for span in sorted({timing.slots for timing in timings}, reverse=not home):
        reached_s = span.near_s
        while abs(span.far_s - reached_s) >= GRID_S:
            step = TrainSpan(away_from_train(reached_s, 1, home=home), away_from_train(reached_s, GRID_S, home=home))
            existing_s = _within(chosen_s, step)
            if existing_s:
                reached_s = existing_s[-1] if home else existing_s[0]
            else:
                reached_s = step.far_s
                insort(chosen_s, reached_s)
    return chosen_s
