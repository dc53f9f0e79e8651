"""The inputs on which every fixed service of a study is designed and scored."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from railfeeder.common.arrays import Floats, Ints
from railfeeder.config.studies import FixedRoute
from railfeeder.problem.sparse import UNREACHABLE
from railfeeder.rail.timetable import TimetableTrain
from railfeeder.roads.foot.walking import WALK_MPS, WalkRouter
from railfeeder.service.inputs import Inputs
from railfeeder.studies.fixed_route.boarding import TO_TRAIN, StationRiders


@dataclass(frozen=True)
class FixedRouteContext:
    """The places, trains, fleet, rules and prices of a fixed-route study."""

    inputs: Inputs
    """With the stops that a fixed route may use, and no riders."""
    settings: FixedRoute
    walker: WalkRouter
    missed_s: float
    """The price of a trip that is not carried, in seconds of a rider's time."""
    seed: int

    @cached_property
    def stations(self) -> list[str]:
        return [place.id for place in self.inputs.places if place.kind == "station"]

    def lonlat(self, places: Sequence[str]) -> Floats:
        positions = {place.id: (place.lon, place.lat) for place in self.inputs.places}
        return np.array([positions[place] for place in places])

    def legs(self, places: Sequence[str]) -> tuple[Ints, Ints]:
        """Return the seconds, with recovery time, and the metres between these places, by period."""
        matrices = self.inputs.matrices
        rows = np.array([matrices.index[place] for place in places], np.int64)
        drive_s = matrices.time_s[:, rows[:, None], rows].astype(np.int64)
        drive_m = matrices.distance_m[:, rows[:, None], rows].astype(np.int64)
        timed_s = np.minimum(self.inputs.rides.timed_s(drive_s), UNREACHABLE)
        return np.ascontiguousarray(timed_s), np.ascontiguousarray(drive_m)

    def riders(
        self, station: int, days: Sequence[pd.DataFrame], places: Sequence[str], *, margins: bool = True
    ) -> tuple[StationRiders, csc_array]:
        """Return a station's riders one by one, and the metres from each of their homes to each of these places.

        Without `margins`, a bus may meet a train with no time to spare.
        """
        station_days = [day[day.station == station] for day in days]
        parties = pd.concat(station_days, ignore_index=True)
        rows = parties.loc[parties.index.repeat(parties.riders)]
        homes, home_index = np.unique(rows[["lon", "lat"]].to_numpy(float), axis=0, return_inverse=True)
        due_s, deadline_s = self._times_at_station_s(station, rows, margins=margins)
        nodes, off_path_m = self.walker.nearest(self.lonlat(places))
        # Nobody walks to the station in order to board there.
        stops = {place.id for place in self.inputs.places if place.kind == "stop"}
        off_path_m[[place not in stops for place in places]] = np.inf
        walks_m = self.walker.walks_m(nodes, off_path_m, *self.walker.nearest(homes), self.settings.walk_m)
        riders = StationRiders(
            day_ends=np.cumsum([day.riders.sum() for day in station_days], dtype=np.int64),
            home=home_index.ravel().astype(np.int64),
            direction=rows.home.to_numpy(np.int64, copy=True),
            due_s=due_s,
            deadline_s=deadline_s,
            wheelchair=(rows.groupby(level=0).cumcount() < rows.wheelchairs).to_numpy(np.int64, copy=True),
            home_count=len(homes),
            first_walk=walks_m.indptr.astype(np.int64),
            walk_home=walks_m.indices.astype(np.int64),
            walk_cost_s=walks_m.data / WALK_MPS * self.inputs.rules.walk_weight,
            longest_wait_s=round(self.settings.wait_min * 60),
        )
        return riders, walks_m.T

    def _times_at_station_s(self, station: int, rows: pd.DataFrame, *, margins: bool) -> tuple[Ints, Ints]:
        """Return `due_s` and `deadline_s` of `StationRiders`."""
        rides = self.inputs.rides
        keys, train_index = np.unique(rows[["home", "train_s"]].to_numpy(np.int64), axis=0, return_inverse=True)
        trains = [
            TimetableTrain(
                station=self.stations[station], direction="from_station" if home else "to_station", time_s=time_s
            )
            for home, time_s in keys.tolist()
        ]
        deadline_s = np.array([rides.deadline_s(train) for train in trains], np.int64)[train_index.ravel()]
        due_s = deadline_s
        if margins:
            due_s = np.array([rides.due_s(train) for train in trains], np.int64)[train_index.ravel()]
        # A timetable does not move for wheelchairs, so they need a bus that leaves them time to get off.
        off_by_s = deadline_s - rows.wheelchairs.to_numpy(np.int64) * rides.station_wheelchair_s
        return np.where(rows.home.to_numpy(np.int64) == TO_TRAIN, np.minimum(due_s, off_by_s), due_s), deadline_s
