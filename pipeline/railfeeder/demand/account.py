"""The account of demand, in trips: how many people would make, why some get no bus, and how many are served.

It holds only counts, with no id or place, so it is safe to publish. The command line reads it, so it imports little.
"""

from typing import Literal

from railfeeder.io.stored import Stored

NotDrawn = Literal[
    "outside_catchment",
    "can_walk",
    "can_walk_to_another",
    "nearer_another_station",
    "existing_bus",
    "no_train",
    "one_way_method",
    "no_stop",
    "withheld",
    "not_taken_up",
    "another_way",
]
NOT_DRAWN: dict[NotDrawn, str] = {
    "outside_catchment": "outside the catchments",
    "can_walk": "within walking distance of the station",
    "can_walk_to_another": "within walking distance of another station on the line",
    "nearer_another_station": "nearer another station on the line",
    "existing_bus": "has a bus to the station already",
    "no_train": "no train to take",
    "one_way_method": "a trip home, which the paper's rules do not plan",
    "no_stop": "no stop within the walking limit",
    "withheld": "withheld for privacy: too few phones at a stop",
    "not_taken_up": "would not take the bus, at the given take-up",
    "another_way": "would choose another way to the station",
}
"""The reasons why a trip from records or zones is not given to the solver, each in words."""
SourceKind = Literal["bookings", "records", "zones"]


class ZoneBasis(Stored):
    """How the zones' counts became trips."""

    counted: str
    """What the zones count: `people`, or the name of their column."""
    read: int
    """The count in the whole file, or in the part of a raster round the stations."""
    from_map: bool = False
    """Whether there is no file, so that the people are those of OSM's homes."""
    in_catchments: int
    share_not_covered: float
    """The share of the catchments' dwellings for which the file has no zone or no data."""
    trip_rate: float | None
    """None if the choice model decides."""
    trips_a_day: int | None = None
    """The trips to a train in a whole day: at that rate, or else by any way."""
    share_out: float
    """The share of a whole day's trips to trains that fall in the service hours."""
    share_home: float
    """The same share for trips home."""
    assumed_profile: bool
    """Whether the config gives no daily profile, so that the default was used."""


class SourceTrips(Stored):
    """One source's people, and their trips in the service hours."""

    source: SourceKind
    people: int
    people_at_most: bool = False
    """Whether someone may be counted twice, as when bookings in both directions name no person."""
    trips: int
    not_drawn: dict[NotDrawn, int] = {}
    zones: ZoneBasis | None = None


class TripAccount(Stored):
    """`trips` is the sum of `not_drawn`, `left_out` and `served`. A trip is one person going one way."""

    start: str
    end: str
    """The service hours."""
    sources: list[SourceTrips]
    people: int
    people_at_most: bool
    trips: int
    not_drawn: dict[NotDrawn, int]
    to_serve: int
    """`trips` less `not_drawn`. The summary calls this `riders`."""
    left_out: dict[str, int]
    served: int
