"""A plan: the runs, who is left out, and what is proven about it. See docs/formats.md."""

from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from railfeeder.common.errors import quote_all
from railfeeder.io.files import read_json, write_json
from railfeeder.problem.records import DAY, DUTIES, Count, Id, Record, Whole, parse_record

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
StoppedBy = Literal["proof", "gap", "generations", "effort", "time_limit", "interrupt"]

LEAST_GAP_SHOWN = 0.0001
"""A smaller gap would read as 0.00%, and so as a proof."""
WIDE_GAP = 0.1
"""A wider gap is reported as a weak bound, and not as "within so much of the best"."""
PROOF_TOLERANCE_S = 0.01
"""A plan is optimal when its bound is this close to its value."""
_DAY_KEYS = {
    "": ("buses", "deadheads", "replanned_s", "sign_ons"),
    "runs": ("home_slot", "dropoffs", "destination", "driver"),
    "runs.pickups": ("stop",),
}
"""The keys that have a meaning only in a whole day, under the dotted key that holds them."""


class Pickup(Record):
    """A party's call at a stop: a pickup, timed when boarding starts, or a drop-off, timed when all are off.

    `stop` is given only where it is not the party's first stop.
    """

    demand: Id
    time_s: Whole
    stop: Id | None = None


class Run(Record):
    """A loaded drive: from an origin, through its drop-offs and then its pickups, to the station of its `slot`.

    A run with drop-offs leaves on its `home_slot`. A run with no pickups has a `destination` in place of a `slot`.
    """

    vehicle: Id
    origin: Id
    depart_s: Whole
    slot: Id | None
    pickups: list[Pickup]
    arrive_s: Whole
    home_slot: Id | None = None
    dropoffs: list[Pickup] = Field(default_factory=list)
    destination: Id | None = None
    driver: Id | None = None
    """Under the rule `duties`, unless its bus is hired."""

    def boards_s(self, call: Pickup) -> int:
        """Return when a call's party boards: at the station for a drop-off, and at its stop for a pickup."""
        return self.depart_s if call in self.dropoffs else call.time_s


class Deadhead(Record):
    """A drive between runs with nobody aboard: to or from the depot, or between stations."""

    vehicle: Id
    origin: Id
    destination: Id
    depart_s: Whole
    arrive_s: Whole
    driver: Id | None = None


class Bus(Record):
    """A working bus of a whole day."""

    vehicle: Id
    type: Id
    depot: Id


class SignOn(Record):
    """A time at which a driver signed on for a shift that was then put off, or was called back to work."""

    driver: Id
    depot: Id
    time_s: Whole


class Unserved(Record):
    """A party left out. docs/formats.md lists the reasons that the solvers give."""

    demand: Id
    reason: str


class Plan(Record):
    """A solver's answer to an `Instance`. It is frozen, and its fields are the keys of `plan.json` in docs/formats.md.

    Times are whole seconds on the service day's clock. Values are in seconds of a rider's time, and less is better.

    Attributes:
        format: The version of the file format.
        requires: The rules that a reader must know: `day` for a whole day.
        status: `optimal` (proven best), `feasible` (valid), `infeasible` (proven to have no plan) or `unknown`.
        objective_s: The plan's value, or None if there is no plan.
        lower_bound_s: No plan is better than this. None if the method gives no bound.
        runs: The loaded drives.
        unserved: The parties that are left out, each with a reason.
        buses: In a whole day, each working bus with its type and depot.
        deadheads: In a whole day, the empty drives between runs.
        replanned_s: When the plan replaced an earlier one. Work that began before then is a fact.
        sign_ons: After a replan, the sign-ons and recalls that the shifts do not show. A duty starts at its earliest.
        method: The method that made the plan.
        seed: That method's seed.
        stopped_by: What ended the search, such as `proof`, `gap` or `time_limit`.
        why: If there is no plan, the cause in words.
        converged_generation: The last generation in which the genetic algorithm improved.
        most_served: If a whole day leaves riders out, the most riders that any plan could serve.
    """

    format: Literal[1] = 1
    requires: list[str] = Field(default_factory=list)
    status: Status
    objective_s: float | None
    lower_bound_s: float | None
    runs: list[Run] = Field(default_factory=list)
    unserved: list[Unserved] = Field(default_factory=list)
    buses: list[Bus] = Field(default_factory=list)
    deadheads: list[Deadhead] = Field(default_factory=list)
    replanned_s: Whole | None = None
    sign_ons: list[SignOn] = Field(default_factory=list)
    method: str | None = None
    seed: int | None = None
    stopped_by: StoppedBy | None = None
    why: str | None = None
    converged_generation: int | None = None
    most_served: Count | None = None

    @field_validator("requires")
    @classmethod
    def _check_requires(cls, names: list[str]) -> list[str]:
        if unknown := sorted(set(names) - {DAY, DUTIES, "wheelchairs"}):
            raise ValueError(f"this version does not know the rule {quote_all(unknown)}; upgrade railfeeder")
        return names

    @property
    def found(self) -> bool:
        """Whether the status claims a valid plan."""
        return self.status in ("optimal", "feasible")

    @property
    def was_cut_short(self) -> bool:
        """Whether the search was stopped while it might still have found a better plan."""
        return self.stopped_by in ("time_limit", "interrupt")

    def has_begun(self, work: Run | Deadhead) -> bool:
        """Say whether a piece of work was under way, or over, when the plan was made."""
        return self.replanned_s is not None and work.depart_s < self.replanned_s

    def has_boarded(self, run: Run, call: Pickup) -> bool:
        """Say whether a party was on its bus, or at the end of its ride, when the plan was made."""
        return self.replanned_s is not None and run.boards_s(call) < self.replanned_s

    @property
    def gap(self) -> float | None:
        """The share of the objective by which another plan could be better, if there is a bound."""
        if self.objective_s is None or self.lower_bound_s is None:
            return None
        return max(0.0, self.objective_s - self.lower_bound_s) / self.objective_s if self.objective_s > 0 else 0.0


def read_plan(path: str | Path) -> Plan:
    """Read a plan file. Only its form is checked: `check_plan` says whether the plan keeps the rules.

    Args:
        path: A JSON file as docs/formats.md describes.

    Returns:
        The plan, with any unknown keys kept so that `write_plan` writes them back.

    Raises:
        InputError: The file cannot be read, or is not a plan. The message names each faulty key and its cause.
    """
    return parse_record(Path(path), read_json(Path(path)), Plan, "a plan", _DAY_KEYS)


def write_plan(plan: Plan, path: str | Path) -> None:
    """Write a plan file, leaving out the optional keys that the plan does not use.

    Args:
        plan: The plan, whatever its status.
        path: The JSON file, which is written whole or not at all.
    """
    content = {"format": plan.format, **plan.model_dump(exclude_defaults=True)}
    if plan.buses:
        needed = [DAY, DUTIES] if any(run.driver for run in plan.runs) else [DAY]
        requires = list(dict.fromkeys([*content.pop("requires", []), *needed]))
        content = {"format": plan.format, "requires": requires, **content}
    write_json(Path(path), content | {key: content.get(key, []) for key in ("runs", "unserved")}, indent=1)
