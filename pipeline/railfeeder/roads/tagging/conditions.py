"""Read OSM's conditional values, such as `no @ (Mo-Fr 07:00-09:00 AND weight>3.5)`, and tell when they hold."""

import datetime as dt
import operator
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple
from zoneinfo import ZoneInfo

from railfeeder.common.clock import DAY_S
from railfeeder.common.countries import country_of
from railfeeder.common.holidays import Holiday, public_holiday
from railfeeder.common.service_day import ServiceDay
from railfeeder.roads.tagging.units import size_m, weight_t

UNDATED_YEARS = 20
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTH = "|".join(_MONTHS)
_WEEKDAYS = ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")
_WEEKDAY = "|".join(_WEEKDAYS)
_HOLIDAY = re.compile(r"\b([PS]H)\b(?: ?([+-]\d{1,3}) days?)?")
_HOLIDAYS_ON_WEEKDAYS = re.compile(
    rf"(?P<holidays>{_HOLIDAY.pattern}(?:, ?{_HOLIDAY.pattern})*)(?: (?P<on>(?:{_WEEKDAY})(?:[-,](?:{_WEEKDAY}))*)\b)?"
)
_MAX_DOUBTFUL_DAYS = 10
"""With more days than this that may be holidays, an expression is not read."""
_COMPARISON = re.compile(r"([a-z]+)\s*(<=|>=|<|>|=)\s*(.+)")
_OPERATORS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge, "=": operator.eq}
_USERS = {
    *("access", "vehicle", "motor_vehicle", "motorcar", "psv", "bus", "minibus", "share_taxi", "taxi", "foot"),
    *("hgv", "goods", "bicycle", "moped", "motorcycle", "horse", "tourist_bus", "coach", "school_bus", "trailer"),
    *("destination", "delivery", "customers", "residents", "agricultural", "forestry", "emergency", "disabled"),
    *("doctor", "permit", "permit_holder", "private", "hazmat", "loading"),
}


