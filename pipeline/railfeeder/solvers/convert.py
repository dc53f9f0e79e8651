"""Turn a solver's result into a plan, and a plan into a solver's start. Nothing here needs compiling."""

from collections.abc import Mapping, Sequence

from railfeeder.problem.check import check_plan, objective_s
from railfeeder.problem.figures import Work, bus_work, shifts_of, stop_of
from railfeeder.problem.plan import PROOF_TOLERANCE_S, Bus, Plan, Run, Unserved
from railfeeder.problem.records import DAY, DUTIES
from railfeeder.solvers.arrays import NONE
from railfeeder.solvers.context import SolveResult
from railfeeder.solvers.kernel.links import VIA_DEPOT
from railfeeder.solvers.model import Block, Model, Route, Solution
from railfeeder.solvers.reasons import unserved_reasons
from railfeeder.solvers.timetable import TimedBlock, solution_of_blocks, time_blocks

_NO_PLAN = {
    "time_limit": "The time ran out before a valid plan was found. Allow more time, or add buses.",
    "interrupt": "The search was interrupted before a valid plan was found.",
}
_GAVE_UP = "The search found no valid plan, but has not proven that there is none. Add buses"


def to_plan(model: Model, result: SolveResult, *, method: str, seed: int) -> Plan:
    """Return a result as a plan that has passed the checker, and claims no more than the result proves.

    Its value is the one that the solver worked out, so that the checker tests that too.
    """
    bound_s = result.bound_s
    labels = {"method": method, "seed": seed, "stopped_by": result.stopped_by}
    if result.solution is None:
        if bound_s is not None and bound_s >= model.ceiling_s:
            labels.update(why=result.why, stopped_by=result.stopped_by if result.stopped_by in _NO_PLAN else "proof")
            return Plan(status="infeasible", objective_s=None, lower_bound_s=None).model_copy(update=labels)
        gave_up = f"{_GAVE_UP}." if method == "exact" else f"{_GAVE_UP}, or use the method 'exact'."
        labels["why"] = result.why or _NO_PLAN.get(result.stopped_by, gave_up)
        return Plan(status="unknown", objective_s=None, lower_bound_s=bound_s).model_copy(update=labels)
    value_s = round(result.solution.value_s, 6)
    if bound_s is not None and bound_s > value_s + PROOF_TOLERANCE_S:
        raise RuntimeError(
            f"The method '{method}' claims a bound of {bound_s} s above its plan of {value_s} s, "
            "which is a bug in railfeeder."
        )
    if bound_s is not None and bound_s > value_s - PROOF_TOLERANCE_S:
        labels.update(status="optimal", stopped_by="proof")
        bound_s = value_s
    figures = {"objective_s": value_s, "lower_bound_s": bound_s and float(int(bound_s * 1e6) / 1e6)}
    extras = {"converged_generation": result.converged_generation, "most_served": result.most_served}
    plan = _plan_of_blocks(model, result.solution.blocks).model_copy(update={**labels, **figures, **extras})
    if faults := check_plan(model.instance, plan):
        raise RuntimeError(f"The method '{method}' made an invalid plan, which is a bug in railfeeder: {faults[0]}")
    return plan


def from_plan(model: Model, plan: Plan) -> Solution | None:
    """Return a plan's runs as a solution of this model, or None if they are not valid in it."""
    instance = model.instance
    try:
        claims = {"objective_s": objective_s(instance, plan), "lower_bound_s": None, "status": "feasible"}
    except KeyError:
        return None
    if check_plan(instance, plan.model_copy(update=claims)):
        return None
    solution = solution_of_blocks(model, blocks_of(model, plan))
    return solution if model.is_valid(solution) else None


