"""The ways in which someone might make a journey. The population's records say how common each is.

A way is a habit: it holds for all of a person's days, while the time of leaving, the wait and the pace vary by trip.
Speeds are along straight lines.
"""

import numpy as np

RAIL, SOME_DAYS, ACROSS, BESIDE, WAITING = range(5)
"""The families: by rail; by rail on some days; by road across country, or beside the line; and the last with a wait."""
FAMILY_PRIOR = np.array([0.5, 0.1, 1.0, 1.0, 0.2])
"""Dirichlet weights. Below 1, a family is taken to be absent until the records show it."""
WAYS_PRIOR = 4.0
"""The Dirichlet weight that each family's ways share."""

ACCESS_MPS = np.array([1.0, 2.0, 3.3, 5.5])
WAITS_OUT_S = np.array([(120.0, 0.0), (360.0, 0.0), (660.0, 0.0)])
"""The wait at the station, and the wait at the far one."""
WAITS_BACK_S = np.array([(30.0, 120.0), (30.0, 360.0), (30.0, 660.0), (180.0, 0.0), (480.0, 0.0)])
HABITS_OUT = np.array([(0.5, 0.4, 0.1), (0.15, 0.4, 0.45)])
"""For someone who cuts it fine and someone who does not: the share of trips with each wait."""
HABITS_BACK = np.array([(0.3, 0.35, 0.25, 0.05, 0.05), (0.15, 0.15, 0.1, 0.35, 0.25)])
"""For someone who goes straight home from the station, and someone who lingers there."""
OFF_TIMETABLE = 0.1
"""The share of rides that are not at a listed time."""

STRAIGHT, WINDING, LEFT, RIGHT, PAST_STATION, FROM_STATION, FROM_NEAREST, FROM_FURTHER = range(8)
BUS_FROM_NEAREST, BUS_FROM_STATION, CALLING_AT_STATION = range(8, 11)
ROAD_FAMILY = np.array([ACROSS] * 5 + [BESIDE] * 3 + [WAITING] * 3)
ROAD_MPS = 3.6 * 1.3 ** np.arange(7)
PACES = np.array(
    [(0.35, 0.4, 0.2, 0.05, 0, 0, 0), (0, 0.05, 0.25, 0.4, 0.25, 0.05, 0), (0, 0, 0, 0.05, 0.25, 0.4, 0.3)]
)
"""For a slow, a middling and a quick traveller: the share of trips at each speed."""
RAIL_DAYS = np.array([0.35, 0.7])
"""The shares of days by rail, for those who also go by road."""

RAIL_WAYS = len(ACCESS_MPS) * len(HABITS_OUT) * 2 * len(HABITS_BACK)
"""Each habit of coming back counts twice: on listed trains, and at times that the timetable does not explain."""
ROAD_WAYS = len(ROAD_FAMILY) * len(PACES)
RAIL_VARIETY, ROAD_VARIETY = np.array([0.001, 0.05]), np.array([0.001, 0.06, 0.3])
"""Each way counts once for each of these shares of its trips that take any of the roads instead.

They are fitted, since a fixed share would give the road riders' records in a city whose drivers keep to their routes.
"""
FIRST_ROAD_WAY = len(RAIL_VARIETY) * RAIL_WAYS
FIRST_MIXED_WAY = FIRST_ROAD_WAY + len(ROAD_VARIETY) * ROAD_WAYS
MIXED_ROAD_WAYS = BUS_FROM_NEAREST * len(PACES)
"""Those who go by rail on some days drive on the others."""
FAMILY = np.r_[
    np.full(FIRST_ROAD_WAY, RAIL),
    np.tile(np.repeat(ROAD_FAMILY, len(PACES)), len(ROAD_VARIETY)),
    np.full(len(RAIL_DAYS) * MIXED_ROAD_WAYS, SOME_DAYS),
]
BY_RAIL = np.r_[
    np.ones(FIRST_ROAD_WAY), np.zeros(FIRST_MIXED_WAY - FIRST_ROAD_WAY), np.repeat(RAIL_DAYS, MIXED_ROAD_WAYS)
]
"""By way: the share of its journeys that are by rail."""
