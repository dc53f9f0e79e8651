"""Times of day, as whole seconds on the service day's clock, which may pass 24 h."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

DAY_S = 86_400
_CLOCK = re.compile(
    r"(\d{1,2})(?:(?:[:h.,]|(?<=\d\d))(\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)?)?\s*(?:([ap])\.?\s?m\.?)?", re.IGNORECASE
)


def parse_clock(text: str) -> int:
    """Read `6:28`, `06:28:00`, `6:28 AM`, `6.28`, `0628` or `25:10`. Raise ValueError for anything else."""
    match = _CLOCK.fullmatch(text.strip())
    if match and (match[2] or match[4]):
        hour, minute, second = int(match[1]), int(match[2] or 0), int(match[3] or 0)
        am_or_pm = (match[4] or "").lower()
        if minute < 60 and second < 60 and (1 <= hour <= 12 if am_or_pm else hour < 48):
            if am_or_pm:
                hour = hour % 12 + (12 if am_or_pm == "p" else 0)
            return hour * 3600 + minute * 60 + second
    raise ValueError(f"'{text}' is not a time of day; write it like 06:28")


def format_clock(time_s: int, *, seconds: bool = False) -> str:
    """Write `06:28`, with the seconds if there are any or they are asked for."""
    minutes, second = divmod(abs(time_s), 60)
    text = f"{'-' if time_s < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{second:02}" if second or seconds else text


def is_timezone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True


def day_start_epoch_s(date: dt.date, timezone: str) -> int:
    """Return the zero of the service day's clock: noon less 12 h, as GTFS has it, to suit a day the clocks change."""
    return int(dt.datetime.combine(date, dt.time(12), ZoneInfo(timezone)).timestamp()) - DAY_S // 2
