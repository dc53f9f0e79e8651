"""What the choice model found, in totals that are safe to publish. The command line reads them: import little."""

from typing import Literal

from railfeeder.common.holidays import DayKind
from railfeeder.io.stored import Stored

Way = Literal["walk", "bicycle", "car", "bus"]
WAYS: dict[Way, str] = {"walk": "on foot", "bicycle": "by bicycle", "car": "by car", "bus": "on an existing bus"}
"""The ways to a station that there are with no feeder, each in words."""
SETTLED_SHARE = 0.05
"""Demand and plan agree once the plan's times change the trips by no more than this share."""


class FeederTimes(Stored):
    """What the feeder offers a rider, as means over a plan. The defaults are the guess that the first round uses."""

    walk_min: float = 2.5
    wait_min: float = 10.0
    """At the stop and at the station."""
    ride_factor: float = 1.8
    """The time aboard, over the direct drive from home."""


class ChoiceFigures(Stored):
    """The demand that the model and the plan agreed on. Trips are both ways, in the service hours."""

    day: DayKind
    fare: float
    fare_assumed: bool
    rail_trips: float
    """With the feeder."""
    feeder_trips: float
    new_rail_trips: float
    before: dict[Way, float]
    """How the feeder's other trips are made today."""
    fare_elasticity: float | None
    """The percentage by which the feeder's trips change when its fare rises by 1%, at the same times."""
    times: FeederTimes
    trips_by_round: list[float]
    """The trips that each round planned for, and then those that the last plan's times gave."""
    rail_trip_rate: float
    feeder_constant: float
    calibrated_to: list[str]
    """The keys of `demand.choice.calibrate` that were used."""

    @property
    def rounds(self) -> int:
        return len(self.trips_by_round) - 1

    @property
    def last_change(self) -> float:
        """The share by which the last round changed the trips."""
        planned, then = self.trips_by_round[-2:]
        return abs(then / planned - 1) if planned else 0.0
