"""The export's two GTFS feeds, and the choice of what each may reveal."""

from collections.abc import Sequence
from pathlib import Path

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.config.demand import Stops
from railfeeder.config.planning import Operator, RulesConfig
from railfeeder.demand.catchments.model import Catchments
from railfeeder.demand.catchments.shapes import catchment_outline
from railfeeder.demand.stops.given import read_given_stops
from railfeeder.demand.stops.public import unlisted_stops
from railfeeder.export.drawing import Drawing
from railfeeder.export.feeds.common import withhold_feed
from railfeeder.export.feeds.flex import NamedStop, write_flex
from railfeeder.export.feeds.gtfs import called_places, write_gtfs
from railfeeder.io.files import write_text
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.workflow.stages.railway import TrainSettings


class FeedSettings(TrainSettings):
    """Who runs the service, and where its stops come from."""

    name: str
    operator: Operator
    rules: RulesConfig
    stops: Stops
    traces_riders: bool
    """Whether a stop that railfeeder chooses may be there for one real household."""


def write_runs_feed(
    settings: FeedSettings, outcome: Outcome, drawing: Drawing, network: RoadNetwork, note: Path
) -> str:
    """Write the runs as `gtfs.zip` if they call only at public stops, and say in `note` whether they do."""
    stop_file = settings.stops.candidates or settings.stops.fixed
    if settings.traces_riders or stop_file or any(party.source == "booking" for party in outcome.parties):
        stops = [place for place in called_places(outcome) if place.kind == "stop"]
        private = unlisted_stops(stops, network, read_given_stops(stop_file) if stop_file else [])
        if private:
            return withhold_feed(
                note,
                f"{len(private):,} of {counted(len(stops), 'stop')} may be at a rider's door",
                "Publish public/gtfs-flex.zip, which describes the service itself. For a feed of the runs, give your "
                "public stops as demand.stops.candidates. In a file that was copied from a plan or from the bookings, "
                "put yes in a column called public for each stop that is nobody's door.",
            )
    write_text(note, "gtfs.zip calls at public stops only. Set operator in the config before you publish it.\n")
    write_gtfs(settings.name, settings.operator, outcome, drawing, note.with_suffix(".zip"))
    return "gtfs.zip"


def write_flex_feed(settings: FeedSettings, catchments: Catchments, timetable: Timetable, paths: Sequence[Path]) -> str:
    """Write the service itself as GTFS-Flex, to each path. Nothing about a rider goes in.

    So its stops are never `stops.fixed`, which may be a copy of riders' doors.
    """
    zones = {}
    for catchment in catchments.by_station:
        zone = catchment_outline(catchment)
        if zone is None:
            raise InputError(f"stations: the catchment of '{catchment.info.site.name}' is empty. Widen it.")
        zones[catchment.info.site] = zone
    given = read_given_stops(settings.stops.candidates) if settings.stops.candidates else []
    private = [stop for stop in given if not stop.public]
    stops = [NamedStop(stop.name or f"Stop {number}", stop.lon, stop.lat) for number, stop in enumerate(given, 1)]
    if private:  # A list that lacked some stops would tell riders that they cannot be served, so the zone is given.
        stops = []
    if settings.trains.changes:  # The feed is for many days.
        timetable = settings.read_timetable(with_changes=False)
    longest_ride_s = round(settings.rules.max_run_min * 60)
    for path in paths:
        write_flex(settings.name, settings.operator, timetable, zones, stops, longest_ride_s, path)
    if private:
        return (
            f"gtfs-flex.zip, with zones in place of stops, as {counted(len(private), 'stop')} may be at a rider's door"
        )
    return "gtfs-flex.zip"