def blocks_of(model: Model, plan: Plan) -> list[Block]:
    """Return a plan's blocks in the indices of a model, which must have every id that the plan uses."""
    instance = model.instance
    buses = {bus.vehicle: bus for bus in plan.buses}
    slots = {slot.id: index for index, slot in enumerate(instance.slots)}
    visit_ids = ((point.id, option.stop) for point in instance.demand for option in point.stops)
    visits = {ids: index for index, ids in enumerate(visit_ids)}

    driver_ids = [driver.id for driver in instance.drivers or ()] or list(
        dict.fromkeys(run.driver or "" for run in plan.runs)
    )
    driver_indices = dict(zip(driver_ids, range(len(model.arrays.drivers)), strict=False))

    def one_way_order(run: Run) -> tuple[int, int, bool]:
        """Runs of no duration can leave at one moment. The one from the depot is then the first."""
        from_station = instance.places[instance.place_index[run.origin]].kind != "depot"
        return run.depart_s, instance.slot_by_id[run.slot or ""].by_s, from_station

    blocks = []
    for vehicle, work in bus_work(plan).items():
        runs = [run for run in work if isinstance(run, Run)]
        if model.day:
            type_index, depot = list(instance.vehicle_types).index(buses[vehicle].type), buses[vehicle].depot
        else:
            runs.sort(key=one_way_order)
            type_index, depot = 0, runs[0].origin
        routes = (
            Route(slots[slot], tuple(visits[call.demand, stop_of(instance, call)] for call in calls))
            for run in runs
            for slot, calls in ((run.home_slot, run.dropoffs[::-1]), (run.slot, run.pickups))
            if slot
        )
        block = Block(type_index, instance.place_index[depot], tuple(routes))
        blocks.append(with_crew_of(block, shifts_of(work, depot), driver_indices) if runs[0].driver else block)
    return blocks


def with_crew_of(block: Block, shifts: Sequence[Sequence[Work]], driver_indices: Mapping[str, int]) -> Block:
    """Give a block the drivers of these shifts, which hold its routes, and end a shift wherever they do."""
    link_types, drivers = [], []
    for shift in shifts:
        halves = sum(bool(run.dropoffs) + bool(run.pickups) for run in shift if isinstance(run, Run))
        link_types += [VIA_DEPOT, *[NONE] * (halves - 1)][:halves]
        drivers += [driver_indices.get(shift[0].driver or "", NONE)] * halves
    return block._replace(link_types=tuple(link_types), drivers=tuple(drivers))


def _plan_of_blocks(model: Model, blocks: Sequence[Block]) -> Plan:
    """Return a plan with no value or bound yet. Its buses are numbered in the order that they leave their depots."""
    instance = model.instance
    timed_blocks, _ = time_blocks(model, blocks)
    driver_ids = _driver_ids(model, timed_blocks)
    timed_blocks.sort(key=lambda timed: (timed.depart_s, timed.block.routes[0]))
    work = [item for number, timed in enumerate(timed_blocks, 1) for item in timed.work(f"V{number}", driver_ids)]
    left_out = ~model.served([route for block in blocks for route in block.routes])
    reasons = unserved_reasons(model, left_out, buses_used=len(blocks))
    plan = Plan(
        status="feasible",
        objective_s=None,
        lower_bound_s=None,
        runs=[item for item in work if isinstance(item, Run)],
        unserved=[Unserved(demand=instance.demand[point].id, reason=reason) for point, reason in reasons.items()],
    )
    if not (model.day and blocks):
        return plan
    types = list(instance.vehicle_types)
    buses = [
        Bus(vehicle=f"V{number}", type=types[timed.block.type_index], depot=instance.places[timed.block.depot].id)
        for number, timed in enumerate(timed_blocks, 1)
    ]
    deadheads = [item for item in work if not isinstance(item, Run)]
    requires = [DAY, DUTIES] if driver_ids else [DAY]
    return plan.model_copy(update={"requires": requires, "buses": buses, "deadheads": deadheads})


def _driver_ids(model: Model, timed_blocks: Sequence[TimedBlock]) -> dict[int, str]:
    """Return the id of each driver who works. Drivers with no name are numbered in the order of their first slots."""
    slots_and_drivers = sorted(
        (int(model.slots[route.slot]["by_s"]), driver)
        for timed in timed_blocks
        for route, driver in zip(timed.block.routes, timed.drivers, strict=True)
        if driver != NONE
    )
    working = dict.fromkeys(driver for _, driver in slots_and_drivers)
    named = model.instance.drivers
    return {driver: named[driver].id if named else f"D{number}" for number, driver in enumerate(working, 1)}
