"""Open configs that were written for an earlier release. The user's file is never rewritten.

A migration edits the config's content in memory, before it is validated, and yields a note for each change. Values
are still text there, and may be wrong: a migration leaves alone what it cannot read, and validation reports it.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any

from pydantic import TypeAdapter, ValidationError

from railfeeder.common.clock import DAY_S, format_clock
from railfeeder.config.base import Clock
from railfeeder.config.places import Service
from railfeeder.config.profile import ASSUMED_PROFILE, ProfileBand

Content = dict[str, Any]
"""A config as it was read, or a scenario merged into its config."""


def migrate(content: Content) -> tuple[Content, list[str]]:
    """Return a copy of the content in today's keys, and notes that say what was changed."""
    content = deepcopy(content)
    notes = [note for migration in MIGRATIONS for note in migration(content)]
    return content, notes


def _section(content: Content, *keys: str) -> Content:
    """Return the settings under these keys, or an empty dict if there are none."""
    section: Any = content
    for key in keys:
        section = section.get(key) if isinstance(section, dict) else None
    return section if isinstance(section, dict) else {}


def _word(section: Content, key: str) -> str:
    return str(section.get(key, "")).strip()


class _ServiceWithChangeover(Service):
    changeover: Clock


def _drop_changeover(content: Content) -> Iterator[str]:
    """Releases 1 and 2 met only departures before `service.changeover`, and only arrivals from then on."""
    try:
        service = _ServiceWithChangeover.model_validate(content.get("service"))
    except ValidationError:
        return
    del content["service"]["changeover"]
    changeover_s, end_s = service.on_day_s(service.changeover), service.on_day_s(service.end)
    clock = format_clock(service.changeover)
    on_paper_rules = _word(_section(content, "rules"), "kind") == "paper"
    if on_paper_rules and changeover_s >= end_s:
        yield "service.changeover is no longer a setting, and was ignored. Remove it from the config."
        return
    yield (
        f"service.changeover is no longer a setting, and was ignored: buses meet departures after {clock} and "
        "arrivals before it too, wherever bookings or phone records have such trips. Remove it from the config."
    )
    if on_paper_rules:
        content["rules"]["kind"] = "service"
        yield (
            "rules.kind was changed from paper to service, since the paper's rules take nobody home from a train. "
            f"To keep the paper's rules, remove service.changeover and end the service before {clock}."
        )
        if _word(_section(content, "solver"), "method") == "mip":
            content["solver"]["method"] = "exact"
            yield "solver.method was changed from mip to exact, since mip needs the paper's rules."
    yield from _cut_zone_profiles(_section(content, "demand", "zones"), service.start, changeover_s, end_s)
    yield from _date_station_counts(_section(content, "demand", "scaling"), service)


def _cut_zone_profiles(zones: Content, start_s: int, changeover_s: int, end_s: int) -> Iterator[str]:
    """Take the trips on the wrong side of the changeover out of the zones' profiles, so that no more are drawn."""
    if not zones:
        return
    read_profile = TypeAdapter(list[ProfileBand]).validate_python
    try:
        profile = read_profile(zones.get("profile", [])) or ASSUMED_PROFILE
        home_profile = read_profile(zones.get("home_profile", []))
    except ValidationError:
        return
    # An empty profile would stand for the assumed weekday, so one that would lose every band is left whole.
    if bands := _bands_outside(profile, changeover_s, end_s):
        zones["profile"] = bands
        yield f"demand.zones.profile was cut at the changeover. To keep these trips, write it as {_as_yaml(bands)}."
    if bands := _bands_outside(home_profile, start_s, changeover_s):
        zones["home_profile"] = bands
        yield (
            f"demand.zones.home_profile was cut at the changeover. To keep these trips, write it as {_as_yaml(bands)}."
        )


def _bands_outside(profile: list[ProfileBand], from_s: int, until_s: int) -> list[Content] | None:
    """Return the profile without its trips between two times of day, or None if it has no trip between them."""
    cut_s, bands, any_cut = until_s - from_s, [], False
    for band in profile:
        length_s = (band.end - band.start) % DAY_S or DAY_S
        # Counted from the cut's start, a band lies within two days, and each day keeps what follows its cut.
        first_s, kept_s = (band.start - from_s) % DAY_S, 0
        for day_s in (0, DAY_S):
            start_s, end_s = max(first_s, day_s + cut_s), min(first_s + length_s, day_s + DAY_S)
            if start_s < end_s:
                kept_s += end_s - start_s
                start, end = (format_clock((from_s + time_s) % DAY_S) for time_s in (start_s, end_s))
                bands.append({"start": start, "end": end, "share": band.share * (end_s - start_s) / length_s})
        any_cut |= kept_s < length_s
    return bands if any_cut else None


def _as_yaml(bands: list[Content]) -> str:
    return "[" + ", ".join("{{start: {start}, end: {end}, share: {share:.4g}}}".format(**band) for band in bands) + "]"


def _date_station_counts(scaling: Content, service: _ServiceWithChangeover) -> Iterator[str]:
    """A count with no hours was of the departures before the changeover, and would now be of the whole service's."""
    counts = scaling.get("counts")
    if not isinstance(counts, list) or service.changeover in (service.start, service.end):
        return
    start, end = format_clock(service.start), format_clock(service.changeover)
    undated = [count for count in counts if isinstance(count, dict) and not count.keys() & {"start", "end"}]
    for count in undated:
        count.update(start=start, end=end)
    if undated:
        yield f"demand.scaling.counts with no hours were given start: {start} and end: {end}. Add those to the config."


def _replace_standard_ga(content: Content) -> Iterator[str]:
    """Releases 1 and 2 ran `standard-ga` under service rules too, on a one-way instance."""
    solver = _section(content, "solver")
    if _word(solver, "method") == "standard-ga" and _word(_section(content, "rules"), "kind") != "paper":
        solver["method"] = "ga"
        yield (
            "solver.method was changed from standard-ga to ga, since standard-ga needs the paper's rules. "
            "Write ga in the config, or set rules.kind to paper."
        )


def _drop_counting_method(content: Content) -> Iterator[str]:
    """Releases 1 and 2 could count the trips in phone records one by one, and not estimate them."""
    detection = _section(content, "demand", "detection")
    method = _word(detection, "trips")
    if method not in ("estimate", "station", "all_departures"):
        return
    del detection["trips"]
    if method == "estimate":
        yield "demand.detection.trips is no longer a setting: riders are always estimated. Remove it from the config."
        return
    yield (
        f"demand.detection.trips was {method}, and was ignored: riders are estimated from the phone records and not "
        "counted, so their number will differ, and the records must cover whole days. Remove it from the config."
    )
    if method == "all_departures":
        yield (
            "demand.scaling.take_up was a share of all departures from home, and is now a share of the rail trips "
            "alone. Check its value."
        )


MIGRATIONS: tuple[Callable[[Content], Iterator[str]], ...] = (
    _drop_changeover,
    _replace_standard_ga,
    _drop_counting_method,
)
"""They are applied in this order."""
