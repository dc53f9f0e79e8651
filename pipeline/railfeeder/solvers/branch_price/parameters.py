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
class HeuristicParameters:
    """The tuning of the heuristics' turns, and of how they share the cores with the bound. Steps are of annealing."""

    first_steps_per_point: int = 40
    max_first_steps: int = 30_000
    crowded_first_steps: int = 3_000
    day_first_steps_per_point: int = 100
    """The steps for the first plan."""
    min_steps: int = 10_000
    small_day_steps_per_point: int = 100
    steps_per_point: int = 50
    growing_turns: int = 8
    max_steps: int = 300_000
    """A turn has `min_steps`, and each of the first `growing_turns` adds `steps_per_point`.

    A small day's turns start from `small_day_steps_per_point`, if that comes to fewer.
    """
    crowded_steps: int = 100_000
    work_per_step: int = 700
    work_per_slow_step: int = 1_200
    """A step of a whole day or of a large instance is slow."""
    restart_temperature: float = 1.0
    restart_final_temperature: float = 0.015
    """For annealing all over again: from no plan in a whole day, and from the best plan of a small one-way instance."""
    tiny_day_points: int = 10
    tiny_day_steps: int = 250
    restarts: int = 8
    """A tiny day's turn of annealing starts afresh this often, with that many steps each time."""
    crowded_start_tolerance: float = 3e-4
    """The heuristics of a crowded instance start once two rounds of pricing gain less than this share."""
    head_start_work: int = 1_000_000
    """The tree works alone for this long at first, which is enough to prove a small instance."""
    min_points_for_threads: int = 30
    success_share: float = 0.04
    """A turn is a success if it closes this share of the gap. Its heuristic then has another turn at once."""
    max_gap_counted: float = 0.02
    """A wider gap counts as this share of the plan's value, in judging a success."""
    slow_bound_share: float = 0.3
    max_rest_turns: int = 3
    """A bound that closes less than `slow_bound_share` of its distance in a turn rests, a turn longer each time."""
    no_rest_stall_turns: int = 12
    """The bound does not rest after this many turns with no better plan."""
    no_rest_share: float = 0.2
    """The bound does not rest once it lacks only this share of the gap."""
    stall_turns: int = 9
    """Once the bound can rise no further, the search ends after this many turns with no better plan."""
    day_stall_turns: int = 15
    day_stall_share: float = 0.05
    """A whole day also ends after this many such turns, if the bound closed less than this share of its distance."""
    driver_stall_turns: int = 5
    """A day with drivers ends after this many such turns, as its bound creeps on long after its plan is found."""
    driver_gain_share: float = 0.2
    """With drivers, a better plan counts only if it gains this share of the gap that was asked for."""
    min_points_for_early_dive: int = 100
    late_dive_turn: int = 7
    """A smaller day with drivers has no dive before this turn. Its dive takes as long as several turns of annealing."""
    min_points_for_neighbourhoods: int = 80
    many_points: int = 400
    """With this many points one dive makes too many choices to get them all right, so neighbourhoods go first."""
    served_bound_work: int = 60_000_000
    """The work for the bound on the riders that any plan could serve."""


@dataclass(frozen=True)
class DiveParameters:
    """The tuning of diving."""

    steps: int = 20
    """About how many steps a dive takes to fix its runs, or to round its counts."""
    tolerance: float = 5e-4
    """After each step, pricing goes on until two rounds gain less than this share."""
    driver_steps: int = 8
    driver_tolerance: float = 3e-3
    """A dive knows drivers' pay only roughly, so with drivers it is not worth more care than this."""
    counts_held_share: float = 0.3
    """The rounded counts are held until this share of the points are in fixed runs."""
    costly_share: float = 2e-3
    """If a choice raises the master's value by more than this share, other choices are tried."""
    noise: float = 0.3
    large_noise: float = 0.075
    """The most that is added at random to a value when ranking choices, in every dive but the first."""
    large_iterations: int = 500
    large_first_pricings: int = 4
    extra_bus_share: float = 0.0
    """A large dive starts with this share more buses than the relaxation uses."""
    sure_value: float = 0.95
    """In a large dive, an arc or a run with this value is sure. Each step fixes all that are sure."""
    unsure_arc_share: float = 0.07
    min_unsure_arcs: int = 5
    """Each step also fixes this share of the arcs' flow, or this many arcs."""
    min_arc_flow: float = 0.3
    """An arc with less flow than this is left to the fixing of whole runs."""
    unsure_runs_apart_s: int = 3_600
    """Unsure runs that are fixed in one step are at least this far apart in time."""


