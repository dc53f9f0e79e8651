"""A plan: the runs, who is left out, and what is proven about it. See docs/formats.md."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from railfeeder.io.files import write_json
from railfeeder.problem.records import Id, Record, Whole, read_record

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
StoppedBy = Literal["proof", "gap", "generations", "effort", "time_limit", "interrupt"]

# A plan is optimal when its bound is this close.
PROOF_TOLERANCE_S = 0.01


class Pickup(Record):
    """When a party boards."""

    demand: Id
    time_s: Whole


class Run(Record):
    """One bus trip, from an origin through its pickups to the station of its slot."""

    vehicle: Id
    origin: Id
    depart_s: Whole
    slot: Id
    pickups: list[Pickup]
    arrive_s: Whole


class Unserved(Record):
    """A party left out. The solvers give the reason as `window`, `run_limits`, `too_large` or `fleet`."""

    demand: Id
    reason: str


class Plan(Record):
    """The result of a solver. The fields from `method` on only describe."""

    format: Literal[1] = 1
    status: Status
    objective_s: float | None
    lower_bound_s: float | None
    runs: list[Run] = Field(default_factory=list)
    unserved: list[Unserved] = Field(default_factory=list)
    method: str | None = None
    seed: int | None = None
    stopped_by: StoppedBy | None = None
    why: str | None = None
    converged_generation: int | None = None

    @property
    def found(self) -> bool:
        """Whether the status claims a valid plan."""
        return self.status in ("optimal", "feasible")

    @property
    def gap(self) -> float | None:
        """The share of the objective by which another plan could be better, if there is a bound."""
        if self.objective_s is None or self.lower_bound_s is None:
            return None
        return max(0.0, self.objective_s - self.lower_bound_s) / self.objective_s if self.objective_s > 0 else 0.0


def read_plan(path: Path) -> Plan:
    """Read a plan file, or raise InputError with the key and the cause."""
    return read_record(path, Plan, "a plan")


def write_plan(plan: Plan, path: Path) -> None:
    unused = {
        key for key in ("method", "seed", "stopped_by", "why", "converged_generation") if getattr(plan, key) is None
    }
    write_json(path, plan.model_dump(exclude=unused), indent=1)
