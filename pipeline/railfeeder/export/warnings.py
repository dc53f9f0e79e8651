"""The one list of warnings. The terminal, `summary.json` and the top of the report all show it."""

from collections.abc import Iterator, Sequence

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.clock import format_clock
from railfeeder.io.stored import Tally

STAGES = ("trains", "roads", "demand", "matrices")
SHOWN_FLAGS = 3


def warnings_of(outcome: Outcome, roads: Sequence[Tally] = (), more: Sequence[str] = ()) -> list[str]:
    """Return every stage's warnings, then those of the day's parties and duties, each once."""
    tallies = outcome.tallies | {"roads": list(roads)}
    found = [warning for stage in STAGES for tally in tallies.get(stage, ()) for warning in tally.warnings]
    if unread := sum(1 for party in outcome.parties if party.reason == "bad_row"):
        found.append(f"{unread} booking(s) could not be read: riders.csv names the rows.")
    found += _on_early_buses(outcome)
    if len(outcome.flags) > SHOWN_FLAGS:
        found.append(f"{len(outcome.flags)} flags on shifts and bays are in the report and in summary.json.")
    else:
        found += outcome.flags
    return list(dict.fromkeys([*found, *more]))


def _on_early_buses(outcome: Outcome) -> Iterator[str]:
    """Going home, `at_station` picks a train that is in by then, and its bus does not wait."""
    leaves_s = {run.id: run.depart_s for run in outcome.runs}
    early = [
        party
        for party in outcome.parties
        if party.home and party.by_at_station and party.run and leaves_s[party.run] < (party.booked_s or 0)
    ]
    if early:
        first = early[0]
        yield (
            f"For {len(early):,} trip(s) home the bus leaves before at_station: '{first.id}' gives "
            f"{format_clock(first.booked_s or 0)}, and its bus leaves at {format_clock(leaves_s[first.run or ''])}. "
            "To be collected from a time on, give ready_at instead."
        )


def on_rates(outcome: Outcome, placeholder_rates: Sequence[str]) -> Iterator[str]:
    if placeholder_rates and outcome.duties:
        yield f"The cost rests on placeholder rates for {', '.join(placeholder_rates)}: give yours under costs."
