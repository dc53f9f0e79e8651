"""Say why a party is left out, by lifting one rule after another until a bus could serve it alone."""

from collections.abc import Iterator

import numpy as np

from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan, Unserved
from railfeeder.solvers.arrays import HOMEWARD, NEVER_S, NO_LIMIT, Array, Struct
from railfeeder.solvers.kernel.halves import HALF, outward_leg, time_half
from railfeeder.solvers.kernel.links import far_leg
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.timetable import TimedBlock


def with_found_reasons(instance: Instance, plan: Plan) -> Plan:
    """Return the plan with the instance's reason for each party that it leaves out, and no claim of a most served."""
    if not plan.unserved:
        return plan
    left_out = {party.demand for party in plan.unserved}
    marked = np.array([point.id in left_out for point in instance.demand])
    reasons = unserved_reasons(Model(instance), marked, buses_used=len(plan.buses))
    unserved = [Unserved(demand=instance.demand[index].id, reason=reason) for index, reason in reasons.items()]
    return plan.model_copy(update={"unserved": unserved, "most_served": None})


def unserved_reasons(model: Model, left_out: Array, *, buses_used: int | None = None) -> dict[int, str]:
    """Return the reason of each marked point, in a plan with `buses_used`. docs/formats.md says what they mean."""
    alone = {point: reason_alone(model, point) for point in np.flatnonzero(left_out).tolist()}
    if model.day and buses_used is not None and buses_used < model.types["vehicles"].sum():
        # More buses would not help a party that no bus can reach from a depot.
        types = list(range(len(model.types)))
        beyond_reach = [p for p, reason in alone.items() if reason == "fleet" and not has_block_alone(model, types, p)]
        alone |= dict.fromkeys(beyond_reach, "run_limits")
    persons = model.person_numbers()
    with_an_impossible_trip = {persons[point] for point, reason in alone.items() if reason != "fleet"}
    return {
        point: "partner" if reason == "fleet" and persons[point] in with_an_impossible_trip else reason
        for point, reason in alone.items()
    }


def has_any_ride(model: Model, point: int) -> bool:
    """Return whether a point's window and slots leave it any ride at all."""
    return any(True for type_index in range(len(model.types)) for _ in halves_alone(model, type_index, point))


def reason_alone(model: Model, point: int) -> str:
    """Return what stops a bus from serving this point alone, or `fleet` if nothing does."""
    data, party, types = model.arrays, model.points[point], model.types
    has_room = (types["seats"] >= party["riders"]) & (types["wheelchair_spaces"] >= party["wheelchairs"])
    type_indices = np.flatnonzero(has_room).tolist()
    if not type_indices:
        return "too_large"
    if not any(True for _ in halves_alone(model, type_indices[0], point)):
        return "window"
    if model.day:
        if has_block_alone(model, type_indices, point):
            return "fleet"
        relaxed = model.with_types(range_m=NO_LIMIT)
        if has_block_alone(relaxed, type_indices, point):
            return "range"
        any_hours = {"from_s": NEVER_S, "until_s": NO_LIMIT, "max_shift_s": NO_LIMIT, "break_after_s": NO_LIMIT}
        if has_block_alone(relaxed.with_types(has_driver=False, **any_hours), type_indices, point):
            return "no_driver"
    for _, half in halves_alone(model, type_indices[0], point):
        for place in _far_ends(model, type_indices):
            if far_leg(data, types[type_indices[0]], half, place)[0] < model.ceiling_s:
                return "fleet"
    return "run_limits"


def shortest_alone(model: Model, point: int) -> tuple[int, int] | None:
    """Return the driving and the metres of a point's quickest run from or to a depot, whatever the limits on a run."""
    runs = []
    for type_index in range(len(model.types)):
        for _, half in halves_alone(model, type_index, point):
            for depot in model.depots_of(type_index):
                empty_s, empty_m = outward_leg(model.arrays, half, half["place"], depot)
                runs.append((int(half["driving_s"] + empty_s), int(half["distance_m"] + empty_m)))
    return min(runs, default=None)


def _far_ends(model: Model, type_indices: list[int]) -> list[int]:
    """Return the places at which a run to a train may start, or a run home may end."""
    depots = [depot for type_index in type_indices for depot in model.depots_of(type_index)]
    stations = [index for index, place in enumerate(model.instance.places) if place.kind == "station"]
    return depots + stations if model.instance.rules.reuse else depots


def halves_alone(model: Model, type_index: int, point: int) -> Iterator[tuple[Route, Struct]]:
    """Yield the halves with just this point that keep to its window and longest ride, nearest to its train first."""
    data = model.with_rules(max_run_s=NO_LIMIT, max_run_m=NO_LIMIT).arrays
    party = model.points[point]
    slots = data.choices[party["first_choice"] : party["end_choice"]].tolist()
    for slot in slots if party["sign"] == HOMEWARD else reversed(slots):
        for visit in range(party["first_visit"], party["end_visit"]):
            half = np.zeros(1, HALF)[0]
            if time_half(data, model.types[type_index], slot, np.array([visit]), 1, half):
                yield Route(slot, (visit,)), half


def has_block_alone(model: Model, type_indices: list[int], point: int) -> bool:
    """Return whether a bus could serve just this point in its day."""
    return any(
        TimedBlock(model, Block(type_index, depot, (route,))).cost_s < model.ceiling_s
        for type_index in type_indices
        for route, _ in halves_alone(model, type_index, point)
        for depot in model.depots_of(type_index)
    )
