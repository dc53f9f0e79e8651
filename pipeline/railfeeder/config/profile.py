"""When in the day trips to a train are made."""

from typing import Annotated

from pydantic import AfterValidator, Field

from railfeeder.config.base import Clock, Section


class ProfileBand(Section):
    """A band of the day, and its share of the day's trips."""

    start: Clock
    """When the band begins."""
    end: Clock
    """When the band ends."""
    share: float = Field(gt=0, le=1)
    """The share of the day's trips whose train is in this band."""


def _at_most_a_day(profile: list[ProfileBand]) -> list[ProfileBand]:
    if sum(band.share for band in profile) > 1.001:
        raise ValueError("its shares add up to more than 1")
    return profile


def _least_first(hours: tuple[float, float]) -> tuple[float, float]:
    if hours[0] > hours[1]:
        raise ValueError("gives the least first, and then the most")
    return hours


def _bands(percent_by_hours: dict[tuple[int, int], int]) -> list[ProfileBand]:
    return [
        ProfileBand.model_construct(start=first * 3600, end=last * 3600, share=percent / 100)
        for (first, last), percent in percent_by_hours.items()
    ]


Profile = Annotated[list[ProfileBand], Field(max_length=200), AfterValidator(_at_most_a_day)]
_Hours = Annotated[float, Field(ge=0, le=24)]
AwayHours = Annotated[tuple[_Hours, _Hours], AfterValidator(_least_first)]

ASSUMED_PROFILE = _bands(
    {
        (5, 6): 4,
        (6, 7): 14,
        (7, 8): 26,
        (8, 9): 18,
        (9, 10): 8,
        (10, 12): 8,
        (12, 15): 9,
        (15, 18): 7,
        (18, 21): 4,
        (21, 23): 2,
    }
)
"""When a day's trips from home to a train are made. It is an assumption for a commuter's weekday, not a survey."""
ASSUMED_WEEKEND_PROFILE = _bands({(6, 8): 8, (8, 10): 20, (10, 12): 26, (12, 15): 24, (15, 18): 14, (18, 22): 8})
"""The same for a Saturday, a Sunday or a holiday."""
