"""The tuning of ruin and recreate. A *string* is some consecutive visits of one route."""

from typing import NamedTuple


class SearchParameters(NamedTuple):
    """A share is a probability for each step, unless it says otherwise. benchmarks/moves.py takes each move out."""

    # Removing strings
    most_removed: int = 13
    """A step removes strings until it has a random number of points, up to this."""
    longest_string: int = 10
    whole_route_share: float = 0.03
    """The share of strings that are a whole route."""
    end_swap_share: float = 0.1
    """Two of the routes also exchange the visits beyond their strings."""
    end_reversal_share: float = 0.1
    """The share of strings beyond which the route is reversed."""
    unserved_centre_share: float = 0.1
    """Steps that look for a centre that is left out. One that is found is given a route, whomever that displaces.

    The displaced point may displace another in a later step, so a whole chain of runs can move to earlier slots.
    """

    # Changing the routes and buses, after removing strings
    new_route_share: float = 0.06
    empty_bus_share: float = 0.002
    new_slot_share: float = 0.048
    tail_swap_share: float = 0.04
    new_depot_share: float = 0.01
    new_type_share: float = 0.1

    # Moving whole routes, in place of removing strings
    reschedule_share: float = 0.3
    """See reschedule.py."""
    push_share: float = 0.05
    """See push.py."""
    recrew_share: float = 0.08
    """Steps that only move a driver's spell to another bus, or choose the drivers of two buses afresh."""
    new_drivers_share: float = 0.1
    """The share of the buses changed in a step whose drivers are chosen afresh at its end."""

    # Inserting
    blink_share: float = 0.01
    """The share of positions that insertion skips, so that it does not always make the same choice."""
    near_share: float = 0.9
    """The share of insertions that try only the buses of the point's neighbours, if one of those has room."""
    new_half_share: float = 0.15
    """The share of a point's pairs of a slot and a stop on which it is tried alone, if it also fits in some route."""
    attempts: int = 3
    """The most insertions tried for one point, when the cheapest ones break a block's limits."""
    serve_at_any_cost_share: float = 0.2
    """A route may pay for itself only once it has several points, so some steps ignore what the first costs."""

    violating_share: float = 0.6
    """The share of steps that a one-way search aims to spend with a violation: see violations.py. 0 allows none."""


THOROUGH = SearchParameters(blink_share=0.0, near_share=0.0, new_half_share=1.0, attempts=24)
"""For inserting a few points once, where a missed position would refuse a rider."""
BY_CHANCE = THOROUGH._replace(blink_share=0.25, new_route_share=0.6, serve_at_any_cost_share=0.5, attempts=3)
"""For a handful of points, where the cheapest insertions lead to the same few plans every time."""
SPARE_PARTIES = 3
"""While a search breaks the limits, a bus may be overloaded by this many parties of the mean size."""
