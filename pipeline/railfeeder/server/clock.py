"""The service's clock, which is the real one unless a demonstration or a test sets it."""

import datetime as dt
import time
from zoneinfo import ZoneInfo

from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import Service
from railfeeder.operations.now import STILL_OUT_S


class Clock:
    """Runs at the real speed from `start`, which is a local time unless it has an offset."""

    def __init__(self, timezone: str, start: dt.datetime | None = None) -> None:
        self.zone = ZoneInfo(timezone)
        self.is_set = start is not None
        self._ahead_s = 0.0
        if start:
            self.set(start)

    def set(self, moment: dt.datetime) -> None:
        self._ahead_s = moment.replace(tzinfo=moment.tzinfo or self.zone).timestamp() - time.time()

    def now(self) -> dt.datetime:
        return dt.datetime.fromtimestamp(time.time() + self._ahead_s, self.zone)

    def now_s(self, day: ServiceDay) -> int:
        """Return the time in a service day's seconds. It is negative before that day."""
        return int(self.now().timestamp() - day.local(0).timestamp())

    def is_past(self, date: dt.date, service: Service) -> bool:
        """Say whether a date is over: its service has ended, and no bus can still be out."""
        day = ServiceDay(date, self.zone.key)
        return self.now_s(day) > service.counted_on(day).end + STILL_OUT_S
