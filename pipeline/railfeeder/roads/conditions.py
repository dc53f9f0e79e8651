"""Read OSM's conditional values, such as `no @ (Mo-Fr 07:00-09:00 AND weight>3.5)`, and tell when they hold."""

import datetime as dt
import operator
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from railfeeder.common.countries import country_of
from railfeeder.roads.units import size_m, weight_t

UNDATED_YEARS = 20
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTH = "|".join(_MONTHS)
_COMPARISON = re.compile(r"([a-z]+)\s*(<=|>=|<|>|=)\s*(.+)")
_OPERATORS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge, "=": operator.eq}
_USERS = {
    *("access", "vehicle", "motor_vehicle", "motorcar", "psv", "bus", "minibus", "share_taxi", "taxi", "foot"),
    *("hgv", "goods", "bicycle", "moped", "motorcycle", "horse", "tourist_bus", "coach", "school_bus", "trailer"),
    *("destination", "delivery", "customers", "residents", "agricultural", "forestry", "emergency", "disabled"),
    *("doctor", "permit", "permit_holder", "private", "hazmat", "loading"),
}


@dataclass(frozen=True)
class Hours:
    """When and where the service runs. Times are wall-clock seconds from the date's midnight."""

    date: dt.date
    start_s: int
    end_s: int
    timezone: str
    lon: float
    lat: float

    @property
    def minutes(self) -> int:
        return max(-(-self.end_s // 60) - self.start_s // 60, 1)


class Truth(NamedTuple):
    """When a condition holds, as one bit for each minute of the hours. With no date there is a single bit."""

    surely: int
    maybe: int
    understood: bool = True


def every_minute(hours: Hours | None) -> int:
    return (1 << hours.minutes) - 1 if hours else 1


def clauses(text: str) -> Iterator[tuple[str | None, str]]:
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


def truth(condition: str, hours: Hours | None, names: frozenset[str], sizes: Mapping[str, float]) -> Truth:
    """Judge a condition for a road user who goes by these `names`, with `sizes` in metres and tonnes."""
    always = every_minute(hours)
    terms = [
        _term(term.strip("() \t"), hours, names, sizes) for term in re.split(r"(?i)(?<=[ )])and(?=[ (])", condition)
    ]
    surely = maybe = always
    for term in terms:
        surely, maybe = surely & term.surely, maybe & term.maybe
    return Truth(surely, maybe, all(term.understood for term in terms))


def _term(term: str, hours: Hours | None, names: frozenset[str], sizes: Mapping[str, float]) -> Truth:
    always = every_minute(hours)
    words = set(re.split(r"\s*[;,]\s*|\s+or\s+", term.lower()))
    if words & names or words <= _USERS:
        return Truth(always, always) if words & names else Truth(0, 0)
    if compared := _COMPARISON.fullmatch(term.lower()):
        limit = (weight_t if "weight" in compared[1] else size_m)(compared[3])
        if limit is None or compared[1] not in sizes:
            return Truth(0, always, understood=False)
        return Truth(always, always) if _OPERATORS[compared[2]](sizes[compared[1]], limit) else Truth(0, 0)
    # By the specification a later rule replaces an earlier one on its days, but mappers often mean both.
    strict, both = during(term, hours), during(re.sub(r";\s*(?![^;]*\b(?:off|closed)\b)", ", ", term), hours)
    if not (strict.understood and both.understood):
        return strict
    one_set_of_days = len({re.sub(r"[\d:,\s]+(-[\d:,\s]+)*$", "", rule.strip()) for rule in term.split(";")}) == 1
    return both if one_set_of_days else Truth(strict.surely & both.surely, strict.maybe | both.maybe)


@lru_cache(maxsize=10_000)
def during(text: str, hours: Hours | None) -> Truth:
    """Judge an `opening_hours` expression. With no date, judge it over the years to come."""
    from opening_hours import OpeningHours, ParserError, UnknownCountryError

    text, country = _respelled(text), country_of(hours.timezone) if hours and "PH" in text else None
    try:
        OpeningHours("PH", country=country)
    except UnknownCountryError:
        country = None
    # With no calendar a holiday reads as never, so the expression is also read as if it were one.
    unknown = "SH" if country else "[SP]H"
    on_holiday = re.sub(rf"\b{unknown}\b", "Mo-Su", re.sub(rf"\b{unknown} (?=Mo|Tu|We|Th|Fr|Sa|Su)", "", text))
    surely, maybe = every_minute(hours), 0
    for reading in {text, on_holiday}:
        try:
            own = _minutes_open(reading, hours, country)
        except (ParserError, ValueError, OverflowError):
            return Truth(0, every_minute(hours), understood=False)
        surely, maybe = surely & own.surely, maybe | own.maybe
    return Truth(surely, maybe)


def _minutes_open(text: str, hours: Hours | None, country: str | None) -> Truth:
    from opening_hours import OpeningHours, State

    if hours is None:
        now, states = dt.datetime.now(), set()  # noqa: DTZ005
        for _, _, state, comment in OpeningHours(text).intervals(now, now + dt.timedelta(days=365 * UNDATED_YEARS)):
            states.add(str(State.UNKNOWN if comment else state))
            if len(states) > 1:
                break
        return Truth(int(states == {str(State.OPEN)}), int(states != {str(State.CLOSED)}))
    place = OpeningHours(text, ZoneInfo(hours.timezone), country, (hours.lat, hours.lon), auto_country=False)
    minute = dt.timedelta(minutes=1)
    start = dt.datetime.combine(hours.date, dt.time()) + hours.start_s // 60 * minute
    surely = maybe = 0
    for since, until, state, comment in place.intervals(start, start + hours.minutes * minute):
        first = max((since.replace(tzinfo=None) - start) // minute, 0)
        last = (until.replace(tzinfo=None) - start) // minute if until else hours.minutes
        bits = ((1 << max(last - first, 0)) - 1) << first
        maybe |= bits if state != State.CLOSED else 0
        surely |= bits if state == State.OPEN and not comment else 0
    return Truth(surely & every_minute(hours), maybe & every_minute(hours))


def _respelled(text: str) -> str:
    """Put what mappers often write, and which has one meaning, into the specification's form."""
    text = re.sub("[\u2013\u2014]", "-", text)
    text = re.sub(
        r"\b(\d{4})-(0[1-9]|1[0-2])-(\d\d)\b", lambda day: f"{day[1]} {_MONTHS[int(day[2]) - 1]} {day[3]}", text
    )
    text = re.sub(rf"\b(\d{{4}} (?:{_MONTH})) ?- ?(\d{{4}} (?:{_MONTH}))\b(?! ?\d\d?\b(?!:))", r"\1 01-\2 31", text)
    text = re.sub(r"\b(Mon|Tue|Wed|Thu|Fri|Sat|Sun)\b", lambda day: day[1][:2], text)
    return re.sub(r"(?<=[a-z] )(24 ?h|24/7)\b", "00:00-24:00", text)
