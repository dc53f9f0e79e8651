"""Write the study's tables, its chart and the settings that it proposes."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import yaml

from railfeeder.common.errors import InputError
from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.config.model import Config
from railfeeder.export.studies.panels import GIVEN, panels
from railfeeder.io.files import write_text
from railfeeder.io.sheets import write_records
from railfeeder.record.database import Record
from railfeeder.record.events import events_of, latest_event_at
from railfeeder.record.plans import recorded_dates
from railfeeder.studies.actuals.fitting import LEAST_SAMPLES, Fit, fit_all, proposed_settings, share
from railfeeder.studies.actuals.observations import Observations, Ride, observe

_COUNTS = {
    "promised": "bookings_promised",
    "refused": "bookings_refused",
    "cancelled": "bookings_cancelled",
    "dropped": "bookings_dropped",
    "broken": "bookings_given_another_window",
    "untapped": "bookings_with_no_tap",
}


def write_actuals(config: Config, database: Path, folder: Path) -> list[str]:
    """Study every date of the record, into `folder`. Return the lines to print."""
    if not database.is_file():
        raise InputError(f"{database}: there is no such record. `railfeeder serve` makes it; or give --database.")
    reader = Record(database).reader
    dates, latest = recorded_dates(reader), latest_event_at(reader)
    if not dates or latest is None:
        raise InputError(f"{database}: has no date yet. Run `railfeeder serve` first.")
    days = {date: ServiceDay(date, events_of(reader, date, "opened")[0].figures["timezone"]) for date in dates}
    seen = observe(reader, {date: int(latest.timestamp() - day.local(0).timestamp()) for date, day in days.items()})
    fits = fit_all(seen, config)
    outcomes = list(_outcomes(seen))
    label = "simulated" if any(dates.values()) else GIVEN

    table = folder / "actuals.csv"
    write_records(table, [*Fit._fields, "demand"], [fit._asdict() | {"demand": label} for fit in (*outcomes, *fits)])
    rows = [_ride_row(ride, days[ride.date]) | {"demand": label} for ride in seen.rides]
    write_records(folder / "actuals-rides.csv", [*_RIDE_COLUMNS, "demand"], rows)
    settings = proposed_settings(fits, config)
    source = counted(len(dates), "date") + ("" if label == GIVEN else " of simulated riders")
    note = f"# Fitted to {source}. Merge it into the config.\n"
    write_text(table.with_suffix(".yaml"), note + yaml.safe_dump(settings, sort_keys=False, allow_unicode=True))
    _draw(seen, table.with_suffix(".png"), label)
    return [
        *_findings(seen, {fit.measure: fit.actual for fit in (*outcomes, *fits)}, label),
        f"Settings for the next plan are in {table.with_suffix('.yaml')}."
        if settings
        else f"No setting is proposed, since each needs {LEAST_SAMPLES} observations.",
        f"The table and its chart are {table} and {table.with_suffix('.png')}.",
    ]


def _late_min(seen: Observations) -> list[float]:
    timed = ((ride.arrived_s, ride.planned_s) for ride in seen.rides)
    return [
        (arrived_s - planned_s) / 60
        for arrived_s, planned_s in timed
        if arrived_s is not None and planned_s is not None
    ]


def _outcomes(seen: Observations) -> Iterator[Fit]:
    """A bus that comes before a window waits for it, so only one that comes after it breaks the promise."""
    for kind, measure in _COUNTS.items():
        yield Fit(measure, "", None, seen.counts[kind], seen.counts[kind])
    carried = [ride.riders for ride in seen.rides if ride.outcome == "carried"]
    yield Fit("riders_carried", "", sum(ride.riders for ride in seen.rides), sum(carried), len(seen.rides))
    for measure, window in (("on_time_share", "window_s"), ("on_time_for_first_promise_share", "first_window_s")):
        on_time = [ride.arrived_s <= getattr(ride, window)[1] for ride in seen.rides if ride.arrived_s is not None]
        yield Fit(measure, "", 1, share(on_time), len(on_time))
    met = [ride.met_train for ride in seen.rides if ride.met_train is not None]
    yield Fit("trains_met_share", "", 1, share(met), len(met))
    late_min = _late_min(seen)
    for measure, percent in (("bus_late_median_min", 50), ("bus_late_p90_min", 90)):
        yield Fit(
            measure, "", 0, round(float(np.percentile(late_min, percent)), 1) if late_min else None, len(late_min)
        )
    late_s = [delay_s for delay_s in seen.train_delays_s if delay_s]
    yield Fit("trains_cancelled", "", 0, seen.train_delays_s.count(None), len(seen.train_delays_s))
    yield Fit("late_trains_mean_min", "", 0, round(float(np.mean(late_s)) / 60, 1) if late_s else None, len(late_s))


_RIDE_COLUMNS = (
    "date",
    "party",
    "bus",
    "riders",
    "outcome",
    "promised_from",
    "promised_to",
    "planned",
    "arrived",
    "met_train",
)


def _ride_row(ride: Ride, day: ServiceDay) -> dict[str, object]:
    times_s = (*ride.window_s, ride.planned_s, ride.arrived_s)
    times = [None if time_s is None else day.clock(time_s) for time_s in times_s]
    cells = ride.date, ride.party, ride.bus, ride.riders, ride.outcome, *times, ride.met_train
    return dict(zip(_RIDE_COLUMNS, cells, strict=True))


def _findings(seen: Observations, actual: Mapping[str, float | None], label: str) -> Iterator[str]:
    counts = seen.counts
    yield (
        f"{'The riders are simulated. ' * (label != GIVEN)}Of {counted(counts['promised'], 'booking')} promised, "
        f"{counts['cancelled']} cancelled, {counts['dropped']} lost their ride, and {counts['broken']} got another "
        f"window. Refused: {counts['refused']}."
    )
    sentences = {
        "on_time_share": "The bus came by the end of the window at {:.0%} of stops.",
        "trains_met_share": "{:.0%} of parties were at the station in time for their train.",
        "no_show_share": "{:.0%} of parties did not come.",
    }
    yield from (sentence.format(actual[key]) for key, sentence in sentences.items() if actual[key] is not None)
    if counts["untapped"]:
        yield f"No driver tapped for {counted(counts['untapped'], 'booking')}, so what became of those is unknown."
    if seen.implausible_drives:
        yield f"Left out of the speeds, as a tap was probably forgotten: {counted(seen.implausible_drives, 'drive')}."


def _draw(seen: Observations, path: Path, label: str) -> None:
    titles = {
        "late": "Stops, by the bus's delay",
        "drives": "Drives, real over planned time",
        "stands": "Stops, by dwell",
    }
    with panels(path, titles, riders=label) as axes:
        axes["late"].hist(_late_min(seen), bins=20, color="#7aa6c2")
        axes["late"].set_xlabel("Minutes after the planned time")
        hours, ratios = (
            [drive.ends_s / 3600 for drive in seen.drives],
            [drive.taken_s / drive.planned_s for drive in seen.drives],
        )
        axes["drives"].scatter(hours, ratios, s=6, color="#0072b2")
        axes["drives"].axhline(1, color="black", linewidth=1)
        axes["drives"].set_xlabel("Hour")
        axes["stands"].hist([stand.taken_s for stand in seen.stands], bins=20, color="#7aa6c2")
        axes["stands"].set_xlabel("Seconds")
