"""Score a timetable that the planner has edited, on the same demand and by the same checker."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from railfeeder.analysis.assemble import Judging, Plans, assemble
from railfeeder.analysis.duties import clashes
from railfeeder.analysis.outcome import BusRun, Outcome
from railfeeder.analysis.real_time import real_run
from railfeeder.common.errors import listed, nearest
from railfeeder.io.cells import CellError, Row
from railfeeder.io.tables import WantedColumns, read_table
from railfeeder.problem.check import check_plan, objective_s
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Pickup, Plan, Run, Unserved
from railfeeder.rail.timetable import Direction
from railfeeder.service.policy import Inputs, on_clock
from railfeeder.solvers.insertion import within_limits

MAX_ROWS = 200_000
COLUMNS = WantedColumns(("vehicle", "run", "call", "place", "time", "demand_id"), ("slot",))
_SHAPES: dict[Direction, tuple[str, str, str]] = {
    "to_station": ("start", "pickup", "station"),
    "from_station": ("end", "dropoff", "station"),
}


def evaluate(path: Path, inputs: Inputs, solved: Plans, judging: Judging) -> tuple[Outcome, list[str]]:
    """Return the timetable's outcome and the rules that it breaks."""
    by_run = defaultdict(list)
    for row in read_table(path, COLUMNS, max_rows=MAX_ROWS):
        by_run[row.text("run")].append(row)
    runs: dict[Direction, list[Run]] = {direction: [] for direction in solved}
    real: list[BusRun] = []
    for name, rows in by_run.items():
        direction: Direction = (
            "from_station" if any(row.text("call").lower() == "end" for row in rows) else "to_station"
        )
        if direction not in solved:
            raise CellError(rows[0], "is a run home, but the config has no service.changeover; delete it")
        instance = solved[direction][0]
        if run := _read_run(rows, instance, direction, inputs):
            runs[direction].append(run)
            real.append(real_run(instance, run, direction).model_copy(update={"id": name}))
    plans, broken = {}, []
    for direction, (instance, own) in solved.items():
        reasons = {left.demand: left.reason for left in own.unserved}
        served = {pickup.demand for run in runs[direction] for pickup in run.pickups}
        left = [
            Unserved(demand=each.id, reason=reasons.get(each.id, "not_in_timetable"))
            for each in instance.demand
            if each.id not in served
        ]
        plan = Plan(
            status="feasible",
            objective_s=None,
            lower_bound_s=None,
            runs=runs[direction],
            unserved=left,
            method="timetable",
        )
        plan = plan.model_copy(update={"objective_s": objective_s(instance, plan)})
        faults = check_plan(instance, plan)
        broken += (
            faults if direction == "to_station" else [f"Runs home, on the mirrored clock: {fault}" for fault in faults]
        )
        plans[direction] = instance, plan if faults else plan.model_copy(update={"lower_bound_s": own.lower_bound_s})
    outcome = assemble(inputs, plans, real, judging, with_remedies=False)
    if len(outcome.duties) > inputs.fleet.vehicles and len(plans) > 1:
        broken.append(f"{len(outcome.duties)} buses are used over the day, but the fleet has {inputs.fleet.vehicles}")
    return outcome, [*broken, *clashes(outcome.duties)]


def _read_run(rows: list[Row], instance: Instance, direction: Direction, inputs: Inputs) -> Run | None:
    """Read one run's rows, in order of time. One whose riders were all taken off is no run."""

    def time_s(row: Row) -> int:
        return on_clock(direction, row.clock_s("time", inputs.timetable.day))

    kinds = _SHAPES[direction]
    for row in rows:
        if row.text("call").lower() not in kinds:
            raise CellError(
                row, f"call '{row.text('call'):.40}' does not belong in this run; write one of {listed(kinds)}"
            )
        if not row.text("vehicle") or row.text("vehicle") != rows[0].text("vehicle"):
            raise CellError(row, f"run '{row.text('run')}' needs one vehicle in all of its rows; correct it")
    ordered = rows if direction == "to_station" else rows[::-1]
    origins, stops, stations = ([row for row in ordered if row.text("call").lower() == kind] for kind in kinds)
    if len(origins) != 1 or len(stations) != 1:
        raise CellError(
            rows[0], f"run '{rows[0].text('run')}' needs one '{kinds[0]}' row and one 'station' row; add or delete some"
        )
    _require_known(origins[0], "place", instance.place_index)
    for row in stops:
        _require_known(row, "demand_id", instance.demand_by_id)
    if not stops:
        return None
    for row in stops:
        if row.text("place") not in ("", own := instance.demand_by_id[row.text("demand_id")].stop):
            raise CellError(
                row, f"'{row.text('demand_id')}' waits at '{own}'; to move a stop, set demand.stops.fixed and run again"
            )
    pickups = [Pickup(demand=row.text("demand_id"), time_s=time_s(row)) for row in sorted(stops, key=time_s)]
    slot = _slot(stations[0], instance, pickups, time_s(stations[0]))
    run = Run(
        vehicle=rows[0].text("vehicle"),
        origin=origins[0].text("place"),
        depart_s=time_s(origins[0]),
        slot=slot,
        pickups=pickups,
        arrive_s=time_s(stations[0]),
    )
    return run if direction == "to_station" else _from_nearest_depot(instance, run)


def _require_known(row: Row, column: str, known: Collection[str]) -> None:
    if row.text(column) not in known:
        hint = listed(nearest(row.text(column), known))
        raise CellError(
            row, f"{column} '{row.text(column):.60}' is not in this direction's instance; did you mean {hint}"
        )


def _slot(row: Row, instance: Instance, pickups: list[Pickup], arrive_s: int) -> str:
    """Take the slot named, if it suits; otherwise the first that all the riders accept and the bus is in time for."""
    slots = sorted((slot for slot in instance.slots if slot.station == row.text("place")), key=lambda slot: slot.by_s)
    if not slots:
        raise CellError(row, f"place '{row.text('place'):.60}' is not a station with trains; correct it")
    shared = [
        slot for slot in slots if all(slot.id in instance.demand_by_id[pickup.demand].slots for pickup in pickups)
    ]
    suiting = [slot for slot in shared if slot.by_s >= arrive_s] or shared[-1:] or slots
    return min(suiting, key=lambda slot: (slot.id != row.text("slot"), abs(slot.by_s - arrive_s))).id


def _from_nearest_depot(instance: Instance, run: Run) -> Run:
    """Score a day's last run home to the nearest depot, as the plan does; its duty goes on to the bus's own."""
    if instance.places[instance.place_index[run.origin]].kind != "depot":
        return run
    first, time_s = run.pickups[0], instance.travel(instance.slot_by_id[run.slot]).time_s
    stop = instance.place_index[instance.demand_by_id[first.demand].stop]
    options = [
        run.model_copy(update={"origin": place.id, "depart_s": first.time_s - time_s[at][stop]})
        for at, place in enumerate(instance.places)
        if place.kind == "depot"
    ]
    return max(options, key=lambda option: (within_limits(instance, option), option.depart_s))
