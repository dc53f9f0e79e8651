"""The business case in `public/`: its page, and who gains as a table and a layer."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from railfeeder.common.words import counted
from railfeeder.demand.choice.figures import WAYS
from railfeeder.export.gis.layers import FieldType, Layer
from railfeeder.export.gis.styles import case_area_style, qml
from railfeeder.export.numbers import money, roughly
from railfeeder.export.observed import OBSERVED_TRIPS_AN_HOUR, beside_observed
from railfeeder.export.public.case_model import CaseArea, GroupFigures, PublicCase
from railfeeder.export.report.render import render
from railfeeder.io.files import write_json, write_text
from railfeeder.io.sheets import write_records
from railfeeder.roads.backdrop import CREDIT

PLOT_LEFT, PLOT_RIGHT, PLOT_TOP, PLOT_BOTTOM = 78, 335, 12, 172
"""The edges of a chart's plot, in the units of its SVG."""


def case_answer(case: PublicCase) -> list[str]:
    """Return the sentences that a board reads first."""
    low, year, high = case.cases.values()
    currency, trips = case.currency, f"{case.rider_label} trips".lstrip()

    def balance(subsidy: int) -> str:
        return f"{'a subsidy' if subsidy >= 0 else 'a surplus'} of {roughly(abs(subsidy), currency)}"

    each = f", or {money(abs(year.subsidy) / year.trips, currency)} a trip" if year.trips else ""
    saved = year.net_car_km_saved
    traffic = f"takes {roughly(saved)} km a year off" if saved >= 0 else f"adds {roughly(-saved)} km a year to"
    rests_on, near_stations = "", saved - year.car_km_of_new_trips
    if near_stations < 0 <= saved:
        rests_on = f" That rests on assumed long car trips: round the station, it adds {roughly(-near_stations)} km."
    needs = f"{counted(year.buses, 'bus', 'buses')} and {counted(year.drivers, 'driver')}"
    lines = [
        f"A year would carry about {roughly(year.trips)} {trips}, with {balance(year.subsidy)}{each}.",
        f"It needs {needs}, costs {roughly(year.cost, currency)}, and takes {roughly(year.fares, currency)} at a fare "
        f"of {money(year.fare, currency)}. The low case has {roughly(low.trips)} trips and {balance(low.subsidy)}, and "
        f"the high case {roughly(high.trips)} and {balance(high.subsidy)}.",
        f"About {roughly(year.new_rail_trips)} of the trips are new to the railway. "
        f"With the buses' own kilometres counted, the feeder {traffic} the roads.{rests_on}",
    ]
    return [*lines, beside_observed(year.trips_a_paid_hour)] if year.trips_a_paid_hour else lines


def write_public_case(case: PublicCase, paths: Mapping[str, Path]) -> None:
    """Write the files that `paths` has as `page`, `groups`, `areas` and `areas_style`."""
    fares = [year.fare for year in case.by_fare]
    subsidies = [subsidy for swing in case.swings for subsidy in swing.subsidies]
    render(
        "case.html",
        paths["page"],
        name=case.name,
        case=case,
        answer=case_answer(case),
        ways=WAYS,
        observed=OBSERVED_TRIPS_AN_HOUR,
        trips_chart=_line_chart(fares, [year.trips for year in case.by_fare]),
        subsidy_chart=_line_chart(fares, [year.subsidy for year in case.by_fare]),
        swing_range=(min([case.central.subsidy, *subsidies]), max([case.central.subsidy + 1, *subsidies])),
    )
    label = {"riders_are": case.rider_label or "real", "currency": case.currency}
    write_records(paths["groups"], [*GroupFigures.model_fields, *label], [dict(group) | label for group in case.groups])
    features = [(area.polygons, _area_properties(area) | label) for area in case.areas]
    fields: dict[str, FieldType] = dict.fromkeys(features[0][1] if features else (), "whole")
    description = f"The business case's central year, by square. Its people and trips are modelled. {CREDIT}"
    write_json(
        paths["areas"], Layer("case-areas", "MultiPolygon", fields, features).geojson() | {"description": description}
    )
    write_text(paths["areas_style"], qml(case_area_style()))


def _area_properties(area: CaseArea) -> dict[str, Any]:
    """Return everyone's figures under their plain names, and a group's as in `No car: people`."""
    everyone, *groups = area.groups
    of_groups = {f"{group.group}: {name}": value for group in groups for name, value in group if name != "group"}
    return everyone.model_dump(exclude={"group"}) | of_groups


def _line_chart(xs: Sequence[float], ys: Sequence[float]) -> dict[str, Any]:
    """Return the points and the ticks of a chart whose vertical axis includes 0."""
    ticks = np.asarray(MaxNLocator(4).tick_values(min(0, *ys), max(1, *ys)))
    across = np.interp(xs, [xs[0], xs[-1]], [PLOT_LEFT, PLOT_RIGHT]).round(1).tolist()

    def down(values: Any) -> list[float]:
        return list(np.interp(values, [ticks[0], ticks[-1]], [PLOT_BOTTOM, PLOT_TOP]).round(1).tolist())

    return {
        "points": list(zip(across, down(ys), xs, strict=True)),
        "ticks": list(zip(down(ticks), ticks.tolist(), strict=True)),
        "left": PLOT_LEFT,
        "right": PLOT_RIGHT,
        "bottom": PLOT_BOTTOM,
    }
