"""Labels, their extension and their dominance. A label is a half grown outwards from the station as far as one node."""

from typing import NamedTuple

from railfeeder.common.jit import inlined
from railfeeder.solvers.arrays import NONE, Array, Struct, as_int, struct_dtype
from railfeeder.solvers.branch_price.pricing.bitsets import WORD_BITS, set_bit
from railfeeder.solvers.branch_price.pricing.graph import SlotGraph
from railfeeder.solvers.branch_price.pricing.prices import SlotPrices
from railfeeder.solvers.kernel.halves import GROWTH, extend

# `cost_s` is a reduced cost, which includes the capacity cuts' `tolls_s`. `points_hash` is a hash of the set of points
# visited, and `next_in_bucket` chains the labels of one bucket of the hash table.
LABEL = struct_dtype(f"{GROWTH} node parent points_hash next_in_bucket", "cost_s tolls_s")
# A label closed into a run: at an `end`, or by a join to an `open_half`.
CLOSED_RUN = struct_dtype("label end open_half")
ROOT = 0
"""The label at the station, with no visit."""
SCREEN_BLOCK = 64
"""Labels are screened for dominance this many at a time."""
_HASH_FACTOR, _HASH_MODULUS = 2_654_435_761, 2_147_483_647


class LabellingOptions(NamedTuple):
    """How to search one graph. A cell is the set of labels with one size at one node."""

    beam_width: int
    """The most labels in a cell."""
    max_work: int
    """After this much work, the rest of the search is a narrow beam."""
    max_arcs: int
    """How many of the nearest arcs to try into each node."""
    subset_dominance: bool
    """Whether a label can dominate any that remembers all its points, or only those with just the same points."""
    enumerating: bool
    """Whether to list every run below the limit. The search then gives up at the first label that it must drop."""
    open_ended: bool
    """Whether the halves are left open for joining. There are then no completion bounds."""
    capacity: int
    wheelchairs: int
    """This field and the rest are from the graph's header."""
    load_binds: bool
    driving_binds: bool
    distance_binds: bool
    pull_s: int


class LabelStore(NamedTuple):
    """The memory of one search."""

    rows: Array
    """The labels. The last row is working space."""
    bits: Array
    """For each label, a bit set of the points that it remembers, then of the subset-row cuts that it has half met."""
    screen_costs_s: Array
    screen_leads_s: Array
    screen_points: Array
    """For screening, each label's cost and lead in single precision, and its points folded into one word."""
    cell_starts: Array
    cell_ends: Array
    """The range of labels in each cell, by size and node."""
    bucket_heads: Array
    heap_parents: Array
    heap_bounds_s: Array
    """A binary heap of the labels that could be extended into the present cell, by the lower bound on their runs."""
    closed: Array
    closed_s: Array
    """The runs found, and their reduced costs."""


@inlined
def has_all_wheelchairs(wheelchairs: int, label: Struct) -> bool:
    """Say whether a label carries as many wheelchairs as its graph has allowed time for."""
    return bool(wheelchairs == NONE or label["wheelchairs"] == wheelchairs)


@inlined
def _sum_cut_prices_s(cuts_s: Array, word: int, bits: int) -> float:
    """Sum the prices of the subset-row cuts in one word of a bit set."""
    total_s, cut = 0.0, WORD_BITS * word
    while bits:
        skip = 1 if bits & 0b1111 else 4
        if bits & 1:
            total_s += cuts_s[cut]
        bits >>= skip
        cut += skip
    return total_s


@inlined
def extend_label(
    rules: Struct,
    vehicle_type: Struct,
    graph: SlotGraph,
    prices: SlotPrices,
    rows: Array,
    parent: int,
    node: int,
    new: int,
) -> bool:
    """Extend `parent` to a node, into the row `new`. Say whether it is feasible. `admit_label` finishes it."""
    label, visit, previous = rows[new], graph.nodes[node], rows[parent]["node"]
    toll_s = prices.tolls_s[node, previous]
    leg = (
        as_int(graph.steps_s[node, previous]),
        as_int(graph.driving_s[node, previous]),
        as_int(graph.distance_m[node, previous]),
    )
    label["node"], label["parent"] = node, parent
    label["tolls_s"] = rows[parent]["tolls_s"] + toll_s
    terms = (visit["min_lead_s"], visit["max_lead_s"], visit["fixed_s"] - prices.nodes_s[node] + toll_s)
    return extend(rules, vehicle_type, rows[parent], visit, terms, leg, label)


@inlined
def subset_row_cost_s(prices: SlotPrices, bits: Array, parent: int, node: int) -> float:
    """Return what the subset-row cuts charge for extending a label to a node."""
    cut_words = prices.in_cuts.shape[1]
    point_words = bits.shape[1] - cut_words
    total_s = 0.0
    for word in range(cut_words):
        total_s += _sum_cut_prices_s(prices.cuts_s, word, bits[parent, point_words + word] & prices.in_cuts[node, word])
    return total_s


