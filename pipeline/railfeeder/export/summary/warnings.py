"""The one list of warnings. The terminal, `summary.json` and the top of the report all show it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

from railfeeder.analysis.outcome import Outcome, Party
from railfeeder.common.words import counted
from railfeeder.io.stored import StageDiagnostics
from railfeeder.service.promises import journey_s, overlap

STAGES = ("trains", "roads", "demand", "matrices")
SHOWN_FLAGS = 3
SHOWN_OVERLAPS = 10


def collect_warnings(outcome: Outcome, roads: Sequence[StageDiagnostics] = (), more: Sequence[str] = ()) -> list[str]:
    """Return the stages' warnings, those about the plan's parties and shifts, and `more`, without repeats."""
    all_diagnostics = outcome.all_diagnostics | {"roads": list(roads)}
    warnings = [
        warning
        for stage in STAGES
        for diagnostics in all_diagnostics.get(stage, ())
        for warning in diagnostics.warnings
    ]
    if unread := sum(1 for party in outcome.parties if party.reason == "bad_row"):
        warnings.append(f"{counted(unread, 'booking')} could not be read: riders.csv names the rows.")
    warnings += _overlap_warnings(outcome)
    if len(outcome.flags) > SHOWN_FLAGS:
        warnings.append(f"{len(outcome.flags)} flags on limits and bays are in the report and in summary.json.")
    else:
        warnings += outcome.flags
    return list(dict.fromkeys([*warnings, *more]))


def _overlap_warnings(outcome: Outcome) -> Iterator[str]:
    """Warn of a person on two buses at once. Both trips are still served, since a `person` may be a household."""
    trips_by_person: dict[str, dict[str, Party]] = defaultdict(dict)
    for party in outcome.parties:
        if party.person and party.asked and party.train_s is not None:
            trips_by_person[party.person].setdefault(party.booking, party)

    def on_the_way_s(party: Party) -> tuple[int, int]:
        if party.time_s is not None:
            return journey_s(party, (party.time_s, party.time_s))
        direct_s = party.direct_s or 0
        return journey_s(party, (party.train.time_s - direct_s, party.train.time_s + direct_s))

    def describe(party: Party) -> str:
        row = f" (row {party.asked.row})" if party.asked and party.asked.row else ""
        way = "home from" if party.home else "to"
        return f"'{party.booking}'{row}, {way} the {outcome.day.clock(party.train.time_s)}"

    pairs = [
        pair
        for parties in trips_by_person.values()
        for pair in combinations(parties.values(), 2)
        if all(party.station for party in pair) and overlap(*map(on_the_way_s, pair))
    ]
    for first, second in pairs[:SHOWN_OVERLAPS]:
        both = f"{describe(first)}, and {describe(second)}"
        yield f"One person's trips overlap: {both}. Check their trains and directions."
    if len(pairs) > SHOWN_OVERLAPS:
        yield f"So do {counted(len(pairs) - SHOWN_OVERLAPS, 'more pair')} of trips: riders.csv has each person's."


def placeholder_rate_warnings(outcome: Outcome, placeholder_rates: Sequence[str]) -> Iterator[str]:
    if placeholder_rates and outcome.blocks:
        yield f"The cost rests on placeholder rates for {', '.join(placeholder_rates)}: give yours under costs."
