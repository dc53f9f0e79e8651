"""Convert the config's pay and limits for drivers to an instance's."""

from railfeeder.config.planning import Duties
from railfeeder.problem.instance import DutyRules


def duty_rules(duties: Duties, *, with_limits: bool) -> DutyRules:
    """Return how a duty is paid, and `with_limits`, what it must keep to."""
    return DutyRules(
        sign_on_s=round(duties.sign_on_min * 60),
        min_paid_s=round(duties.min_paid_hours * 3600),
        unpaid_gap_s=round(duties.unpaid_gap_min * 60),
        max_unpaid_gaps=duties.max_unpaid_gaps,
        max_spread_s=round(duties.max_spread_hours * 3600) if with_limits else None,
        max_work_s=duties.max_s if with_limits else None,
        break_after_s=duties.break_after_s if with_limits else None,
        break_s=duties.break_s,
    )
