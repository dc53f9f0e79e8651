"""Say why a party is left out, by lifting one rule after another until a bus could serve it alone."""

from collections.abc import Iterator

import numpy as np

from railfeeder.solvers.arrays import HOMEWARD, NEVER_S, NO_LIMIT, NONE, Array, ModelArrays, Struct
from railfeeder.solvers.kernel.blocks import block_labels, choose_links
from railfeeder.solvers.kernel.halves import HALF, outward_leg, time_half
from railfeeder.solvers.kernel.links import cheapest_link, far_leg
from railfeeder.solvers.model import Model


def unserved_reasons(model: Model, left_out: Array) -> dict[int, str]:
    """Give each marked point its reason. docs/formats.md says what they mean."""
    own = {point: reason_alone(model, point) for point in np.flatnonzero(left_out).tolist()}
    persons = model.person_numbers()
    hindered = {persons[point] for point, reason in own.items() if reason != "fleet"}
    return {point: "partner" if why == "fleet" and persons[point] in hindered else why for point, why in own.items()}


def has_any_ride(model: Model, point: int) -> bool:
    """Say whether a point's window and slots leave it any ride at all."""
    return any(True for kind in range(len(model.types)) for _ in _halves_alone(model, kind, point))


def reason_alone(model: Model, point: int) -> str:
    """Say what stops a bus from serving this point alone, or `fleet` if nothing does."""
    data, own, types = model.arrays, model.points[point], model.types
    kinds = np.flatnonzero(
        (types["seats"] >= own["riders"]) & (types["wheelchair_spaces"] >= own["wheelchairs"])
    ).tolist()
    if not kinds:
        return "too_large"
    if not any(True for _ in _halves_alone(model, kinds[0], point)):
        return "window"
    if model.day:
        if _has_block(model, data, kinds, point):
            return "fleet"
        lifted = data._replace(types=types.copy())
        lifted.types["range_m"] = NO_LIMIT
        if _has_block(model, lifted, kinds, point):
            return "range"
        lifted = lifted._replace(rules=data.rules.copy())
        lifted.types["from_s"], lifted.types["until_s"] = NEVER_S, NO_LIMIT
        lifted.rules["max_shift_s"] = lifted.rules["break_after_s"] = NO_LIMIT
        if _has_block(model, lifted, kinds, point):
            return "no_driver"
    for half in _halves_alone(model, kinds[0], point):
        if any(far_leg(data, types[kinds[0]], half, end)[0] < model.ceiling_s for end in _far_ends(model, kinds)):
            return "fleet"
    return "run_limits"


def shortest_alone(model: Model, point: int) -> tuple[int, int] | None:
    """Return the driving and the metres of a point's quickest run from or to a depot, whatever the limits on a run."""
    runs = [
        (int(half["driving_s"] + drive_s), int(half["distance_m"] + drive_m))
        for kind in range(len(model.types))
        for half in _halves_alone(model, kind, point)
        for drive_s, drive_m in (outward_leg(model.arrays, half, half["place"], end) for end in model.depots_of(kind))
    ]
    return min(runs, default=None)


def _far_ends(model: Model, kinds: list[int]) -> list[int]:
    depots = [depot for kind in kinds for depot in model.depots_of(kind)]
    stations = [at for at, place in enumerate(model.instance.places) if place.kind == "station"]
    return depots + stations if model.instance.rules.reuse else depots


def _halves_alone(model: Model, kind: int, point: int) -> Iterator[Struct]:
    """Yield a point's halves that keep to its window and cap, however long they are. Its own slot comes first."""
    data, own = model.arrays._replace(rules=model.arrays.rules.copy()), model.points[point]
    data.rules["max_run_s"] = data.rules["max_run_m"] = NO_LIMIT
    slots = data.choices[own["first_choice"] : own["end_choice"]].tolist()
    for slot in slots if own["sign"] == HOMEWARD else reversed(slots):
        for visit in range(own["first_visit"], own["end_visit"]):
            half = np.zeros(1, HALF)[0]
            if time_half(data, model.types[kind], slot, np.array([visit]), 1, half):
                yield half


def _has_block(model: Model, data: ModelArrays, kinds: list[int], point: int) -> bool:
    halves, labels = np.zeros(2, HALF), block_labels(1)
    halves["slot"] = NONE
    for kind in kinds:
        for halves[0] in _halves_alone(model, kind, point):
            for depot in model.depots_of(kind):
                for k, half in enumerate(halves):
                    half["link_s"], half["link_type"] = cheapest_link(
                        data, data.types[kind], depot, halves[k - 1], half
                    )
                if choose_links(data, data.types[kind], depot, halves, 1, np.inf, labels)[0] < model.ceiling_s:
                    return True
    return False
