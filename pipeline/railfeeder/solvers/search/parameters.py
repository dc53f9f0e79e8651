"""The tuning of ruin and recreate. A *string* is some consecutive visits of one route."""

from typing import NamedTuple


class SearchParameters(NamedTuple):
    """A share is a probability for each step, unless it says otherwise."""

    # Removing strings
    most_strings: int = 4
    """The most routes from which one step removes a string."""
    longest_string: int = 6
    whole_route_share: float = 0.05
    """The share of strings that are a whole route."""
    end_swap_share: float = 0.1
    """Two of the routes also exchange the visits beyond their strings."""
    end_reversal_share: float = 0.1
    """The share of strings beyond which the route is reversed."""
    most_unserved: int = 9
    """The most unserved points nearby that one step tries to insert."""

    # Changing the routes and buses, after removing strings
    new_route_share: float = 0.15
    empty_bus_share: float = 0.002
    new_slot_share: float = 0.048
    tail_swap_share: float = 0.15
    new_depot_share: float = 0.01
    new_type_share: float = 0.1

    # Moving whole routes between buses and slots, in place of removing strings. For whole days only.
    reschedule_share: float = 0.2
    reschedule_s: int = 2400
    """The routes moved are at most this long before or after the step's centre."""
    most_rescheduled: int = 12
    push_share: float = 0.0
    """See push.py."""

    # Drivers
    recrew_share: float = 0.08
    """Steps that only move a driver's spell to another bus, or choose the drivers of two buses afresh."""
    new_drivers_share: float = 0.1
    """The share of the buses changed in a step whose drivers are chosen afresh at its end."""

    # Inserting
    blink_share: float = 0.005
    """The share of positions that insertion skips, so that it does not always make the same choice."""
    new_routes_tried: int = 8
    """The mean number of pairs of a slot and a stop on which insertion tries a new route."""
    attempts: int = 3
    """The most insertions tried for one point, when the cheapest ones break a block's limits."""
    serve_at_any_cost_share: float = 0.2
    """A route may pay for itself only once it has several points, so some steps ignore what the first costs."""
    fewest_points_to_abandon: int = 30
    """From this size, a step is abandoned once it costs too much. A later insertion seldom lowers the cost."""

    # Choosing where a step starts. Points are in order of time.
    centre_range: int = 200
    """A step starts from one of this many consecutive points."""
    centre_drift: int = 4
    """That range moves on by less than this many points a step."""
    unserved_centre_share: float = 0.0
    """Steps that look for a centre that is left out. One that is found is given a route, whomever that displaces.

    The displaced point may displace another in a later step, so a whole chain of runs can move to earlier slots.
    """

    # Violations: see violations.py.
    spare_parties: int = 3
    """A bus may be overloaded by this many parties of the mean size."""
    spare_length_share: float = 0.5
    """A run may be longer than its limit by this share."""
    first_violation_weight: float = 10.0
    """As a multiple of the par weight."""
    violating_share: float = 0.6
    """The share of steps that the search aims to spend with a violation. 0 allows none."""
    steps_between_reweighting: int = 100
    weight_factor: float = 1.1
    """A weight is multiplied by this if it was paid in more than the share aimed at, and otherwise divided by it."""
    final_repair_share: float = 0.1
    """A search that ends with a violation takes this share of its steps again, with none allowed."""


# A whole day has more routes within reach of a point, and more need to move them between buses.
WHOLE_DAY = SearchParameters(
    unserved_centre_share=0.1,
    blink_share=0.02,
    most_strings=6,
    new_route_share=0.08,
    tail_swap_share=0.03,
    reschedule_share=0.35,
    push_share=0.05,
)
LARGE_DAY = WHOLE_DAY._replace(new_routes_tried=3, new_route_share=0.04)
TINY_DAY = WHOLE_DAY._replace(blink_share=0.25, new_route_share=0.6, reschedule_share=0.2, serve_at_any_cost_share=0.5)
"""Mostly chance, since with a few points the cheapest insertions lead to the same few plans every time."""
THOROUGH = SearchParameters(blink_share=0.0, new_routes_tried=10**6, attempts=24)
"""For inserting a few points once, where a missed position would refuse a rider."""
