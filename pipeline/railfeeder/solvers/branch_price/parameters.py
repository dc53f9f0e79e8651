"""The tuning of branch-and-price. Work is a repeatable stand-in for time, in units of about one label."""

from dataclasses import dataclass, field

from railfeeder.solvers.branch_price.pricing.pricer import PricingParameters


@dataclass(frozen=True)
class MasterParameters:
    """Of the relaxation and column generation."""

    columns_a_point: int = 3
    spare_columns: int = 1_000
    """The master is cut back to this many columns and that many a point, once it has about twice as many."""
    probe_pivots: int = 100
    """A trial of strong branching ends after this many."""
    first_order_rows: int = 2_000
    """From this many rows a whole day's relaxation is solved by the first-order method."""
    crowded_rows: int = 800
    crowded_slot_points: int = 100
    """So is a one-way relaxation from this many rows, if a point's slots have so many points on average."""
    first_order_iterations: int = 1_500
    one_way_iterations: int = 500
    first_order_tolerance: float = 2e-3
    """Its bound need come no nearer to the relaxation than this share."""
    first_order_bounds: int = 4
    crowded_bounds: int = 8
    """Rounds of full pricing after which it has come as near as it will: for a day, and for one way."""
    side_margin_s: float = 1.0
    """That method takes this off each side column's cost, so that its inexact duals still suit the true cost."""
    slack_share: float = 0.03
    """A relaxation far below the target need only be solved to within this share of the distance."""
    most_slack: float = 2e-3
    """But to within this share of its value, as the plan may yet come much nearer."""


@dataclass(frozen=True)
class TreeParameters:
    """Of cutting, branching and enumeration."""

    cuts_a_point: int = 3
    least_cuts_a_round: int = 30
    capacity_rounds: int = 2
    capacity_misses: int = 5
    """Capacity cuts cost pricing nothing, so each branch first has rounds of them, until so many in a row find none."""
    least_violation: float = 0.05
    worthwhile_cuts: float = 0.06
    """Cutting goes on while a round closes this share of what is left of the gap."""
    closer: int = 4
    """The first-order method has a second pass, whose tolerances are this many times tighter."""
    wide_gap: float = 0.01
    """A gap above this share of the plan's value may well come from a fraction of a bus, which cuts do not mend."""
    clear_fraction: float = 0.05
    """A count is worth branching on if it is this far from whole."""
    splits_of_a_kind: int = 5
    day_point_splits: int = 2
    """Candidates of each kind that strong branching tries."""
    listed_runs: int = 1_000
    listed_runs_a_point: int = 5
    listing_labels: int = 40_000
    listing_nodes: int = 300
    """These four limit enumeration, and grow each time that a branch can be neither settled nor split."""


@dataclass(frozen=True)
class HeuristicParameters:
    """Of the ways to improve the plan beside the bound."""

    first_steps_a_point: int = 40
    most_first_steps: int = 30_000
    least_steps: int = 10_000
    steps_a_point: int = 50
    growing_rounds: int = 8
    most_steps: int = 300_000
    """A turn of annealing has `least_steps`, and `steps_a_point` more for each of the first few rounds."""
    work_a_step: int = 700
    work_a_day_step: int = 1_200
    restart_heat: float = 1.0
    """The first temperature when a day, or a small one-way plan, is annealed all over again."""
    restart_cold: float = 0.015
    large_first_steps: int = 3_000
    crowded_steps: int = 100_000
    """Every turn of a crowded one-way instance has this many."""
    large_rounds: int = 3
    """Every turn of a large day has the steps of this round."""
    large_start_tolerance: float = 3e-4
    """A large day's first dive starts once two rounds of pricing gain less than this share."""
    head_start_work: int = 1_000_000
    """A small instance is proven within this much work, before any heuristic has a turn."""
    least_points_for_threads: int = 30
    worthwhile: float = 0.04
    """A way to improve the plan gets another turn at once if it closed this share of the gap."""
    widest_gap_counted: float = 0.02
    resting_share: float = 0.3
    most_rests: int = 3
    """A bound that gains less than that share of what it lacks in a turn rests: for one turn, then up to this many."""
    resting_stall_turns: int = 12
    home_straight: float = 0.2
    """It no longer rests after so many turns with no better plan, or once it lacks only this share of the gap."""
    stall_turns: int = 9
    """Once the bound can rise no further, the search ends after this many turns with no better plan."""
    day_stall_turns: int = 15
    day_stall_share: float = 0.05
    """A day's search also ends after this many, if they raised the bound by less than this share of what it lacks."""
    least_points_for_windows: int = 80
    many_points: int = 400
    """With this many points one dive makes too many choices to get them all right, so windows go first."""
    most_served_work: int = 60_000_000
    """For the bound on the riders that any plan could serve."""


