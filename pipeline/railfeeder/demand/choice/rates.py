"""The choice model's result at each home, from which a day's riders are drawn."""

from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.holidays import DayKind
from railfeeder.io.columns import StoredColumns


@dataclass(frozen=True)
class ChosenRates(StoredColumns):
    """Columns with a row for each of `Homes`. They follow from the streets and from totals, and show no phone."""

    day: DayKind
    rail_rate: Floats
    """For zones: a resident's trips to a train in the whole day, with the feeder."""
    trip_rate: Floats
    """Those of them that are by feeder."""
    growth: Floats
    """For phone records: the trips by train with the feeder, over those that are seen today."""
    take_up: Floats
    """The share of them that are by feeder."""

    @staticmethod
    def with_no_feeder(homes: int) -> dict[str, Floats]:
        """Return the columns for homes outside the catchments."""
        return {name: np.zeros(homes) for name in ("rail_rate", "trip_rate", "take_up")} | {"growth": np.ones(homes)}
