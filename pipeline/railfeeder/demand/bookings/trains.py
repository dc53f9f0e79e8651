"""Decide which train a party takes when its booked train is late, is cancelled or takes no wheelchair."""

from collections.abc import Iterable

from railfeeder.demand.points import DemandPoint
from railfeeder.rail.timetable import Timetable, TimetableTrain


def usable_trains(party: DemandPoint, timetable: Timetable) -> list[TimetableTrain]:
    """Return the trains that buses meet at a party's station, in its direction, and that the party can board."""
    trains = timetable.served(party.direction, party.station)
    return [train for train in trains if train.accessible or not party.wheelchairs]


def is_train_cancelled(party: DemandPoint, timetable: Timetable) -> bool:
    """Tell whether the train that a party booked does not run."""
    return any(
        (train.station, train.direction) == (party.station, party.direction)
        and party.listed_s in (train.listed_s, *train.former_s)
        for train in timetable.cancelled
    )


def two_nearest_s(times_s: Iterable[int], wanted_s: int) -> list[int]:
    """Return the two train times nearest a wanted time, in order, to suggest in a message."""
    return sorted(sorted(times_s, key=lambda time_s: abs(time_s - wanted_s))[:2])


def follow_booked_train(party: DemandPoint, timetable: Timetable) -> DemandPoint:
    """Return the party with the train that it takes as the trains now run, or with the reason why it has none.

    A party stays with its train however late the train is. If the train is cancelled, the party takes the next.
    """
    assert party.station is not None
    assert party.listed_s is not None
    train_s = timetable.changed_s(party.station, party.direction).get(party.listed_s, party.listed_s)
    booked = f"{timetable.day.clock(party.listed_s)} at {party.station}"
    party = party.model_copy(
        update={"train_s": party.listed_s if train_s is None else train_s, "reason": None, "remedy": None}
    )
    if train_s is None:
        remedy = f"The {booked} is cancelled, and no later train is in the service hours."
        return party.left_out("no_such_train", remedy)
    usable_s = [train.time_s for train in usable_trains(party, timetable)]
    if train_s in usable_s:
        return _move_window_with_train(party)
    if all(train.time_s != train_s for train in timetable.served(party.direction, party.station)):
        return party.left_out("no_such_train", f"Buses do not meet the {booked}: check the service hours.")

    # The train takes no wheelchair. If it only replaces a cancelled train, the party moves on to the next that does.
    next_s = next((time_s for time_s in usable_s if time_s > train_s), None)
    if next_s is not None and is_train_cancelled(party, timetable):
        return _move_window_with_train(party.model_copy(update={"train_s": next_s}))
    suggestions = " or ".join(map(timetable.day.clock, two_nearest_s(usable_s, train_s)))
    remedy = f"Book {suggestions}." if suggestions else "No train there takes one."
    return party.left_out("not_accessible", f"The {booked} or its platform takes no wheelchair. {remedy}")


def _move_window_with_train(party: DemandPoint) -> DemandPoint:
    """Move a booking's window by as much as its train has moved, if the change leaves less time for the ride.

    A rider asks to be home by 08:30 from the 08:00. If the train comes at 08:25, the window closes at 08:55. On a
    trip to the station, the window moves only if the train leaves early.
    """
    if party.asked is None or party.booked_s is None:
        return party
    late_s = party.train.time_s - party.booked_s if party.asked.names_train else 0
    leaves_less_time = late_s >= 60 if party.home else late_s <= -60
    moved_s = late_s if leaves_less_time else 0
    asked_s = {"earliest_s": party.asked.earliest_s, "latest_s": party.asked.latest_s}
    return party.model_copy(update={key: None if end_s is None else end_s + moved_s for key, end_s in asked_s.items()})
