"""What drivers tap, and what that says of when a bus is due."""

from typing import Any

from railfeeder.operations.ledger import Ledger
from railfeeder.problem.figures import run_legs
from railfeeder.problem.plan import Deadhead, Run
from railfeeder.record.credentials import Caller
from railfeeder.record.events import Event
from railfeeder.server.day_writer import DayState, DayWriter
from railfeeder.server.errors import DeniedError, NotFoundError
from railfeeder.server.promises import Entries
from railfeeder.server.reports import RideReport, Step

EARLIEST_TAP_S = 3600
"""A tap more than this before its party is due to board is a slip of the finger."""
DELAY_HOLDS_S = 1800
"""A bus's delay is carried forward to its calls for this long after the tap that showed it."""


def drives(caller: Caller, work: Run | Deadhead) -> bool:
    """Say whether a piece of work is in a driver's duty. The driver of a hired bus goes by the bus's name."""
    return caller.name == (work.driver or work.vehicle)


def record_tap(writer: DayWriter, tap: RideReport, caller: Caller) -> None:
    """Store a step of a ride, unless it is stored already."""
    with writer.lock:
        state = writer.state
        ledger, party = state.day.ledger, tap.booking
        run, call = ledger.rides.get(party, (None, None))
        if run is None or call is None or (caller.role == "driver" and not drives(caller, run)):
            raise NotFoundError(f"'{party}' has no ride {'in your duty' if caller.role == 'driver' else 'then'}.")
        steps = state.facts.taps.get(party, {})
        if tap.step in steps:
            return
        time_s, entry = writer.clock.now_s(writer.service_day) - tap.ago_s, ledger.entries[party]
        if time_s < run.boards_s(call) - EARLIEST_TAP_S:
            raise DeniedError(f"'{party}' is not due until {writer.service_day.minute(run.boards_s(call))}.")
        if tap.step == "no_show":
            if steps.keys() & {"aboard", "set_down"}:
                raise DeniedError(f"'{party}' has been aboard.")
            if time_s < (until_s := waits_until_s(ledger, party)):
                raise DeniedError(f"Wait for '{party}' until {writer.service_day.minute(until_s + 59)}.")
        event = Event("ride", entry.party.booking, _tap_figures(state, party, tap.step, time_s))
        booking = state.bookings[entry.party.booking]
        status = state.facts.after([event]).booking_status(part.party.id for part in ledger.parts(booking.id))
        writer.commit(str(caller), state.day, Entries([event], {booking.id: booking._replace(status=status)}))


def waits_until_s(ledger: Ledger, party: str) -> int:
    """Return the time by which a party was told to be there. Before it, they are no no-show."""
    (run, call), entry = ledger.rides[party], ledger.entries[party]
    assert entry.window_s is not None
    return run.depart_s if entry.party.home else min(entry.window_s[0], call.time_s)


def _tap_figures(state: DayState, party: str, step: Step, time_s: int) -> dict[str, Any]:
    """Return the tap beside what was planned, so that `study actuals` needs no plan."""
    ledger, context = state.day.ledger, state.day.context
    (run, call), entry = ledger.rides[party], ledger.entries[party]
    calls = [*run.dropoffs, *run.pickups]
    at, home = calls.index(call), entry.party.home
    leg = run_legs(context.earlier_day(ledger), run)[at]
    metadata = context.inputs.matrices.metadata
    period_factor = next((period.speed_factor for period in metadata.periods if period.name == leg.period), 1.0)
    return {
        "party": party,
        "step": step,
        "time_s": time_s,
        "planned_s": _planned_s(ledger, party, step),
        "bus": run.vehicle,
        "run": ledger.run_names[ledger.plan.runs.index(run)],
        "home": home,
        "riders": entry.party.riders,
        "wheelchairs": entry.party.wheelchairs,
        "window_s": entry.window_s,
        "deadline_s": context.inputs.rides.deadline_s(entry.party.train),
        "previous_party": calls[at - 1].demand if at else None,
        "drive_s": leg.drive_s,
        "period": leg.period,
        "speed_factor": metadata.speed_factor * period_factor,
    }


def _planned_s(ledger: Ledger, party: str, step: Step) -> int:
    """`arrived` is always at the party's own stop, whichever way it travels."""
    run, call = ledger.rides[party]
    if ledger.entries[party].party.home:
        return run.depart_s if step in ("aboard", "no_show") else call.time_s
    return run.arrive_s if step == "set_down" else call.time_s


def due_s(state: DayState, party: str) -> int:
    """Return when a party's bus is expected where the party boards, with the delay that its latest tap shows."""
    run, call = state.day.ledger.rides[party]
    boards_s, tap = run.boards_s(call), state.facts.last_taps.get(run.vehicle)
    if tap is None or not tap["planned_s"] <= boards_s <= tap["time_s"] + DELAY_HOLDS_S:
        return boards_s
    return boards_s + max(int(tap["time_s"] - tap["planned_s"]), 0)
