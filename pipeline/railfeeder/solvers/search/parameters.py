"""The tuning of ruin and recreate."""

from typing import NamedTuple


class SearchParameters(NamedTuple):
    """Shares are of all steps, unless they say otherwise."""

    most_strings: int = 4
    """Routes that one step cuts a string from."""
    longest_string: int = 6
    whole_route_share: float = 0.05
    """The share of strings that are a whole route."""
    end_swap_share: float = 0.1
    """Steps in which two of the routes also trade what lies beyond their cuts."""
    end_turn_share: float = 0.1
    """The share of strings beyond which the route is turned round."""
    most_unserved: int = 9
    """Nearby unserved points that one step tries again."""
    blink_share: float = 0.005
    """The share of places that insertion overlooks, so that it does not always make the same choice."""
    openings: int = 8
    """Pairs of a slot and a stop on which insertion tries a new route, on average."""
    attempts: int = 3
    """Places tried when the cheapest ones break a block's limits."""
    eager_share: float = 0.2
    """Steps that serve a point at any cost, since a route may pay for itself only once it has several."""
    new_route_share: float = 0.15
    empty_bus_share: float = 0.002
    new_slot_share: float = 0.048
    tail_swap_share: float = 0.15
    reschedule_share: float = 0.2
    """Steps of a whole day that move whole routes between buses and slots, and cut no string."""
    reschedule_s: int = 2400
    """How far either side of its centre such a step reaches, at most."""
    most_rescheduled: int = 12
    new_depot_share: float = 0.01
    lenient_share: float = 0.6
    lenient_stages: int = 6
    first_overrun_weight: float = 0.3
    last_overrun_weight: float = 20.0
    """In making blocks legal, this share of the steps may overrun their limits, at a price that rises in stages."""
    spare_seats: int = 3
    spare_length_share: float = 0.5
    """How far a run may be strained."""
    first_weight: float = 10.0
    """At first, one point's worth of strain costs what this many points do."""
    landing_share: float = 0.1
    """A search that ends strained takes this share of its steps again, within the limits."""
    strained_share: float = 0.6
    steps_a_weighing: int = 100
    weight_factor: float = 1.1
    """After so many steps, a weight is multiplied by this if it was paid in more than that share, and else divided."""
    spread: int = 200
    """A step starts from one of this many points that are due one after another."""
    drift: int = 4
    """That range moves on by less than this many points a step."""
    fewest_points_to_give_up: int = 30
    """From this size, a step is given up once it costs too much. An insertion can lower the cost, but seldom does."""


# A whole day has more routes within reach of a point, and moves of its own to change them.
WHOLE_DAY = SearchParameters(
    blink_share=0.02, most_strings=6, new_route_share=0.08, tail_swap_share=0.03, reschedule_share=0.35
)
LARGE_DAY = WHOLE_DAY._replace(openings=3, new_route_share=0.04)
THOROUGH = SearchParameters(blink_share=0.0, openings=10**6, attempts=24)