@dataclass(frozen=True)
class LargeDayParameters:
    """The tuning of a large day's rounds. Steps are for each point."""

    first_steps: tuple[int, ...] = (4, 20)
    """A pass for each, so that there is soon a plan, and then a good one."""
    first_part_points: int = 500
    most_points_to_dive_first: int = 1_300
    long_first_steps: int = 250
    most_first_steps: int = 1_200_000
    """A larger day has a long pass too, with at most this many steps in all."""
    mending_steps: int = 40
    polishing_steps: int = 180
    more_polishing_steps: int = 150
    """Each round of polishing has this many more than the one before."""
    mending_temperature: float = 0.04
    polishing_temperature: float = 0.25
    points_polished_in_full: int = 1_000
    part_points: int = 3_200
    """About the most points that are mended or polished together."""
    first_tolerance: float = 3e-3
    """The dive starts once two rounds of pricing gain less than this share."""
    dive: DiveParameters = field(
        default_factory=lambda: DiveParameters(
            large_noise=0.03,
            large_first_pricings=2,
            extra_bus_share=0.07,
            unsure_arc_share=0.16,
            min_arc_flow=0.55,
            unsure_runs_apart_s=1_800,
        )
    )
    bound_work_per_step: int = 400
    """Once the root is solved, the bound gets this much work for each step of polishing."""
    least_gain_share: float = 0.5
    """A round is the last if it improves the plan by less than this share of the gap that was asked for."""
    stalled_rounds: int = 3
    """If the optimum was asked for, the search ends after this many rounds with no gain."""


@dataclass(frozen=True)
class NeighbourhoodParameters:
    """The tuning of diving in neighbourhoods."""

    max_work: int = 50_000_000
    """For one turn."""
    set_up_work: int = 1_000_000
    kept_runs_per_point: int = 4
    pool_runs_per_point: int = 30
    """Each neighbourhood adds its most promising runs to a pool, from which the oldest are dropped."""
    revisit_factor: float = 0.4
    """Being in a neighbourhood multiplies a point's chance of being a later one's centre by this."""
    min_points: int = 50
    max_points: int = 130
    max_share_of_points: float = 0.65
    polish_steps_per_point: int = 40
    min_share_to_polish: float = 0.2
    """The whole plan is annealed after a dive, if the neighbourhood has more than this share of the points."""
    gap: float = 0.001
    """A neighbourhood is skipped if its relaxation is within this gap of the plan."""


@dataclass(frozen=True)
class RestrictedMasterParameters:
    """The tuning of the restricted master heuristic."""

    min_integral_share: float = 0.5
    """The heuristic is tried only while this share of the master's solution is in runs at a value of 1."""
    runs_per_point: int = 3
    gap: float = 0.001
    set_up_work: int = 10_000_000
    work_per_entry: int = 100
    """For each entry of the matrix, at each step of HiGHS, such as a round of cuts."""
    max_work: int = 300_000_000


@dataclass(frozen=True)
class RecombineParameters:
    """The tuning of set partitioning over the runs of many plans."""

    temperature: float = 0.7
    final_temperature: float = 0.12
    """For the annealing that gathers runs."""
    steps_between_samples: int = 100
    pool_runs_per_point: int = 20
    """The pool keeps the runs that annealing met last."""
    master_runs_per_point: int = 6
    """The master's most promising runs are candidates too."""
    branched_runs_per_point: int = 5
    """Of all the candidates, branch and bound keeps those of least reduced cost."""
    spans_s: tuple[int, ...] = (3_600, 7_200, 14_400)
    """The day is swept once for each span, choosing the runs of so long a time again."""
    nodes_per_span: int = 40
    all_day_nodes: int = 150
    """Limits on branch and bound: for one span, and for the last choice among all runs at once."""


@dataclass(frozen=True)
class BranchPriceParameters:
    """All the tuning of the method `exact`."""

    master: MasterParameters = field(default_factory=MasterParameters)
    pricing: PricingParameters = field(default_factory=PricingParameters)
    tree: TreeParameters = field(default_factory=TreeParameters)
    heuristics: HeuristicParameters = field(default_factory=HeuristicParameters)
    large_day: LargeDayParameters = field(default_factory=LargeDayParameters)
    dive: DiveParameters = field(default_factory=DiveParameters)
    neighbourhoods: NeighbourhoodParameters = field(default_factory=NeighbourhoodParameters)
    restricted_master: RestrictedMasterParameters = field(default_factory=RestrictedMasterParameters)
    recombine: RecombineParameters = field(default_factory=RecombineParameters)
