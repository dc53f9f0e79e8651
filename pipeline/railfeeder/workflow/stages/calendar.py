"""What kind of day a date is, and which dates can stand for another kind."""

import datetime as dt

from railfeeder.common.countries import country_of
from railfeeder.common.holidays import DayKind, kind_of_day
from railfeeder.config.base import Date
from railfeeder.workflow.stages.job import StageSettings

SEARCHED_DAYS = 21


class CalendarSettings(StageSettings):
    """The config's date, and whose public holidays count."""

    date: Date
    holiday_region: str | None

    def kind_of(self, date: dt.date, timezone: str) -> DayKind:
        return kind_of_day(self.holiday_region or country_of(timezone), date)

    def nearest_dates(self, kind: DayKind, timezone: str) -> list[dt.date]:
        """Return the dates of a kind round the config's date, the nearest first."""
        offsets = sorted(range(-SEARCHED_DAYS, SEARCHED_DAYS + 1), key=lambda days: (abs(days), -days))
        dates = (self.date + dt.timedelta(days) for days in offsets)
        return [date for date in dates if self.kind_of(date, timezone) == kind]
