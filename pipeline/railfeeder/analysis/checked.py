"""Turn a solver's plan into an outcome, refusing any plan that the checker does not pass."""

from railfeeder.analysis.assemble import OutcomeSettings, build_outcome
from railfeeder.analysis.outcome import Outcome
from railfeeder.common.errors import NoPlanError
from railfeeder.problem.check import check_plan
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.service.inputs import Inputs

MOST_FAULTS_SHOWN = 20


def checked_outcome(inputs: Inputs, instance: Instance, plan: Plan, outcome_settings: OutcomeSettings) -> Outcome:
    """Return the outcome of a whole day, with remedies.

    Raises:
        NoPlanError: If there is no plan, or it breaks a rule.
    """
    if not plan.found:
        raise NoPlanError(f"No valid plan ({plan.status}). {plan.why or ''}".strip())
    require_valid(instance, plan)
    return build_outcome(inputs, instance, plan, outcome_settings, with_remedies=True)


def require_valid(instance: Instance, plan: Plan) -> None:
    """Raise NoPlanError with the first broken rules, if the plan breaks any."""
    if broken := check_plan(instance, plan):
        raise NoPlanError("\n".join(["The plan breaks these rules:", *broken[:MOST_FAULTS_SHOWN]]))
