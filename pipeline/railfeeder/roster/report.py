"""What a roster found, for the summary and the report. The command line reads it, so it imports nothing slow."""

import datetime as dt

from railfeeder.analysis.figures import MoreDrivers
from railfeeder.io.stored import Stored


class RosterReport(Stored):
    """The roster of several dates. Only `flags` names a driver."""

    drivers: int
    """How many people work on any of the dates."""
    more_drivers: MoreDrivers | None = None
    """The extra people, over all the dates, with whom no trip would be left out for lack of a driver."""
    replanned_dates: list[dt.date] = []
    """The dates that were planned again, because the drivers could not cover their first plans."""
    flags: list[str] = []
    """With `duties.enforce: false`, a sentence for each limit on rest, weekly hours or days off that is broken."""
