"""Settings for a run that plans several dates."""

import datetime as dt
from typing import Self

from pydantic import ConfigDict, Field, model_validator

from railfeeder.config.base import Date, Section

MAX_DATES = 31
"""One job holds every date's instance to make the roster, so a run covers a month at most."""


class Dates(Section):
    """The days of service, of which there may be up to 31."""

    model_config = ConfigDict(serialize_by_alias=True)

    first: Date = Field(alias="from")
    """The first date."""
    until: Date
    """The last date, which is planned too."""

    @property
    def in_order(self) -> list[dt.date]:
        return [self.first + dt.timedelta(days) for days in range((self.until - self.first).days + 1)]

    def __contains__(self, date: dt.date) -> bool:
        return self.first <= date <= self.until

    def __str__(self) -> str:
        return f"{self.first} to {self.until}"

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        count = (self.until - self.first).days + 1
        if count < 1:
            raise ValueError(f"until ({self.until}) is before from ({self.first}); swap or correct them")
        if count > MAX_DATES:
            raise ValueError(f"{self} is {count:,} dates, and the limit is {MAX_DATES}; plan them in several runs")
        return self
