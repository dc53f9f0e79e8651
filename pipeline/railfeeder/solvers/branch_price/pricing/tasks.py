"""How hard to search each slot's graph: the levels of effort, the pricer's tuning, and the tasks that result."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.arrays import NO_LIMIT, Array, struct_dtype
from railfeeder.solvers.branch_price.pricing.graph import SlotGraphs
from railfeeder.solvers.model import Model

MAX_LABELS = 2_000_000
# A task is the search of one graph. It is given:
#   graph                     the graph's index
#   beam_width ... open_ended the fields of the same names in `labels.LabellingOptions`
#   table_steps, table_bits   the size of the table of completion bounds
#   ng_routes                 whether labels remember only the points in their ng-sets
#   max_labels                the room for labels
#   max_runs, max_point_uses  how many runs to return, in all and with any one point
# The search fills in:
#   work, ng_rounds           the work done, and how often the ng-sets grew
#   bound_s, best_s           a lower bound on every run's reduced cost, and the least that was found
TASK = struct_dtype(
    "graph beam_width max_work max_arcs subset_dominance enumerating open_ended table_steps table_bits ng_routes "
    "max_labels max_runs max_point_uses work ng_rounds",
    "bound_s best_s",
)
_ELEMENTARY_WIDENING = 20
"""Where a small slot does without ng-routes, its beam is this many times as wide."""
_TABLE_STEPS_PER_POINT = 10
_LABELS_PER_WIDTH, _SPARE_LABELS = 400, 100_000


class PricingEffort(NamedTuple):
    """How hard to search."""

    beam_width: int
    """The labels kept for each node and size."""
    max_arcs: int
    """How many of the nearest points to try from each node."""
    table_steps: int
    table_bits: int
    """The time steps of the table of completion bounds, and how many nearby points its states remember."""
    ng_routes: bool
    """Labels then forget far points and dominate each other far more often, but some paths repeat a point."""


_ALL_ARCS = 10**9
QUICK = PricingEffort(beam_width=3, max_arcs=14, table_steps=48, table_bits=0, ng_routes=False)
WIDE = PricingEffort(beam_width=20, max_arcs=_ALL_ARCS, table_steps=128, table_bits=2, ng_routes=False)
FULL = PricingEffort(beam_width=1_000, max_arcs=_ALL_ARCS, table_steps=400, table_bits=3, ng_routes=True)


@dataclass(frozen=True)
class PricingParameters:
    """The tuning of the pricer."""

    elementary_points: int = 16
    day_elementary_points: int = 10
    """A slot with so few points needs no ng-routes, as labels can remember them all: one way, and in a whole day."""
    max_table_entries: int = 6_000_000
    max_nodes_for_table_bits: int = 500
    day_table_work: int = 1_000_000_000
    """A whole day may have thousands of slots, so its tables are coarsened until they take this much work in all."""
    min_day_table_steps: int = 80
    coarse_day_table_bits: int = 1
    work_per_beam_width: int = 30_000
    """Limits one slot's work. Duals that are far from optimal would keep a full search at one slot for minutes."""
    runs_per_round: int = 15_000
    runs_per_slot: int = 50
    """A one-way slot with more points than this may return a run for each point."""
    runs_per_point: int = 8
    """So that a slot's runs are varied, at most this many of them visit any one point."""
    max_chunks: int = 8
    min_chunk_node_pairs: int = 400
    """Slots go to the workers in chunks, each with at least this many pairs of nodes."""


def make_tasks(
    model: Model,
    graphs: SlotGraphs,
    chosen: Array,
    type_index: int,
    effort: PricingEffort,
    parameters: PricingParameters,
    *,
    open_ended: bool = False,
    enumerating: bool = False,
) -> Array:
    """Return a `TASK` for each of the `chosen` graphs, fitting the effort to the graph's size."""
    nodes, points = graphs.headers["node_count"][chosen], graphs.headers["point_count"][chosen]
    capacity = graphs.capacities[chosen, type_index]
    is_small = points <= (parameters.day_elementary_points if model.day else parameters.elementary_points)
    is_day_pricing = model.day and not enumerating

    tasks = np.zeros(len(chosen), TASK)
    tasks["graph"] = chosen
    tasks["open_ended"] = open_ended
    tasks["enumerating"] = enumerating
    tasks["max_arcs"] = np.minimum(effort.max_arcs * nodes // points, nodes)
    tasks["ng_routes"] = effort.ng_routes & ~is_small & (not open_ended)
    tasks["subset_dominance"] = tasks["ng_routes"] | (open_ended or is_day_pricing)
    width = np.where(effort.ng_routes & is_small, _ELEMENTARY_WIDENING * effort.beam_width, effort.beam_width)
    # One open half that is dropped voids the whole bound, so only the limit on work should stop their search.
    beam_width = _ELEMENTARY_WIDENING * effort.beam_width if effort.ng_routes and open_ended else width
    tasks["beam_width"] = beam_width

    bits = np.where(nodes <= parameters.max_nodes_for_table_bits, np.minimum(effort.table_bits, points - 1), 0)
    steps = np.minimum(effort.table_steps, _TABLE_STEPS_PER_POINT * points)
    if is_day_pricing:
        affordable_steps = parameters.day_table_work // max(1, len(model.types) * int((capacity * nodes**2).sum()))
        max_bits = parameters.coarse_day_table_bits if affordable_steps < FULL.table_steps else FULL.table_bits
        bits = np.where(is_small, 0, np.minimum(bits, max_bits))
        min_steps = parameters.min_day_table_steps
        steps = np.minimum(steps, np.where(is_small, min_steps, max(min_steps, affordable_steps)))
    tasks["table_bits"] = bits
    tasks["table_steps"] = np.maximum(1, np.minimum(steps, parameters.max_table_entries // (capacity * nodes << bits)))

    if enumerating:
        tasks["max_work"] = tasks["max_point_uses"] = NO_LIMIT
        tasks["max_labels"] = tasks["max_runs"] = effort.beam_width
        return tasks
    tasks["max_work"] = parameters.work_per_beam_width * np.maximum(width, FULL.beam_width)
    max_labels = np.minimum(_LABELS_PER_WIDTH * beam_width + _SPARE_LABELS, MAX_LABELS)
    tasks["max_labels"] = np.minimum(nodes * capacity * beam_width, max_labels)
    tasks["max_point_uses"] = parameters.runs_per_point
    if open_ended:  # Any label may be needed, and without every open half there is no bound.
        tasks["max_runs"] = tasks["max_labels"]
    else:
        share_of_round = parameters.runs_per_round // max(1, len(chosen) * len(model.types))
        tasks["max_runs"] = np.clip(share_of_round, 2, np.maximum(parameters.runs_per_slot, 0 if model.day else points))
    return tasks
