"""Find the dates on which the roads are the same, so that a run of several dates builds each network once."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

from railfeeder.roads.osm.extract import Tags
from railfeeder.roads.tagging.conditions import (
    RoadHours,
    evaluate_condition,
    evaluate_opening_hours,
    split_clauses,
    split_terms,
)


def timed_terms(all_tags: Iterable[Tags]) -> list[str]:
    """List every part of a condition, such as `Mo-Fr 07:00-09:00`. Only through these do roads depend on the date."""
    return sorted({term for tags in all_tags for key, text in tags.items() for term in _terms_in(key, text)})


def _terms_in(key: str, text: str) -> Iterator[str]:
    if key == "opening_hours":
        yield text
    elif key.endswith(":conditional"):
        for _, condition in split_clauses(text):
            yield from split_terms(condition)


def closures_key(terms: list[str], hours: RoadHours) -> Hashable:
    """Return a value that two dates share only if their networks and their warnings are the same."""
    if not terms:
        return None
    before_s, after_s = hours.beyond_s
    widest = replace(hours, start_s=hours.start_s - before_s, end_s=hours.end_s + after_s)
    masks = [
        (evaluate_opening_hours(term, widest), evaluate_condition(term, widest, frozenset(), {})) for term in terms
    ]
    # A change of the clocks moves a closure's time in the service day, and a holiday may be named in a warning.
    ends_s = widest.day.first_s(widest.start_s), widest.day.last_s(widest.end_s)
    holidays = [date for date in hours.dates[1:] if hours.holiday(date)] if any("PH" in term for term in terms) else []
    return tuple(masks), ends_s, tuple(holidays)
