"""Write the runs as a GTFS feed, if they call only at public stops."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.words import counted
from railfeeder.config.base import TableFile
from railfeeder.config.planning import Operator
from railfeeder.demand.stops.given import read_given_stops
from railfeeder.demand.stops.public import unlisted_stops
from railfeeder.export.drawing import Drawing
from railfeeder.export.feeds.common import withhold_feed
from railfeeder.export.feeds.gtfs import called_places, write_gtfs
from railfeeder.io.files import write_text
from railfeeder.roads.network import RoadNetwork
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """Who the feed says that the operator is, and where its stops come from."""

    name: str
    operator: Operator
    stop_file: TableFile | None
    traces_riders: bool
    """Whether a stop that railfeeder chooses may be there for one real household."""


def run(settings: Settings, job: Job) -> str:
    """Write the note, and beside it the feed or none. Snakemake has no optional outputs, so it knows only the note."""
    outcome, note = Outcome.load(job.input("outcome")), job.outputs["note"]
    stops = [place for place in called_places(outcome) if place.kind == "stop"]
    if settings.traces_riders or settings.stop_file or any(party.source == "booking" for party in outcome.parties):
        given = read_given_stops(settings.stop_file) if settings.stop_file else []
        if private := unlisted_stops(stops, RoadNetwork.load(job.input("network")), given):
            return withhold_feed(
                note,
                f"{len(private):,} of {counted(len(stops), 'stop')} may be at a rider's door",
                "Publish public/gtfs-flex.zip, which describes the service itself. For a feed of the runs, give your "
                "public stops as demand.stops.candidates. In a file that was copied from a plan or from the bookings, "
                "put yes in a column called public for each stop that is nobody's door.",
            )
    write_text(note, "gtfs.zip calls at public stops only. Set operator in the config before you publish it.\n")
    drawing = Drawing.load(job.input("drawing"))
    write_gtfs(settings.name, settings.operator, outcome, drawing, note.with_suffix(".zip"))
    return "gtfs.zip"
