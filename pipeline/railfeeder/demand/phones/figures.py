"""The published figures about phone records. Every later stage reads them, so this imports none of the methods."""

from railfeeder.common.words import counted
from railfeeder.io.stored import Stored

COUNTS_USED = "counts at the station that the trips are scaled to"
LONG_GAP_MIN = 120
ROTATING_DAYS, ROTATING_SHARE = 3, 0.8
"""If the records have this many days, and this share of ids is seen on one day only, the operator changes ids daily."""


class DemandEstimate(Stored):
    """The catchments' residents who take a train in the service hours on an average day, with a 90% interval."""

    riders: int
    low: int
    high: int


class RiderSquare(Stored):
    """Riders to trains who live in one square kilometre."""

    corners: list[tuple[float, float]]
    riders: int


class RecordQuality(Stored):
    """Figures that show a planner how good the records are. None is about a single device."""

    devices: int
    days: int
    records_a_day: tuple[int, int, int]
    """The quartiles over devices, on the days that each is seen."""
    gap_min: tuple[int, int, int]
    """The quartiles of the time between a device's records."""
    share_of_long_gaps: float
    seen_by_hour: list[float]
    """The share of the devices seen on a day that have a record in each hour of it."""
    ids_with_one_record: int
    ids_on_one_day: int
    ids_never_silent: int
    ids_in_two_places: int
    stays: int
    share_of_stays_on_one_record: float

    @property
    def figures(self) -> list[tuple[str, str]]:
        """Each figure's name and value, in words."""
        hours = [hour for hour, share in enumerate(self.seen_by_hour) if share >= 0.1 * max(self.seen_by_hour)]
        odd = {
            "with a single record": self.ids_with_one_record,
            "seen on one day only": self.ids_on_one_day if self.days > 1 else 0,
            "never silent, like a machine": self.ids_never_silent,
            "in two places at once, so shared": self.ids_in_two_places,
        }
        few, usual, many = self.records_a_day
        short_min, usual_min, long_min = self.gap_min
        return [
            ("Devices", f"{self.devices:,}, over {counted(self.days, 'day')}"),
            ("Records a device a day", f"median {usual}; the middle half have {few} to {many}"),
            (
                "Gaps between records",
                f"median {usual_min} min; the middle half are {short_min} to {long_min} min, "
                f"and {self.share_of_long_gaps:.0%} are over {LONG_GAP_MIN // 60} hours",
            ),
            ("Hours covered", f"{len(hours)} of 24 have at least a tenth of the busiest hour's devices"),
            ("Odd ids", "; ".join(f"{count:,} {what}" for what, count in odd.items() if count) or "none"),
            ("Stays", f"{self.stays:,}, of which {self.share_of_stays_on_one_record:.0%} rest on one record"),
        ]

    @property
    def warnings(self) -> list[str]:
        if self.devices > 1 and self.ids_with_one_record == self.devices:
            return ["No id has two records, so it may be a row number. Name the device in demand.format.columns."]
        if self.days >= ROTATING_DAYS and self.ids_on_one_day >= ROTATING_SHARE * self.devices:
            return [
                f"{self.ids_on_one_day / self.devices:.0%} of the ids in the records are seen on one day only, so they "
                "may be changed daily. Days then cannot be pooled, and one phone counts as several for privacy."
            ]
        return []
