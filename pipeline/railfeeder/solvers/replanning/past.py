"""Cut one bus's work at a time of day: what stands, and what may still change."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from railfeeder.problem.figures import Work, busy_from_s, destination_of
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Deadhead, Pickup, Run

Stays = Callable[[Run, Pickup], bool]
"""Says whether a party still wants this call on this run."""


class Half(NamedTuple):
    """A slot, and its calls from the farthest in to the station."""

    slot: str
    calls: list[Pickup]


class Waypoint(NamedTuple):
    """A time at which a bus was to be at a station with nobody aboard."""

    station: str
    time_s: int


@dataclass(frozen=True)
class Past:
    """`done` cannot change, though the last of it may still be on the road."""

    done: list[Work]
    begun: Run | None
    """The run under way, with only the calls that cannot change: its drop-offs, or its pickups up to the next."""
    later: list[Work]
    """All that is not done, as it was planned."""

    @property
    def fixed(self) -> list[Work]:
        return [*self.done, self.begun] if self.begun else self.done

    @property
    def fixed_calls(self) -> list[Pickup]:
        """Those of the half under way, from the farthest in."""
        return self.begun.pickups or self.begun.dropoffs[::-1] if self.begun else []

    def ahead(self, day: Instance, stays: Stays) -> Iterator[Half | Waypoint]:
        """Yield the halves that are left. Where one is gone, waypoints keep the breaks and the moves that it gave."""
        for at, work in enumerate(self.later):
            home, inbound, begun = list[Pickup](), list[Pickup](), self.begun if at == 0 else None
            if isinstance(work, Run):
                home = [call for call in reversed(work.dropoffs) if stays(work, call)]
                inbound = [call for call in work.pickups if (begun and call in begun.pickups) or stays(work, call)]
            if begun:
                home = [] if begun.pickups else self.fixed_calls
            starts_loaded = home if isinstance(work, Run) and work.dropoffs else inbound
            if not (begun or starts_loaded) and _is_station(day, work.origin):
                yield Waypoint(work.origin, work.depart_s)
            if home and isinstance(work, Run):
                yield Half(work.home_slot or "", home)
            if inbound and isinstance(work, Run):
                yield Half(work.slot or "", inbound)
            elif _is_station(day, end := destination_of(day, work)):
                yield Waypoint(end, work.arrive_s)


def _is_station(day: Instance, place: str) -> bool:
    return day.places[day.place_index[place]].kind == "station"


def cut(day: Instance, work: list[Work], now_s: int, stays: Stays, *, whole_run: bool = False) -> Past:
    """A bus finishes the leg that it is on. With `whole_run`, it finishes its run at the planned times."""

    def begins_s(own: Work) -> int:
        return busy_from_s(day, own) - (day.rules.layover_s if isinstance(own, Run) and own.dropoffs else 0)

    count = sum(begins_s(own) < now_s for own in work)
    done, later = work[:count], work[count:]
    if not done or not isinstance(run := done[-1], Run) or run.arrive_s < now_s:
        return Past(done, None, later)
    if whole_run:
        pickups = [call for call in run.pickups if call.time_s < now_s or stays(run, call)]
        return Past([*done[:-1], run if pickups == run.pickups else _with_only(day, run, pickups)], None, later)
    if run.dropoffs and run.dropoffs[-1].time_s >= now_s:
        aboard = [call for call in run.dropoffs if run.depart_s < now_s or stays(run, call)]
        home = {"dropoffs": aboard, "pickups": [], "slot": None, "destination": destination_of(day, run)}
        begun = run.model_copy(update=home) if aboard else None
        return Past(done[:-1], begun, [run, *later])
    made = [call for call in run.pickups if call.time_s < now_s]
    if wanted := [call for call in run.pickups[len(made) :] if stays(run, call)]:
        made += [call for call in wanted if call.time_s == wanted[0].time_s]
        return Past(done[:-1], run.model_copy(update={"pickups": made}), [run, *later])
    return Past([*done[:-1], _with_only(day, run, made)], None, later)


def _with_only(day: Instance, run: Run, pickups: list[Pickup]) -> Work:
    """Let a run go on to its end with no more pickups than these."""
    end = destination_of(day, run)
    if pickups or not run.pickups:
        return run.model_copy(update={"pickups": pickups})
    if run.dropoffs:
        return run.model_copy(update={"pickups": [], "slot": None, "destination": end})
    return Deadhead(
        vehicle=run.vehicle, origin=run.origin, destination=end, depart_s=run.depart_s, arrive_s=run.arrive_s
    )
