"""Every export of a day, written by the stages in one process."""

from types import SimpleNamespace

from railfeeder.workflow.stages import export, gis, gtfs, lines, report, sheets
from railfeeder.workflow.stages.job import Job
from support.day import Day
from support.town import STATION, Town, booking, write_city

NASTY = "<script>alert(1)</script>"
BOOKINGS = [
    booking(NASTY, 1500, 1595),
    booking("=1+1", 1100, 795, riders=2) | {"name": "Ann Secret", "phone": "07700 900123", "notes": "Ring <twice>"},
    booking("same stop", 1100, 795, wheelchairs=1),
    booking("a'; b", 305, 1300, "08:00", 3),
    booking("home", 900, 795, "08:30", 2, direction="from_station", wheelchairs=1) | {"name": "Bo Private"},
    booking("<b>late</b>", 1100, 797, "07:31"),
    {"id": "nowhere", "riders": 1, "train": "07:30"},
]
WORK = {"network": "npz", "catchments": "npz", "matrices": "npz", "outcome": "json", "trains": "json", "demand": "json"}
OUTPUTS = {
    **{name: f"{name}.geojson" for name in ("routes", "empty", "stops", "demand", "catchments")},
    **{name: f"{name}.csv" for name in ("timetable", "riders", "duties")},
    "drawing": "drawing.json",
    "summary": "summary.json",
    "driver_sheets": "driver_sheets.html",
    "geopackage": "plan.gpkg",
    "project": "plan.qgz",
    "note": "gtfs.txt",
    "page": "report.html",
}


def named_town():
    """Streets are Row 0 to 8 from the south, and Lane 0 to 8 from the west. A railway runs below them."""
    town = Town(9)
    for ends, (_, _, tags) in town.ways.items():
        (x_m, y_m), (other_m, _) = ends
        tags["name"] = f"Lane {x_m // 200}" if x_m == other_m else f"Row {y_m // 200}"
    town.ways["rail"] = 9999, [town.node((-300, -40)), town.node((1900, -40))], {"railway": "rail"}
    return town


def exported(folder, bookings, **settings):
    stations = [STATION | {"name": "Central <&>"}]
    return export_day(Day(write_city(folder, bookings, named_town(), stations=stations, **settings)))


def export_day(day, folder=None):
    folder = folder or day.path.parent
    inputs = {name: [folder / f"{name}.{ending}"] for name, ending in WORK.items()}
    made = day.network, day.catchments, day.inputs.matrices, day.outcome, day.timetable, day.demand
    for own, (path,) in zip(made, inputs.values(), strict=True):
        own.save(path)
    (folder / "roads.json").write_text("[]")
    outputs = {key: folder / name for key, name in OUTPUTS.items()}
    inputs |= {"road_diagnostics": [folder / "roads.json"], "margin": [], "study_tables": []}
    inputs |= {name: [outputs[name]] for name in ("drawing", "summary")}
    job = Job(name="test", inputs=inputs, outputs=outputs, log=folder / "log")
    settings = SimpleNamespace(**dict(day.config), input_hashes={}, placeholder_rates=day.config.placeholder_rates)
    demand = day.config.demand
    settings.stop_file, settings.traces_riders = demand.stops.candidates or demand.stops.fixed, demand.traces_riders
    for stage in (lines, export, gis, gtfs, report, sheets):
        stage.run(stage.Settings.model_validate(settings), job)
    return folder
