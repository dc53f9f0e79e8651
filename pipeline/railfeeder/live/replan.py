"""One replan from end to end: from the files as they are now, to a checked plan and its outcome."""

from dataclasses import replace
from typing import NamedTuple

from pydantic import ValidationError

from railfeeder.analysis.assemble import Judging, assemble
from railfeeder.analysis.checked import require_valid
from railfeeder.analysis.outcome import Outcome
from railfeeder.common.errors import NoPlanError, listed
from railfeeder.config.live import Replan
from railfeeder.live.differences import differences
from railfeeder.live.ground import Ground
from railfeeder.live.ledger import Ledger, requests_of, terms_of, trains_of
from railfeeder.live.news import news_in
from railfeeder.live.revise import Effort, revise
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.service.inputs import Inputs


class Replanning(NamedTuple):
    """All that a replan writes."""

    ledger: Ledger
    instance: Instance
    plan: Plan
    outcome: Outcome


def replan(inputs: Inputs, earlier: Ledger, now_s: int, settings: Replan, judging: Judging) -> Replanning:
    """`inputs` has the demand of `demand_now`, and the timetable of `with_history`."""
    ground = Ground.of(inputs, settings)
    as_before = ground.is_as_before(earlier)
    news = news_in(
        inputs.demand.points, earlier, fleet_changed=not as_before or settings.out_of_service != earlier.out_of_service
    )
    ledger, broken = revise(ground, earlier, news, now_s, Effort(), as_before=as_before)
    order = {point.id: at for at, point in enumerate(inputs.demand.points)}
    entries = sorted(
        ledger.entries.values(), key=lambda own: order.get(own.party.booking, order.get(own.party.id, len(order)))
    )
    ledger = ledger.changed(
        entries={entry.party.id: entry for entry in entries},
        **trains_of(inputs.timetable),
        requests=requests_of(inputs.demand.points),
        printed=None,
        out_of_service=settings.out_of_service,
        terms=terms_of(inputs, ground.earlier_day(ledger), ledger.plan),
    )
    try:
        instance, plan = ground.solved(ledger)
        require_valid(instance, plan)
    except (NoPlanError, ValidationError) as error:
        if as_before:
            raise
        cause = error.errors()[0]["msg"].removeprefix("Value error, ") if isinstance(error, ValidationError) else error
        raise NoPlanError(f"{cause}\nWhat has happened stands, so put the fleet and the rules back.") from None
    outcome = outcome_of(ground, ledger, (instance, plan), judging)
    if late := [
        name for name in news.cancelled if name in earlier.rides and ledger.entries.get(name) is earlier.entries[name]
    ]:
        names = listed(sorted(late)[:10]) + (f" and {len(late) - 10:,} more" if len(late) > 10 else "")
        words = f"{names}: cancelled or changed after their ride began, so they stand as they were."
        outcome.tallies["demand"][0].warnings.append(words)
    return Replanning(
        ledger, instance, plan, outcome.model_copy(update={"replan": differences(earlier, ledger, broken)})
    )


def outcome_of(ground: Ground, ledger: Ledger, solved: tuple[Instance, Plan], judging: Judging) -> Outcome:
    """Describe a plan under the ids and the windows that its ledger has."""
    parties = {name: entry.party for name, entry in ledger.entries.items()}
    inputs = replace(ground.inputs, settled=parties)
    outcome = assemble(inputs, *solved, judging, run_names=ledger.run_names, shift_numbers=ledger.shift_numbers)
    told = [party.model_copy(update={"promised_s": ledger.entries[party.id].window_s}) for party in outcome.parties]
    return outcome.model_copy(
        update={"parties": told, "figures": outcome.figures.model_copy(update={"most_served": None})}
    )
