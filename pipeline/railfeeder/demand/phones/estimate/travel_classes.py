"""The latent classes: the ways in which someone might make a journey. The records say how common each class is.

A person's class holds on all of their days, while the time of leaving, the wait and the speed vary from trip to trip.
The rail classes come first, then the road classes, and then the mixed ones. Speeds are along straight lines.
"""

import numpy as np

RAIL, RAIL_ON_SOME_DAYS, ACROSS_COUNTRY, BESIDE_LINE, BESIDE_LINE_WITH_WAIT = range(5)
"""The modes into which the classes fall. The last three are by road, and a wait is for a bus or at the station."""
MODE_PRIOR = np.array([0.5, 0.1, 1.0, 1.0, 0.2])
"""Dirichlet weights. A mode with a weight under 1 is taken to be absent until the records show it."""
CLASS_PRIOR = 4.0
"""The Dirichlet weight that the classes of one mode share."""

ACCESS_MPS = np.array([1.0, 2.0, 3.3, 5.5])
"""The speeds between home and the station."""
WAITS_OUT_S = np.array([(120.0, 0.0), (360.0, 0.0), (660.0, 0.0)])
"""Pairs of a wait at the home station and a wait at the destination's station."""
WAITS_BACK_S = np.array([(30.0, 120.0), (30.0, 360.0), (30.0, 660.0), (180.0, 0.0), (480.0, 0.0)])
WAIT_SHARES_OUT = np.array([(0.5, 0.4, 0.1), (0.15, 0.4, 0.45)])
"""The share of trips with each wait: for a rider who arrives just in time, and for one who arrives early."""
WAIT_SHARES_BACK = np.array([(0.3, 0.35, 0.25, 0.05, 0.05), (0.15, 0.15, 0.1, 0.35, 0.25)])
"""The same on the way back: for a rider who goes straight home from the station, and for one who lingers."""
OFF_TIMETABLE = 0.1
"""The share of rides that are not at a listed time."""

# The road routes. The first five cross country. The others join a road that runs beside the line.
STRAIGHT, WINDING, LEFT, RIGHT, PAST_STATION, FROM_STATION, FROM_NEAREST, FROM_FURTHER = range(8)
BUS_FROM_NEAREST, BUS_FROM_STATION, CALLING_AT_STATION = range(8, 11)
MODE_OF_ROUTE = np.array([ACROSS_COUNTRY] * 5 + [BESIDE_LINE] * 3 + [BESIDE_LINE_WITH_WAIT] * 3)
ROAD_MPS = 3.6 * 1.3 ** np.arange(7)
PACES = np.array(
    [(0.35, 0.4, 0.2, 0.05, 0, 0, 0), (0, 0.05, 0.25, 0.4, 0.25, 0.05, 0), (0, 0, 0, 0.05, 0.25, 0.4, 0.3)]
)
"""For a slow, a middling and a quick traveller: the share of trips at each speed."""
RAIL_DAYS = np.array([0.35, 0.7])
"""The shares of days by rail, for those who also go by road."""

RAIL_HABITS = len(ACCESS_MPS) * len(WAIT_SHARES_OUT) * 2 * len(WAIT_SHARES_BACK)
"""Each habit of waiting on the way back counts twice: on listed trains, and at times that the timetable lacks."""
ROAD_HABITS = len(MODE_OF_ROUTE) * len(PACES)
RAIL_OFF_HABIT, ROAD_OFF_HABIT = np.array([0.001, 0.05]), np.array([0.001, 0.06, 0.3])
"""The shares of trips that break the habit and take any road. Each habit makes one class for each share.

With one fixed share, the road classes could explain riders' records even in a city whose drivers keep to one route.
"""
FIRST_ROAD_CLASS = len(RAIL_OFF_HABIT) * RAIL_HABITS
FIRST_MIXED_CLASS = FIRST_ROAD_CLASS + len(ROAD_OFF_HABIT) * ROAD_HABITS
MIXED_ROAD_HABITS = BUS_FROM_NEAREST * len(PACES)
"""Those who go by rail on some days drive on the others."""
MODE_OF_CLASS = np.r_[
    np.full(FIRST_ROAD_CLASS, RAIL),
    np.tile(np.repeat(MODE_OF_ROUTE, len(PACES)), len(ROAD_OFF_HABIT)),
    np.full(len(RAIL_DAYS) * MIXED_ROAD_HABITS, RAIL_ON_SOME_DAYS),
]
RAIL_SHARE_OF_CLASS = np.r_[
    np.ones(FIRST_ROAD_CLASS), np.zeros(FIRST_MIXED_CLASS - FIRST_ROAD_CLASS), np.repeat(RAIL_DAYS, MIXED_ROAD_HABITS)
]
"""The share of each class's days that are by rail."""
