"""What every fixed service of a study is designed and scored on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from railfeeder.common.arrays import Ints
from railfeeder.config.studies import FixedRoute
from railfeeder.rail.timetable import TimetableTrain
from railfeeder.roads.foot.walking import WALK_MPS, WalkRouter
from railfeeder.service.inputs import Inputs
from railfeeder.studies.fixed_route.boarding import Riders
from railfeeder.travel.matrices import UNREACHABLE


@dataclass(frozen=True)
class FixedRouteContext:
    """`inputs` has the stops that a fixed route may use, and no riders."""

    inputs: Inputs
    settings: FixedRoute
    walker: WalkRouter
    missed_s: float
    """The price of a trip that is not carried, in seconds of a rider's time."""
    seed: int

    @cached_property
    def stations(self) -> list[str]:
        return [place.id for place in self.inputs.places if place.kind == "station"]

    def legs(self, places: Sequence[str]) -> tuple[Ints, Ints]:
        """Return the seconds, with recovery time, and the metres between some places, by period."""
        matrices, rows = self.inputs.matrices, [self.inputs.matrices.index[place] for place in places]
        drive_s, drive_m = (own[:, rows][:, :, rows].astype(np.int64) for own in (matrices.time_s, matrices.distance_m))
        timed_s = np.minimum(self.inputs.rides.timed_s(drive_s), UNREACHABLE)  # type: ignore[arg-type]
        return np.ascontiguousarray(timed_s), np.ascontiguousarray(drive_m)

    def riders(
        self, station: int, days: Sequence[pd.DataFrame], places: Sequence[str], *, margins: bool = True
    ) -> tuple[Riders, csc_array]:
        """Return a station's riders one by one, and the metres from their homes to these places.

        Without `margins`, a bus will do if it comes by the deadline itself.
        """
        own = [day[day.station == station] for day in days]
        parties = pd.concat(own, ignore_index=True)
        rows = parties.loc[parties.index.repeat(parties.riders)]
        homes, home = np.unique(rows[["lon", "lat"]].to_numpy(float), axis=0, return_inverse=True)
        rides, way = self.inputs.rides, rows.home.to_numpy(np.int64)
        keys, same = np.unique(np.stack([way, rows.train_s.to_numpy(np.int64)], axis=1), axis=0, return_inverse=True)
        trains = [
            TimetableTrain(
                station=self.stations[station], direction="from_station" if back else "to_station", time_s=time_s
            )
            for back, time_s in keys.tolist()
        ]
        due_s, deadline_s = (
            np.array(list(map(time_of, trains)), np.int64)[same.ravel()]
            for time_of in (rides.due_s if margins else rides.deadline_s, rides.deadline_s)
        )
        # A timetable does not move for wheelchairs, so they need a bus that leaves them time to get off.
        off_by_s = deadline_s - rows.wheelchairs.to_numpy(np.int64) * rides.station_wheelchair_s
        due_s = np.where(way == 0, np.minimum(due_s, off_by_s), due_s)
        place = {each.id: each for each in self.inputs.places}
        nodes, off_m = self.walker.nearest(np.array([(place[name].lon, place[name].lat) for name in places]))
        # Nobody walks to the station in order to board there.
        off_m[[place[name].kind != "stop" for name in places]] = np.inf
        walks_m = self.walker.walks_m(nodes, off_m, *self.walker.nearest(homes), self.settings.walk_m)
        riders = Riders(
            np.cumsum([day.riders.sum() for day in own], dtype=np.int64),
            home.ravel().astype(np.int64),
            way.copy(),
            due_s,
            deadline_s,
            (rows.groupby(level=0).cumcount() < rows.wheelchairs).to_numpy(np.int64, copy=True),
            len(homes),
            walks_m.indptr.astype(np.int64),
            walks_m.indices.astype(np.int64),
            walks_m.data / WALK_MPS * self.inputs.rules.walk_weight,
            round(self.settings.wait_min * 60),
        )
        return riders, walks_m.T
