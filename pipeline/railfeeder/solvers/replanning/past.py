"""Cut one bus's work at a time of day, into the part that is fixed and the part that may still change."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from railfeeder.problem.figures import Work, busy_from_s, destination_of
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Deadhead, Pickup, Run

KeepsCall = Callable[[Run, Pickup], bool]
"""Says whether a call of the earlier plan can stay on its run: the party still wants it, and still fits."""


class PlannedHalf(NamedTuple):
    """A half of a run in the earlier plan: its slot, and its calls from the farthest to the nearest the station."""

    slot: str
    calls: list[Pickup]
    shift: int
    """Its shift's index in the bus's earlier plan."""


class StationWaypoint(NamedTuple):
    """A time at which the earlier plan has a bus at a station with nobody aboard."""

    station: str
    time_s: int
    shift: int


@dataclass(frozen=True)
class BusPast:
    """One bus's work, cut at a time of day."""

    done: list[Work]
    """The work that cannot change. The last item may still be on the road."""
    begun: Run | None
    """The run under way, with only the calls that cannot change: its drop-offs, or its pickups up to the next one."""
    later: list[Work]
    """The other work as it was planned, starting with the whole of the run under way."""

    @property
    def fixed(self) -> list[Work]:
        return [*self.done, self.begun] if self.begun else self.done

    @property
    def fixed_calls(self) -> list[Pickup]:
        """The calls of the half under way that cannot change, from the farthest to the nearest the station."""
        if not self.begun:
            return []
        return self.begun.pickups or self.begun.dropoffs[::-1]

    def remaining(self, day: Instance, keeps_call: KeepsCall) -> Iterator[PlannedHalf | StationWaypoint]:
        """Yield the halves still to drive, and a waypoint wherever work starts or ends empty at a station.

        If a half has lost all its calls, the waypoints preserve the breaks and the moves that the half provided.
        """
        shift = sum(not _is_station(day, work.origin) for work in self.done) - 1
        for at, work in enumerate(self.later):
            shift += not _is_station(day, work.origin)
            begun = self.begun if at == 0 else None
            home_calls: list[Pickup] = []
            train_calls: list[Pickup] = []
            if isinstance(work, Run):
                home_calls = [call for call in reversed(work.dropoffs) if keeps_call(work, call)]
                train_calls = [
                    call for call in work.pickups if (begun and call in begun.pickups) or keeps_call(work, call)
                ]
            if begun:
                home_calls = [] if begun.pickups else self.fixed_calls
            first_calls = home_calls if isinstance(work, Run) and work.dropoffs else train_calls
            if not (begun or first_calls) and _is_station(day, work.origin):
                yield StationWaypoint(work.origin, work.depart_s, shift)
            if home_calls and isinstance(work, Run):
                yield PlannedHalf(work.home_slot or "", home_calls, shift)
            if train_calls and isinstance(work, Run):
                yield PlannedHalf(work.slot or "", train_calls, shift)
            elif _is_station(day, destination_of(day, work)):
                yield StationWaypoint(destination_of(day, work), work.arrive_s, shift)


def begins_s(day: Instance, work: Work) -> int:
    """Return when a piece of work can no longer change: when it leaves, or when riders start to board for home."""
    boarding_s = day.rules.layover_s if isinstance(work, Run) and work.dropoffs else 0
    return busy_from_s(day, work) - boarding_s


def cut_work(day: Instance, work: list[Work], now_s: int, keeps_call: KeepsCall, *, whole_run: bool = False) -> BusPast:
    """Cut a bus's work at `now_s`. The bus finishes its current leg, or with `whole_run` its current run as planned."""
    begun_count = sum(begins_s(day, drive) < now_s for drive in work)
    started, later = work[:begun_count], work[begun_count:]
    run = started[-1] if started else None
    if not isinstance(run, Run) or run.arrive_s < now_s:
        return BusPast(started, None, later)
    done = started[:-1]
    if whole_run:
        pickups = [call for call in run.pickups if call.time_s < now_s or keeps_call(run, call)]
        return BusPast([*done, limit_calls(day, run, run.dropoffs, pickups)], None, later)
    if run.dropoffs and run.dropoffs[-1].time_s >= now_s:  # It is still taking riders home.
        aboard = [call for call in run.dropoffs if run.depart_s < now_s or keeps_call(run, call)]
        home_half = {"dropoffs": aboard, "pickups": [], "slot": None, "destination": destination_of(day, run)}
        return BusPast(done, run.model_copy(update=home_half) if aboard else None, [run, *later])
    made = [call for call in run.pickups if call.time_s < now_s]
    to_make = [call for call in run.pickups[len(made) :] if keeps_call(run, call)]
    if not to_make:
        return BusPast([*done, limit_calls(day, run, run.dropoffs, made)], None, later)
    at_next_stop = [call for call in to_make if call.time_s == to_make[0].time_s]
    return BusPast(done, run.model_copy(update={"pickups": made + at_next_stop}), [run, *later])


def _is_station(day: Instance, place: str) -> bool:
    return day.places[day.place_index[place]].kind == "station"


def limit_calls(day: Instance, run: Run, dropoffs: list[Pickup], pickups: list[Pickup]) -> Work:
    """Return the run with only these calls, and the same destination and times. With no calls it is a deadhead."""
    if (len(dropoffs), len(pickups)) == (len(run.dropoffs), len(run.pickups)):
        return run
    end = destination_of(day, run)
    if dropoffs or pickups:
        home_half = {"dropoffs": dropoffs, "home_slot": run.home_slot if dropoffs else None}
        train_half: dict[str, object] = (
            {"pickups": pickups} if pickups else {"pickups": [], "slot": None, "destination": end}
        )
        return run.model_copy(update=home_half | train_half)
    return Deadhead(
        vehicle=run.vehicle,
        origin=run.origin,
        destination=end,
        depart_s=run.depart_s,
        arrive_s=run.arrive_s,
        driver=run.driver,
    )
