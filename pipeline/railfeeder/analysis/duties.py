"""Give each bus one day: its runs to trains, then its runs home, from its depot and back."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from railfeeder.analysis.outcome import BusRun, Deadhead, Duty
from railfeeder.common.clock import format_clock
from railfeeder.config.places import StationBays
from railfeeder.config.planning import Duties
from railfeeder.travel.matrices import Matrices


def _chains(runs: list[BusRun], direction: str) -> list[list[BusRun]]:
    by_vehicle = defaultdict(list)
    for run in sorted(runs, key=lambda run: (run.depart_s, run.arrive_s, run.vehicle)):
        if run.direction == direction:
            by_vehicle[run.vehicle].append(run)
    return list(by_vehicle.values())


def assign_buses(runs: list[BusRun], matrices: Matrices) -> list[BusRun]:
    """Name the buses, giving each chain of runs home to the bus that needs least empty driving to take it over.

    Any pairing is in time, because the instance lets no run home leave before every bus could have reached it.
    """
    morning, evening = _chains(runs, "to_station"), _chains(runs, "from_station")
    bus_of: dict[int, int] = {}
    if morning and evening:
        from scipy.optimize import linear_sum_assignment

        def empty_s(first: list[BusRun], then: list[BusRun]) -> int:
            depot, last_stop = first[0].calls[0].place, then[-1].calls[-2].place
            legs = ((first[-1].station, then[0].station), (last_stop, depot))
            return sum(matrices.leg(*leg, None)[0] for leg in legs) - matrices.leg(first[-1].station, depot, None)[0]

        buses, chains = linear_sum_assignment(
            np.array([[empty_s(first, then) for then in evening] for first in morning])
        )
        bus_of = dict(zip(chains.tolist(), buses.tolist(), strict=True))
    spare = iter(range(len(morning), len(morning) + len(evening)))
    numbered = [
        *enumerate(morning),
        *((bus_of[at] if at in bus_of else next(spare), chain) for at, chain in enumerate(evening)),
    ]
    # A bus keeps the name it has in the plan, or failing a run to a train, takes the next that is free.
    names = [chain[0].vehicle for chain in morning]
    names += [name for name in (f"V{number + 1}" for number in range(len(morning) + len(evening))) if name not in names]
    if not morning:
        names = [chain[0].vehicle for chain in evening]
    return [run.model_copy(update={"vehicle": names[bus]}) for bus, chain in numbered for run in chain]


def build_duties(runs: list[BusRun], matrices: Matrices, layover_s: int, limits: Duties) -> list[Duty]:
    by_vehicle = defaultdict(list)
    for number, run in enumerate(sorted(runs, key=lambda run: (run.depart_s, run.arrive_s, run.vehicle)), 1):
        by_vehicle[run.vehicle].append(run.model_copy(update={"id": run.id or f"R{number}"}))
    duties = [
        _duty(by_vehicle[name], matrices, layover_s) for name in sorted(by_vehicle, key=lambda name: (len(name), name))
    ]
    return [duty.model_copy(update={"flags": list(_flags(duty, limits))}) for duty in duties]


def _duty(runs: list[BusRun], matrices: Matrices, layover_s: int) -> Duty:
    first, last = runs[0], runs[-1]
    depot = first.calls[0].place if first.direction == "to_station" else last.calls[-1].place
    deadheads = []

    def drive(purpose: str, origin: str, destination: str, at_s: int, *, arriving: bool) -> None:
        period = matrices.period_at(at_s)
        time_s, distance_m = matrices.leg(origin, destination, period)
        depart_s = at_s - time_s * arriving
        ends = {"origin": origin, "destination": destination, "depart_s": depart_s, "arrive_s": depart_s + time_s}
        if origin != destination:
            deadheads.append(
                Deadhead.model_validate(
                    {"vehicle": first.vehicle, "purpose": purpose, "distance_m": distance_m, "period": period, **ends}
                )
            )

    if first.direction == "from_station":
        drive("from the depot", depot, first.station, first.depart_s - layover_s, arriving=True)
    for done, run in pairwise(runs):
        if done.direction != run.direction:
            drive("between stations", done.calls[-1].place, run.calls[0].place, run.depart_s - layover_s, arriving=True)
    if last.direction == "to_station":
        drive("to the depot", last.station, depot, last.arrive_s + layover_s, arriving=False)
    elif last.calls[-1].place != depot:  # The mirrored plan ends at whichever depot is nearest.
        *served, end = last.calls
        time_s, distance_m = matrices.leg(served[-1].place, depot, last.period)
        home = end.model_copy(
            update={"place": depot, "time_s": served[-1].time_s + time_s, "drive_s": time_s, "drive_m": distance_m}
        )
        runs = [*runs[:-1], last.model_copy(update={"calls": [*served, home]})]
    return Duty(vehicle=first.vehicle, depot=depot, runs=runs, deadheads=deadheads)


def _flags(duty: Duty, limits: Duties) -> Iterator[str]:
    work = duty.work
    hours = (work[-1].arrive_s - work[0].depart_s) / 3600
    if hours > limits.max_hours:
        yield f"The duty lasts {hours:.1f} h, over the limit of {limits.max_hours:g} h."
    rests = [(done, item) for done, item in pairwise(work) if item.depart_s - done.arrive_s >= limits.break_min * 60]
    starts, ends = [work[0], *(item for _, item in rests)], [*(done for done, _ in rests), work[-1]]
    for start, end in zip(starts, ends, strict=True):
        if end.arrive_s - start.depart_s > limits.break_after_hours * 3600:
            span = f"{format_clock(start.depart_s // 60 * 60)} to {format_clock(end.arrive_s // 60 * 60)}"
            yield f"No break of {limits.break_min:g} min from {span}."


def _ends(item: BusRun | Deadhead) -> tuple[str, str]:
    return (
        (item.origin, item.destination) if isinstance(item, Deadhead) else (item.calls[0].place, item.calls[-1].place)
    )


def clashes(duties: list[Duty]) -> Iterator[str]:
    """Name every moment at which a bus would have to be in two places."""
    for duty in duties:
        for done, item in pairwise(duty.work):
            if item.depart_s < done.arrive_s or _ends(done)[1] != _ends(item)[0]:
                yield (
                    f"{duty.vehicle} reaches {_ends(done)[1]} at {format_clock(done.arrive_s)}, "
                    f"but must leave {_ends(item)[0]} at {format_clock(item.depart_s)}"
                )


def crowded_stations(duties: list[Duty], stations: list[StationBays]) -> Iterator[str]:
    """Flag each station that at some time holds more buses than it has bays."""
    stands = [(_ends(done)[1], done.arrive_s, item.depart_s) for duty in duties for done, item in pairwise(duty.work)]
    for station in stations:
        own = [(start_s, max(end_s, start_s + 1)) for place, start_s, end_s in stands if place == station.name]
        counts = [(sum(start_s <= at_s < end_s for start_s, end_s in own), -at_s) for at_s, _ in own]
        most, first_s = max(counts, default=(0, 0))
        if station.bays is not None and most > station.bays:
            yield f"{station.name} has {most} buses at once at {format_clock(-first_s)}, but {station.bays} bay(s)."
