"""What differs between two runs: their figures, their riders, and a layer of those riders."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.export.gis.layers import Layer
from railfeeder.export.reading import read_written_table
from railfeeder.io.files import read_json, write_json
from railfeeder.io.sheets import write_csv, write_records

_NOT_FIGURES = ("stages", "inputs", "versions", "warnings", "flags", "records", "name")
_RIDE = ("riders", "served", "train", "stop_name", "time", "vehicle", "total_min", "walk_m", "reason")
"""The columns of `riders.csv` that are set side by side."""
_HEADER = ("demand_id", "change", *(f"{name}_{run}" for name in _RIDE for run in ("first", "second")), "riders_are")
_PRINTED = (
    "riders",
    "riders_served",
    "buses_used",
    "drivers",
    "duty_hours",
    "bus_km",
    "mean_total_min",
    "cost",
    "subsidy",
)
Party = dict[str, Any]


def compare_runs(first: Path, second: Path, output: Path) -> list[str]:
    """Write `compare.csv`, `compare-riders.csv` and `compare.geojson`, and return what to tell the user."""
    summaries = [_read_summary(folder) for folder in (first, second)]
    before, after = (dict(_figures(summary)) for summary in summaries)
    figures = [
        (name, before.get(name), after.get(name)) for name in before | after if before.get(name) != after.get(name)
    ]
    label = " or ".join(dict.fromkeys(summary.get("rider_label") or "real" for summary in summaries))
    changes = [change | {"riders_are": label} for change in _changed_parties(_parties(first), _parties(second))]

    write_csv(output / "compare.csv", ("figure", "first", "second"), figures)
    write_records(output / "compare-riders.csv", _HEADER, changes)
    layer = Layer(
        "compare", "Point", dict.fromkeys(_HEADER, "text"), [(change["position"], change) for change in changes]
    )
    write_json(output / "compare.geojson", layer.geojson())
    parties = counted(len(changes), "party", "parties")
    return [
        *(f"{name}: {was} to {now}" for name, was, now in figures if name in _PRINTED),
        f"Changed: {counted(len(figures), 'figure')} and {parties}. The riders are {label}.",
        f"See {output / 'compare.csv'}. Beside it, compare-riders.csv and compare.geojson hold riders' homes.",
    ]


def _read_summary(folder: Path) -> dict[str, Any]:
    if not (folder / "summary.json").is_file():
        raise InputError(f"{folder}: has no summary.json. Give the output folder of a run.")
    summary = read_json(folder / "summary.json")
    if not isinstance(summary, dict) or "riders_served" not in summary:
        raise InputError(f"{folder / 'summary.json'}: is not the summary of a run. Run again.")
    if "dates" in summary:
        raise InputError(
            f"{folder}: holds several dates. Give the folder of one, such as {folder / summary['first_date']}."
        )
    return summary


def _figures(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the summary's values under dotted names. An entry of a list goes by its name, or else by its number."""
    for key, value in content.items():
        if isinstance(value, list):
            names = (entry.get("name") or entry.get("source") if isinstance(entry, dict) else None for entry in value)
            value = {
                name or str(number): entry for number, (name, entry) in enumerate(zip(names, value, strict=True), 1)
            }
        if key in _NOT_FIGURES:
            continue
        if isinstance(value, dict):
            yield from _figures(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _parties(folder: Path) -> dict[object, Party]:
    """Return a run's parties: bookings by id, and the others by stop and train, since their ids differ between runs."""
    features = read_json(folder / "demand.geojson")["features"]
    positions = {
        each["properties"]["demand_id"]: each["geometry"] and each["geometry"]["coordinates"] for each in features
    }
    table = read_written_table(folder / "riders.csv").astype(object)
    parties: dict[object, Party] = {}
    for party in table.where(table.notna(), None).to_dict("records"):
        position = positions.get(party["demand_id"])
        part = party["demand_id"].partition("#")[2]
        at_stop = party["source"], party["direction"], party["train"], str(position), part
        parties[party["demand_id"] if party["source"] == "booking" else at_stop] = party | {"position": position}
    return parties


def _changed_parties(first: Mapping[object, Party], second: Mapping[object, Party]) -> Iterator[Party]:
    for key, party in {**first, **second}.items():
        was, now = first.get(key, {}), second.get(key, {})
        if change := _change(was, now):
            sides = {
                f"{name}_{run}": side.get(name) for name in _RIDE for run, side in (("first", was), ("second", now))
            }
            yield {"demand_id": party["demand_id"], "change": change, "position": party["position"], **sides}


def _change(was: Party, now: Party) -> str | None:
    """Name the change that matters most to the rider, or return None. Buses are numbered afresh in each run."""
    if not (was and now):
        return "only in the first" if was else "only in the second"
    if was["served"] != now["served"]:
        return "served only in the second" if now["vehicle"] else "served only in the first"
    words = {"riders": "riders", "train": "train", "stop_name": "stop", "walk_m": "stop", "time": "time"}
    words |= {"total_min": "time", "reason": "reason"}
    return next((f"other {word}" for name, word in words.items() if was.get(name) != now.get(name)), None)
