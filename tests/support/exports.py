"""Every export of a day, written by the stages in one process."""

from types import SimpleNamespace

from railfeeder.workflow.stages.export import Exporter, Settings
from railfeeder.workflow.stages.feeds import write_runs_feed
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
OUTPUTS = {
    **{name: f"{name}.geojson" for name in ("routes", "empty", "stops", "demand", "catchments")},
    **{name: f"{name}.csv" for name in ("timetable", "riders", "duties", "roster")},
    "messages": "messages.csv",
    "summary": "summary.json",
    "driver_sheets": "driver_sheets.html",
    "geopackage": "plan.gpkg",
    "qgis_project": "plan.qgz",
    "report": "report.html",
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


def export_settings(day):
    """The settings that the rule `export` would give."""
    config = day.config
    derived = {
        "stops": config.demand.stops,
        "traces_riders": config.demand.traces_riders,
        "privacy_devices": config.demand.scaling.privacy_devices,
        "input_hashes": {},
        "placeholder_rates": config.placeholder_rates,
        "migration_notes": [],
    }
    return Settings.model_validate(SimpleNamespace(**dict(config), **derived))


def export_day(day, folder=None):
    folder = folder or day.path.parent
    (folder / "roads.json").write_text("[]")
    inputs = {"road_diagnostics": [folder / "roads.json"], "margin": [], "study_tables": []}
    outputs = {key: folder / name for key, name in OUTPUTS.items()}
    job = Job(name="test", inputs=inputs, outputs=outputs, log=folder / "log")
    exporter = Exporter(export_settings(day), job, day.inputs, day.outcome, day.network, day.catchments)
    day.outcome.save(folder / "outcome.json")
    exporter.drawing.save(folder / "drawing.json")
    exporter.write_tables()
    exporter.write_layers()
    exporter.write_summary()
    exporter.write_report()
    exporter.write_sheets_and_messages()
    write_runs_feed(exporter.settings, day.outcome, exporter.drawing, day.network, folder / "gtfs.txt")
    return folder
