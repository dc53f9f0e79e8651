"""A service's figures on one simulated day, with its riders' time counted alike for any kind of service."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.io.stored import Stored
from railfeeder.roads.foot.walking import WALK_MPS


class DayScore(Stored):
    """One service's figures on one day. The times are sums over the riders served."""

    riders: int
    served: int
    walk_s: float
    wait_s: float
    """At the stop, from the time at which riders are told to be there, and at the station."""
    ride_s: float
    cost: float
    buses: int
    drivers: int
    duty_hours: float
    """The hours paid for."""
    bus_km: float


def score_day(outcome: Outcome, riders: int) -> DayScore:
    """Score a flexible service's day, on which `riders` wanted a trip."""
    walked_m = 0.0
    wait_s = ride_s = 0
    for party in outcome.parties:
        if not party.served:
            continue
        for walk_m, walkers in party.walks_m or [(party.walk_m, party.riders)]:
            walked_m += walk_m * walkers
        wait_s += party.riders * (party.wait_s or 0)
        if party.promised_s and party.time_s is not None and not party.home:
            wait_s += party.riders * (party.time_s - party.promised_s[0])  # At the stop, from the window's start.
        ride_s += party.riders * (party.ride_s or 0)
    figures = outcome.figures
    return DayScore(
        riders=riders,
        served=figures.riders_served,
        walk_s=walked_m / WALK_MPS,
        wait_s=wait_s,
        ride_s=ride_s,
        cost=figures.cost,
        buses=figures.buses_used,
        drivers=len(outcome.duties),
        duty_hours=figures.duty_hours,
        bus_km=figures.bus_km,
    )
