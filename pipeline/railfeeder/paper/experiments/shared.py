"""What the paper's studies share: the fleets they try, and how they draw a chart."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from railfeeder.io.files import atomic_write
from railfeeder.problem.instance import Fleet, Instance
from railfeeder.problem.plan import Plan

Row = dict[str, Any]
COLOURS = ("#0072b2", "#e69f00", "#009e73")


def runs_to_trains(instance: Instance) -> Instance:
    """Return a whole day's riders to trains as a plain instance, each at their own stop, on buses all alike."""
    if (day := instance.rules.day) is None:
        return instance
    slots = {
        slot.id: slot for slot in instance.slots if not slot.home and instance.station_of(slot.station) == slot.station
    }
    demand = [
        point.model_copy(
            update={"slots": [name for name in point.slots if name in slots], "options": [], "person": None}
        )
        for point in instance.demand
        if not instance.goes_home(point)
    ]
    plain = {
        "requires": [],
        "places": [place.model_copy(update={"kerb_of": None}) for place in instance.places],
        "trains": [train for train in instance.trains if train.arrival_s is None],
        "slots": list(slots.values()),
        "demand": demand,
        "fleet": Fleet(**instance.fleet.model_dump(exclude={"types"})),
        "rules": instance.rules.model_copy(update={"day": None, "driving_weight": day.road_weight + day.duty_weight}),
    }
    return instance.model_copy(update=plain)


def with_buses(instance: Instance, vehicles: int) -> Instance:
    """Return the same instance with another size of fleet."""
    return instance.model_copy(update={"fleet": instance.fleet.model_copy(update={"vehicles": vehicles})})


def three_fleets(instance: Instance) -> list[Instance]:
    """Return the instance, then with one and two more buses: the paper's 3, 4 and 5."""
    return [with_buses(instance, instance.fleet.vehicles + more) for more in range(3)]


def finished(plan: Plan) -> Plan:
    """Pass Ctrl-C on, since `solve` answers it with a plan and the study would carry on."""
    if plan.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return plan


def minutes(time_s: float | None) -> float | None:
    """Return seconds as minutes, to one decimal."""
    return None if time_s is None else round(time_s / 60, 1)


@contextmanager
def two_charts(path: Path, title: str) -> Iterator[Any]:
    """Yield two axes side by side, then save them above the first one's legend."""
    from matplotlib.figure import Figure  # Imported late: it is slow to load.

    figure = Figure(figsize=(11, 4.6), layout="constrained")
    axes = figure.subplots(1, 2)
    yield axes
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(axis="y", color="0.9")
        axis.set_axisbelow(True)
    figure.suptitle(title)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    with atomic_write(path) as scratch:
        figure.savefig(scratch, format="png", dpi=110)


def grouped_bars(
    axis: Any, rows: Sequence[Row], *, group: str, series: str, value: str, label: str = "{:,.0f}"
) -> list[float]:
    """Draw a bar for each row, with a dash where it has no value. Return the bars' positions."""
    groups, names = (list(dict.fromkeys(row[key] for row in rows)) for key in (group, series))
    width = 0.8 / max(1, len(names))
    positions = [groups.index(row[group]) + (names.index(row[series]) - (len(names) - 1) / 2) * width for row in rows]
    for name, colour in zip(names, COLOURS, strict=False):
        mine = [(x, row.get(value)) for x, row in zip(positions, rows, strict=True) if row[series] == name]
        bars = axis.bar([x for x, _ in mine], [y or 0 for _, y in mine], width * 0.92, color=colour, label=name)
        axis.bar_label(bars, ["–" if y is None else label.format(y) for _, y in mine], fontsize=8, padding=2)
    axis.set_xticks(range(len(groups)), [str(name) for name in groups])
    axis.set_xlabel(group.capitalize())
    axis.margins(y=0.08)
    return positions
