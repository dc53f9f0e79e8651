"""The tuning of branch-and-price.

"Work" is a repeatable stand-in for time, in units of about one label. A "large" instance is one whose master problem
uses the first-order method, and a "crowded" instance is a large one-way instance. The "target" is the bound at which
the tree can stop.
"""

from dataclasses import dataclass, field

from railfeeder.solvers.branch_price.pricing.tasks import PricingParameters


@dataclass(frozen=True)
class MasterParameters:
    """The tuning of the master problem and of column generation."""

    columns_per_point: int = 3
    spare_columns: int = 1_000
    """The master is cut back to the sum of these two numbers of runs, once it has about twice as many."""
    strong_branching_pivots: int = 100
    """The most pivots in one trial."""
    large_day_rows: int = 2_000
    """A whole day is large from this many rows."""
    crowded_rows: int = 800
    crowded_slot_points: int = 100
    """A one-way instance is crowded from this many rows, if a point's slots also have this many points on average."""
    large_day_iterations: int = 1_000
    crowded_iterations: int = 500
    """Iterations of the first-order method in each solve."""
    first_order_tolerance: float = 2e-3
    """The bound of a large instance need only come within this share of the master's value."""
    large_day_full_rounds: int = 4
    crowded_full_rounds: int = 8
    """After this many rounds of full pricing, the first-order method's bound is taken to have converged."""
    auxiliary_margin_s: float = 1.0
    """The first-order method sees auxiliary columns as this much cheaper, so that its inexact duals stay feasible."""
    slack_share: float = 0.03
    """A master that is far below the target need only be solved to within this share of the distance."""
    max_slack: float = 2e-3
    """It is still solved to within this share of its value, since a better plan may bring the target much nearer."""


@dataclass(frozen=True)
class TreeParameters:
    """The tuning of cutting, branching and enumeration."""

    head_start_work: int = 1_000_000
    head_start_tolerance: float = 2e-3
    """The tree first works alone: this long, or on a large instance until two rounds gain less than this share."""
    cuts_per_point: int = 3
    """The most subset-row cuts in the master."""
    min_cuts_per_round: int = 30
    capacity_rounds: int = 2
    """Capacity cuts do not slow pricing, so each branch starts with this many rounds of them."""
    max_capacity_misses: int = 5
    """Capacity cuts are given up after this many rounds in a row have found none."""
    min_violation: float = 0.05
    min_cut_gain: float = 0.06
    """Cutting goes on while a round closes this share of the distance to the target."""
    second_pass_tightening: int = 4
    """A large instance has a second pass, whose tolerances are this many times tighter."""
    wide_gap: float = 0.01
    """A gap above this share of the plan's value may well come from a fraction of a bus, which cuts do not remove."""
    min_fractionality: float = 0.05
    """A count is worth branching on if it is this far from a whole number."""
    candidates_per_rule: int = 5
    day_point_candidates: int = 2
    """How many splits strong branching tries from each branching rule, and from a whole day's rules on points."""
    enumeration_runs: int = 1_000
    enumeration_runs_per_point: int = 5
    enumeration_labels: int = 40_000
    enumeration_nodes: int = 300
    """These four limits on enumeration grow each time that a branch can be neither solved nor split."""


@dataclass(frozen=True)
class LoopParameters:
    """The tuning of when the tree works, and when the search ends."""

    most_points_to_bound_first: int = 1_300
    """A larger day's relaxation may not be solved within the time limit, so its tree waits until the plan stalls."""
    slow_bound_share: float = 0.3
    max_rest_turns: int = 3
    """A bound that closes less than `slow_bound_share` of its distance in a turn rests, a turn longer each time."""
    no_rest_share: float = 0.2
    """The bound does not rest once it lacks only this share of the gap."""
    stall_steps: int = 60_000
    stall_turns: tuple[int, int] = (4, 6)
    """A stall is judged over as many first turns as would take `stall_steps`, within this range."""
    patience_for_optimum: int = 3
    """With a gap of 0, it is judged over this many times as many."""
    least_gain_share: float = 0.3
    """The plan has stalled if those turns gained at most this share of the gap that was asked for."""


@dataclass(frozen=True)
class HeuristicParameters:
    """The tuning of the first plan and of the heuristics' turns. Steps are of annealing."""

    first_steps_per_point: tuple[int, ...] = (4, 20)
    long_first_steps_per_point: int = 250
    """The passes that make the first plan. Only a day whose tree waits has the long one."""
    first_part_points: int = 300
    part_points: int = 3_200
    """About the size of a whole day's parts: for the first plan, and in a turn."""
    turn_steps_per_point: int = 120
    first_turn_steps: int = 80_000
    day_first_turn_steps: int = 160_000
    """The first turn has so many for each point, up to the second figure, or on a whole day the third."""
    growth: float = 1.35
    most_steps_per_pair: int = 30
    most_steps: int = 1_200_000
    """Each turn has `growth` times the steps of the one before, up to so many for each pair of points, or in all."""
    temperature_per_step: float = 0.0013
    """Polishing starts at this temperature times the steps for each point."""
    busy_bus_routes: int = 4
    """Where buses have this many routes each, polishing uses no idle bus."""
    afresh_points: int = 150
    restart_points: int = 8
    """Above these sizes, planning afresh and restarting by chance get ever less of the work."""
    without: tuple[str, ...] = ()
    """Heuristics that get no turn, for benchmarks/moves.py."""


@dataclass(frozen=True)
class BranchPriceParameters:
    """All the tuning of the method `exact`."""

    master: MasterParameters = field(default_factory=MasterParameters)
    pricing: PricingParameters = field(default_factory=PricingParameters)
    tree: TreeParameters = field(default_factory=TreeParameters)
    loop: LoopParameters = field(default_factory=LoopParameters)
    heuristics: HeuristicParameters = field(default_factory=HeuristicParameters)
