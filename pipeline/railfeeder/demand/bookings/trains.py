"""Which train a party takes, once the one that it booked is late, cancelled or closed to wheelchairs."""

from railfeeder.demand.points import DemandPoint
from railfeeder.rail.timetable import Timetable, TimetableTrain


def usable_trains(party: DemandPoint, timetable: Timetable) -> list[TimetableTrain]:
    """Return the trains that buses meet at a party's station, in its direction, and that it can board."""
    trains = timetable.served(party.direction, party.station)
    return [train for train in trains if train.accessible or not party.wheelchairs]


def is_train_cancelled(party: DemandPoint, timetable: Timetable) -> bool:
    """Tell whether the train that a party booked does not run."""
    return any(
        (train.station, train.direction) == (party.station, party.direction)
        and party.listed_s in (train.listed_s, *train.former_s)
        for train in timetable.cancelled
    )


def follow_booked_train(party: DemandPoint, timetable: Timetable) -> DemandPoint:
    """Return a party with the train that it takes as the trains now run, or with the reason why it has none.

    It follows its train however late that is, and takes the next if that is cancelled.
    """
    assert party.station is not None
    assert party.listed_s is not None
    train_s = timetable.changed_s(party.station, party.direction).get(party.listed_s, party.listed_s)
    booked = f"{timetable.day.clock(party.listed_s)} at {party.station}"
    party = party.model_copy(
        update={"train_s": party.listed_s if train_s is None else train_s, "reason": None, "remedy": None}
    )
    if train_s is None:
        return party.left_out(
            "no_such_train", f"The {booked} is cancelled, and no later train is in the service hours."
        )
    usable_s = [train.time_s for train in usable_trains(party, timetable)]
    if train_s not in usable_s:
        if all(train.time_s != train_s for train in timetable.served(party.direction, party.station)):
            return party.left_out("no_such_train", f"Buses do not meet the {booked}: check the service hours.")
        next_s = next((time_s for time_s in usable_s if time_s > train_s), None)
        if next_s is None or not is_train_cancelled(party, timetable):
            nearest_s = sorted(sorted(usable_s, key=lambda time_s: abs(time_s - party.train.time_s))[:2])
            remedy = (
                f"Book {' or '.join(map(timetable.day.clock, nearest_s))}."
                if nearest_s
                else "No train there takes one."
            )
            return party.left_out("not_accessible", f"The {booked} or its platform takes no wheelchair. {remedy}")
        party = party.model_copy(update={"train_s": next_s})
    return _with_window(party)


def _with_window(party: DemandPoint) -> DemandPoint:
    """Move a booking's window with its train, if the train has come nearer to it.

    Someone who asks to be home by 08:30 from the 08:00 is not refused because the train comes at 08:25.
    """
    if party.asked is None or party.booked_s is None:
        return party
    late_s = party.train.time_s - party.booked_s if party.asked.names_train else 0
    moved_s = late_s if abs(late_s) >= 60 and (late_s > 0) == party.home else 0
    ends_s = {"earliest_s": party.asked.earliest_s, "latest_s": party.asked.latest_s}
    return party.model_copy(update={end: None if at_s is None else at_s + moved_s for end, at_s in ends_s.items()})
