"""The instances that the experiments solve: a day's runs to trains, other fleets, and other amounts of demand."""

import math
import random

from railfeeder.problem.instance import Fleet, Instance


def runs_to_trains(instance: Instance) -> Instance:
    """Reduce a whole day to a one-way instance: its riders to trains, at their first stops, on buses all alike."""
    day = instance.rules.day
    if day is None:
        return instance
    slots = {
        slot.id: slot for slot in instance.slots if not slot.home and instance.station_of(slot.station) == slot.station
    }
    demand = [
        point.model_copy(
            update={"slots": [name for name in point.slots if name in slots], "options": [], "person": None}
        )
        for point in instance.demand
        if not instance.goes_home(point)
    ]
    one_way = {
        "requires": [],
        "places": [place.model_copy(update={"kerb_of": None}) for place in instance.places],
        "trains": [train for train in instance.trains if train.arrival_s is None],
        "slots": list(slots.values()),
        "demand": demand,
        "fleet": Fleet(**instance.fleet.model_dump(exclude={"types"})),
        "rules": instance.rules.model_copy(update={"day": None, "driving_weight": day.road_weight + day.duty_weight}),
    }
    return instance.model_copy(update=one_way)


def with_buses(instance: Instance, vehicles: int) -> Instance:
    """Return the same instance with another size of fleet."""
    return instance.model_copy(update={"fleet": instance.fleet.model_copy(update={"vehicles": vehicles})})


def three_fleets(instance: Instance) -> list[Instance]:
    """Return the instance, then with one and two more buses: the paper's 3, 4 and 5."""
    return [with_buses(instance, instance.fleet.vehicles + more) for more in range(3)]


def resample_demand(instance: Instance, size: int, seed: int) -> Instance:
    """Draw this many points, and scale the fleet with the riders.

    An instance with too few is repeated whole, with its fleet, until it has at least that many. So it still has a plan,
    even if some party's window lets it ride only with certain others.
    """
    points = random.Random(seed).sample(instance.demand, len(instance.demand))
    copies = math.ceil(size / len(points))
    drawn = points[:size] if copies == 1 else copies * points
    demand = [point.model_copy(update={"id": f"P{number}"}) for number, point in enumerate(drawn, 1)]
    share = sum(point.riders for point in demand) / sum(point.riders for point in points)
    buses = math.ceil(instance.fleet.vehicles * share)
    if not instance.rules.reuse and size < len(points):
        # Trains cannot share a bus, so leave each train enough buses for its riders, and one spare.
        trains = {point.train for point in demand}
        riders_by_train = [sum(point.riders for point in demand if point.train == train) for train in trains]
        buses = max(buses, sum(math.ceil(riders / instance.fleet.seats) + 1 for riders in riders_by_train))
    return with_buses(instance.model_copy(update={"demand": demand}), min(buses, len(demand)))