@inlined
def _dominates(
    rules: Struct, prices: SlotPrices, options: LabellingOptions, rows: Array, bits: Array, old_row: int, new_row: int
) -> bool:
    """Say whether every way to finish the new label also finishes the old one, at no more cost."""
    old, new = rows[old_row], rows[new_row]
    saving_s = new["cost_s"] - old["cost_s"]
    if options.enumerating:  # Enumeration needs each half's cheapest order, whatever its tolls.
        saving_s -= new["tolls_s"] - old["tolls_s"]
    if saving_s < 0 or old["lead_s"] > new["lead_s"] or old["wheelchairs"] > new["wheelchairs"]:
        return False
    if options.wheelchairs != NONE and old["wheelchairs"] != new["wheelchairs"]:
        return False
    if options.load_binds and old["load"] > new["load"]:
        return False
    if options.driving_binds and old["driving_s"] > new["driving_s"]:
        return False
    if options.distance_binds and not (
        min(new["distance_m"], rules["min_run_m"]) <= old["distance_m"] <= new["distance_m"]
    ):
        return False
    if old["lead_s"] < new["lead_s"]:  # The old label may have to take a later handover, which may be dearer.
        saving_s -= prices.later_premium_s
    if old["lead_s"] < options.pull_s:  # A window further out may yet move all the old label's visits earlier.
        saving_s -= rules["rider_weight"] * old["load"] * (min(new["lead_s"], options.pull_s) - old["lead_s"])
    point_words = bits.shape[1] - prices.in_cuts.shape[1]
    for word in range(bits.shape[1]):
        only_in_old = bits[old_row, word] & ~bits[new_row, word]
        if only_in_old and word < point_words:
            return False
        saving_s -= _sum_cut_prices_s(prices.cuts_s, word - point_words, only_in_old)
    return bool(saving_s >= 0 and old["most_lead_s"] >= new["most_lead_s"])


@inlined
def _any_may_dominate(labels: LabelStore, first: int, end: int, new: int) -> bool:
    """Screen a range of labels for one that might dominate `new`. The loop has no branch, so it is vectorised."""
    costs_s, leads_s = labels.screen_costs_s[first:end], labels.screen_leads_s[first:end]
    points = labels.screen_points[first:end]
    cost_s, lead_s, not_in_new = labels.screen_costs_s[new], labels.screen_leads_s[new], ~labels.screen_points[new]
    found = False
    for old in range(len(points)):
        found |= (costs_s[old] <= cost_s) & (leads_s[old] <= lead_s) & (points[old] & not_in_new == 0)
    return bool(found)


@inlined
def admit_label(
    rules: Struct,
    graph: SlotGraph,
    prices: SlotPrices,
    labels: LabelStore,
    options: LabellingOptions,
    size: int,
    new: int,
    bucket_count: int,
) -> bool:
    """Give an extended label its bit sets and its subset-row charges. Return False if another label dominates it."""
    rows, bits, point_words = labels.rows, labels.bits, graph.ng_sets.shape[1]
    parent, node = rows[new]["parent"], rows[new]["node"]
    point_bit = graph.nodes[node]["bit"]
    rows[new]["cost_s"] += subset_row_cost_s(prices, bits, parent, node)
    for word in range(point_words):
        bits[new, word] = bits[parent, word] & graph.ng_sets[node, word]
    set_bit(bits, new, point_bit)
    for word in range(prices.in_cuts.shape[1]):
        still_half_met = bits[parent, point_words + word] & prices.in_memories[node, word]
        bits[new, point_words + word] = still_half_met ^ prices.in_cuts[node, word]

    if options.subset_dominance:
        folded = 0
        for word in range(point_words):
            folded |= bits[new, word]
        labels.screen_costs_s[new], labels.screen_leads_s[new] = rows[new]["cost_s"], rows[new]["lead_s"]
        labels.screen_points[new] = folded
        for old_size in range(size, 0, -1):
            cell_end = labels.cell_ends[old_size, node]
            for first in range(labels.cell_starts[old_size, node], cell_end, SCREEN_BLOCK):
                end = min(first + SCREEN_BLOCK, cell_end)
                if _any_may_dominate(labels, first, end, new):
                    for old in range(first, end):
                        if _dominates(rules, prices, options, rows, bits, old, new):
                            return False
        return True

    # Only labels with the same points are compared, and a hash table finds them.
    points_hash = rows[parent]["points_hash"] ^ ((point_bit + 1) ** 3 * _HASH_FACTOR % _HASH_MODULUS)
    bucket = points_hash % bucket_count
    rows[new]["points_hash"] = points_hash
    old = rows[new]["next_in_bucket"] = labels.bucket_heads[bucket]
    while old != NONE:
        if rows[old]["points_hash"] == points_hash and _dominates(rules, prices, options, rows, bits, old, new):
            return False
        old = rows[old]["next_in_bucket"]
    labels.bucket_heads[bucket] = new
    return True