@dataclass(frozen=True)
class RoadHours:
    """When and where buses are out. Times are wall-clock seconds from the date's midnight."""

    date: dt.date
    start_s: int
    end_s: int
    timezone: str
    lon: float
    lat: float
    region: str | None = None
    """Whose public holidays count. Left out, those of the time zone's country."""
    spare_s: int = 0
    """How long before a train its bus may set out, or after a train be out."""
    beyond_s: tuple[int, int] = (0, 0)
    """How far before and after the hours closures are looked for."""

    @property
    def dates(self) -> list[dt.date]:
        """The day before the hours, whose rules may run past midnight, and then each day that the hours touch."""
        last = (max(self.end_s, self.start_s + 1) - 1) // DAY_S
        return [self.date + dt.timedelta(days=days) for days in range(self.start_s // DAY_S - 1, last + 1)]

    def holiday(self, date: dt.date) -> Holiday | None:
        return public_holiday(self.region or country_of(self.timezone), date)

    @property
    def day(self) -> ServiceDay:
        return ServiceDay(self.date, self.timezone)

    @property
    def minutes(self) -> int:
        return max(-(-self.end_s // 60) - self.start_s // 60, 1)


class MinuteMask(NamedTuple):
    """When a condition surely holds, and when it may, with one bit for each minute of the hours.

    With no hours there is a single bit, which stands for all time.
    """

    surely: int
    maybe: int
    understood: bool = True


def every_minute(hours: RoadHours | None) -> int:
    """Return the mask with a bit set for every minute."""
    return (1 << hours.minutes) - 1 if hours else 1


def split_clauses(text: str) -> Iterator[tuple[str | None, str]]:
    """Split a conditional tag into values and their conditions. The value of a malformed part is None."""
    parts = text.split("@")
    if len(parts) == 1:
        yield None, text
        return
    # A semicolon also divides the rules of one condition, and brackets are often left out: the next @ decides.
    value = parts[0]
    for part in parts[1:-1]:
        closed = re.fullmatch(r"(\s*\(.*\))\s*[;,]?([^()]*)", part, re.DOTALL)
        condition, following = closed.groups() if closed else part.rpartition(";")[::2]
        yield value.strip() or None, condition.strip()
        value = following
    yield value.strip() or None, parts[-1].strip().removesuffix(";")


def evaluate_condition(
    condition: str, hours: RoadHours | None, names: frozenset[str], sizes: Mapping[str, float]
) -> MinuteMask:
    """Evaluate a condition for a road user whose modes and purposes are `names`, with `sizes` in metres and tonnes."""
    always = every_minute(hours)
    terms = [
        _evaluate_term(term.strip("() \t"), hours, names, sizes)
        for term in re.split(r"(?i)(?<=[ )])and(?=[ (])", condition)
    ]
    surely = maybe = always
    for term in terms:
        surely, maybe = surely & term.surely, maybe & term.maybe
    return MinuteMask(surely, maybe, all(term.understood for term in terms))


def _evaluate_term(term: str, hours: RoadHours | None, names: frozenset[str], sizes: Mapping[str, float]) -> MinuteMask:
    """Evaluate one part of a condition: a list of road users, a comparison such as `weight>3.5`, or opening hours."""
    all_minutes = every_minute(hours)
    always, never = MinuteMask(all_minutes, all_minutes), MinuteMask(0, 0)
    words = set(re.split(r"\s*[;,]\s*|\s+or\s+", term.lower()))
    if words & names:
        return always
    if words <= _USERS:
        return never
    if comparison := _COMPARISON.fullmatch(term.lower()):
        quantity, sign, limit_text = comparison.groups()
        limit = (weight_t if "weight" in quantity else size_m)(limit_text)
        if limit is None or quantity not in sizes:
            return MinuteMask(0, all_minutes, understood=False)
        return always if _OPERATORS[sign](sizes[quantity], limit) else never
    # By the specification, a rule after a semicolon replaces an earlier one on its days. Mappers often mean both.
    strict = evaluate_opening_hours(term, hours)
    additive = evaluate_opening_hours(re.sub(r";\s*(?![^;]*\b(?:off|closed)\b)", ", ", term), hours)
    if not (strict.understood and additive.understood):
        return strict
    days_of_rules = {re.sub(r"[\d:,\s]+(-[\d:,\s]+)*$", "", rule.strip()) for rule in term.split(";")}
    if len(days_of_rules) == 1:  # As in `07:00-09:00; 16:00-18:00`, which can only mean both.
        return additive
    return MinuteMask(strict.surely & additive.surely, strict.maybe | additive.maybe)


@lru_cache(maxsize=10_000)
def evaluate_opening_hours(text: str, hours: RoadHours | None) -> MinuteMask:
    """Evaluate an `opening_hours` expression through the hours, or with None, over the years to come."""
    from opening_hours import ParserError

    surely, maybe = every_minute(hours), 0
    try:
        for variant in set(_holiday_variants(_normalise_spelling(text), hours)):
            holds = _minutes_open(variant, hours)
            surely, maybe = surely & holds.surely, maybe | holds.maybe
    except (ParserError, ValueError, OverflowError):
        return MinuteMask(0, every_minute(hours), understood=False)
    return MinuteMask(surely, maybe)


def _holiday_variants(text: str, hours: RoadHours | None) -> Iterator[str]:
    """Yield an expression with weekdays in place of `PH` and `SH`, for each way that the days in doubt could fall.

    The hours touch less than a week, so a weekday names one date. School holidays are always in doubt.
    """
    if hours is None or not _HOLIDAY.search(text):
        # With no calendar, the library takes no day for a holiday.
        yield from (text, _HOLIDAYS_ON_WEEKDAYS.sub(lambda found: found["on"] or "Mo-Su", text))
        return
    sure, doubtful = set(), []
    for (kind, days), date in product(dict.fromkeys(_HOLIDAY.findall(text)), hours.dates):
        day = date - dt.timedelta(days=int(days or 0))
        holiday = hours.holiday(day) if kind == "PH" else Holiday("school holiday", sure=False)
        if holiday and holiday.sure:
            sure.add((kind, day))
        elif holiday:
            doubtful.append((kind, day))
    if len(doubtful) > _MAX_DOUBTFUL_DAYS or len(hours.dates) >= len(_WEEKDAYS):
        raise ValueError(text)
    for count in range(len(doubtful) + 1):
        for chosen in combinations(doubtful, count):
            yield _replace_holidays(text, hours.dates, sure.union(chosen))


def _replace_holidays(text: str, dates: list[dt.date], holidays: set[tuple[str, dt.date]]) -> str:
    """Replace `PH` and `SH` by the weekdays of those `dates` that are among the holidays."""
    from opening_hours import OpeningHours

    def weekdays(found: re.Match[str]) -> str:
        named = [
            date
            for (kind, days), date in product(_HOLIDAY.findall(found["holidays"]), dates)
            if (kind, date - dt.timedelta(days=int(days or 0))) in holidays
            and (not found["on"] or OpeningHours(found["on"]).is_open(dt.datetime.combine(date, dt.time(12))))
        ]
        # Where none is a holiday, name the day after the hours, which changes nothing in them.
        return ",".join(_WEEKDAYS[date.weekday()] for date in named or [dates[-1] + dt.timedelta(days=1)])

    return _HOLIDAYS_ON_WEEKDAYS.sub(weekdays, text)


def _minutes_open(text: str, hours: RoadHours | None) -> MinuteMask:
    from opening_hours import OpeningHours, State

    if hours is None:
        now, states = dt.datetime.now(), set()  # noqa: DTZ005
        for _, _, state, comment in OpeningHours(text).intervals(now, now + dt.timedelta(days=365 * UNDATED_YEARS)):
            states.add(str(State.UNKNOWN if comment else state))
            if len(states) > 1:
                break
        return MinuteMask(int(states == {str(State.OPEN)}), int(states != {str(State.CLOSED)}))
    place = OpeningHours(text, ZoneInfo(hours.timezone), None, (hours.lat, hours.lon), auto_country=False)
    minute = dt.timedelta(minutes=1)
    start = dt.datetime.combine(hours.date, dt.time()) + hours.start_s // 60 * minute
    surely = maybe = 0
    for since, until, state, comment in place.intervals(start, start + hours.minutes * minute):
        first = max((since.replace(tzinfo=None) - start) // minute, 0)
        last = (until.replace(tzinfo=None) - start) // minute if until else hours.minutes
        bits = ((1 << max(last - first, 0)) - 1) << first
        maybe |= bits if state != State.CLOSED else 0
        surely |= bits if state == State.OPEN and not comment else 0
    return MinuteMask(surely & every_minute(hours), maybe & every_minute(hours))


def _normalise_spelling(text: str) -> str:
    """Put what mappers often write, and which has one meaning, into the specification's form."""
    text = re.sub("[\u2013\u2014]", "-", text)
    text = re.sub(
        r"\b(\d{4})-(0[1-9]|1[0-2])-(\d\d)\b", lambda day: f"{day[1]} {_MONTHS[int(day[2]) - 1]} {day[3]}", text
    )
    text = re.sub(rf"\b(\d{{4}} (?:{_MONTH})) ?- ?(\d{{4}} (?:{_MONTH}))\b(?! ?\d\d?\b(?!:))", r"\1 01-\2 31", text)
    text = re.sub(r"\b(Mon|Tue|Wed|Thu|Fri|Sat|Sun)\b", lambda day: day[1][:2], text)
    return re.sub(r"(?<=[a-z] )(24 ?h|24/7)\b", "00:00-24:00", text)