@dataclass(frozen=True)
class DiveParameters:
    """Of rounding the relaxation."""

    steps: int = 20
    tolerance: float = 5e-4
    counted_share: float = 0.3
    """The rounded counts hold until this share of the points are in fixed runs."""
    noise: float = 0.3
    large_noise: float = 0.075
    """How much chance varies the choices of each dive after the first."""
    large_iterations: int = 500
    large_first_pricings: int = 4
    large_sure: float = 0.95
    arc_share: float = 0.07
    least_arcs_a_step: int = 5
    """Each step of a large day's dive fixes every arc that is sure, and this share of the others."""
    least_arc: float = 0.3
    """An arc with less flow than this is left to the fixing of whole runs."""
    runs_apart_s: int = 3_600
    """Doubtful runs that are fixed in one step are this far apart."""
    costly_choice: float = 2e-3
    """In a dive, a choice that raises the relaxation by more than this share is weighed against another."""


@dataclass(frozen=True)
class WindowParameters:
    """Of solving a few neighbouring runs again."""

    most_work: int = 50_000_000
    useful_runs_a_point: int = 4
    pooled_runs_a_point: int = 30
    """Each window adds its most promising runs to a pool, which the oldest leave."""
    hope_left: float = 0.4
    """Being in a window multiplies a point's chance of being the next one's centre by this."""
    least_points: int = 50
    most_points: int = 130
    most_share: float = 0.65
    """Of all the points."""
    polish_steps_a_point: int = 40
    polished_share: float = 0.2
    """The whole plan is annealed after a dive, if the window has this share of its points."""
    set_up_work: int = 1_000_000
    gap: float = 0.001


@dataclass(frozen=True)
class RestrictedParameters:
    """Of the restricted master heuristic."""

    whole_share: float = 0.5
    """It is tried only while this share of the relaxation's runs are whole."""
    runs_a_point: int = 3
    gap: float = 0.001
    set_up_work: int = 10_000_000
    work_an_entry: int = 100
    """For each step of HiGHS, such as a round of cuts."""
    most_work: int = 300_000_000


@dataclass(frozen=True)
class RecombineParameters:
    """Of choosing among the runs that a search and the relaxation have met."""

    temperature: float = 0.7
    cold: float = 0.12
    look_steps: int = 100
    """The search that gathers runs cools from and to these, and is looked at this often."""
    large_heat: float = 0.12
    pooled_runs_a_point: int = 20
    priced_runs_a_point: int = 6
    searched_runs_a_point: int = 5
    """The latest runs met, the relaxation's most promising, and those of both that are branched on."""
    spans_s: tuple[int, ...] = (3_600, 7_200, 14_400)
    """Each sweep of the day chooses again among the runs of so long."""
    nodes: int = 40
    whole_nodes: int = 150
    """For each span, and for a choice among all the runs at once."""


@dataclass(frozen=True)
class BranchPriceParameters:
    """All of them."""

    master: MasterParameters = field(default_factory=MasterParameters)
    pricing: PricingParameters = field(default_factory=PricingParameters)
    tree: TreeParameters = field(default_factory=TreeParameters)
    dive: DiveParameters = field(default_factory=DiveParameters)
    windows: WindowParameters = field(default_factory=WindowParameters)
    restricted: RestrictedParameters = field(default_factory=RestrictedParameters)
    recombine: RecombineParameters = field(default_factory=RecombineParameters)
    heuristics: HeuristicParameters = field(default_factory=HeuristicParameters)
