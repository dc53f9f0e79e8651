"""The questions that come before a plan: which station, and would an ordinary bus route do as well."""

from railfeeder.config.demand import RiderDraw
from railfeeder.config.fleet import Costs
from railfeeder.io.files import read_json


def rows_of_stations(wildcards):
    count = len(read_json(Path(checkpoints.line.get().output.candidates))["each"])
    return expand(rules.station.output.row, station=range(count))


checkpoint line:
    """The stations to rank, and the roads and homes round them."""
    input:
        sites=made_by(rules.sites.output.sites),
    output:
        candidates="work/ranking/candidates.json",
        network="work/ranking/network.npz",
        homes="work/ranking/homes.npz",
    params:
        settings=settings(
            *("roads", "vehicle", "streets", "stations", "date", "service", "ranking"),
            trains=TrainFeed,
            bus_hours=lambda config: config.bus_hours,
        ),
        code=code("line"),
        files=files_by_name,
    log:
        "logs/line.log",
    benchmark:
        "logs/line.tsv"
    threads: 1
    resources:
        mem_mb=4000,
    shell:
        STAGE


rule people:
    """Who lives along the line. From records it stands for few phones at each tower, so it is not kept."""
    input:
        sites=made_by(rules.sites.output.sites),
        trains=made_by(rules.trains.output.trains),
        candidates=rules.line.output.candidates,
        network=rules.line.output.network,
        homes=rules.line.output.homes,
        parts=made_by(rules.records.output.parts) if wiring.config.demand.records else [],
    output:
        population=temp("work/devices/population.npz") if wiring.config.demand.records else "work/ranking/people.npz",
    params:
        settings=settings(
            "demand",
            "roads",
            "trains",
            "date",
            "service",
            stations=StationWalk,
            trips_home=lambda config: config.runs_home,
            trip_rate=lambda config: config.ranking.trip_rate,
        ),
        code=code("people"),
        files=files_by_name,
    log:
        "logs/people.log",
    benchmark:
        "logs/people.tsv"
    threads: 4
    resources:
        mem_mb=4000,
    shell:
        STAGE


rule station:
    """One station's people, and an estimate of its buses and cost."""
    input:
        candidates=rules.line.output.candidates,
        network=rules.line.output.network,
        population=rules.people.output.population,
    output:
        row="work/ranking/station-{station}.json",
    params:
        settings=settings(
            *("trains", "date", "service", "existing_buses", "fleet", "rules", "costs", "duties", "seed"),
            demand=RiderDraw,
            walk_m=lambda config: config.demand.stops.walk_m,
            speed_factor=lambda config: config.traffic.speed_factor,
            **SURVEYED,
        ),
        code=code("station"),
        files=files_by_name,
    log:
        "logs/station-{station}.log",
    benchmark:
        "logs/station-{station}.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule stations:
    """The stations side by side."""
    input:
        rows=rows_of_stations,
        candidates=rules.line.output.candidates,
        network=rules.line.output.network,
        population=rules.people.output.population,
    output:
        table="studies/stations.csv",
        chart="studies/stations.png",
        layer="studies/stations.geojson",
        words="studies/stations.txt",
    params:
        settings=settings(currency=lambda config: config.costs.currency),
        code=code("stations"),
        files=files_by_name,
    log:
        "logs/stations.log",
    benchmark:
        "logs/stations.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


TODAY = dict(
    sites=made_by(rules.sites.output.sites),
    trains=made_by(rules.trains.output.trains),
    network=made_by(rules.roads.output.network),
    catchments=made_by(rules.catchments.output.catchments),
    homes="work/homes.npz",  # Even for bookings, which do not need them otherwise.
    demand=made_by(rules.demand.output.demand),
    matrices=made_by(rules.matrices.output.matrices),
    margin=made_by(rules.margin.output.margin),
)
DRAWN_KEYS = ("fleet", "fixed_route", "traffic", "matrix", "seed")
DRAWN = POLICY | dict(demand=RiderSources, without_bus_users=lambda config: config.without_bus_users)


rule fixed_stops:
    """The stops that a fixed route may use."""
    input:
        **TODAY,
        instance=made_by(rules.instance.output.instance),
    output:
        stops="work/fixed/stops.json",
        matrices="work/fixed/matrices.npz",
    params:
        settings=settings(*DRAWN_KEYS, **DRAWN),
        code=code("fixed_stops"),
        files=files_by_name,
    log:
        "logs/fixed_stops.log",
    benchmark:
        "logs/fixed_stops.tsv"
    threads: 8
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule fixed_design:
    """The best fixed service found for one multiple of the demand, and its score."""
    input:
        **TODAY,
        stops=rules.fixed_stops.output.stops,
        stop_matrices=rules.fixed_stops.output.matrices,
    output:
        tried="work/fixed/design-{factor}.json",
    params:
        settings=settings(*DRAWN_KEYS, **DRAWN),
        code=code("fixed_design"),
        files=files_by_name,
    log:
        "logs/fixed_design-{factor}.log",
    benchmark:
        "logs/fixed_design-{factor}.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule flexible_days:
    """The flexible service on the same fresh days."""
    input:
        **TODAY,
    output:
        tried="work/fixed/flexible-{factor}.json",
    params:
        settings=settings(*DRAWN_KEYS, **DRAWN),
        code=code("flexible_days"),
        files=files_by_name,
    log:
        "logs/flexible_days-{factor}.log",
    benchmark:
        "logs/flexible_days-{factor}.tsv"
    threads: 1
    resources:
        mem_mb=4000,
    shell:
        STAGE


rule fixed_route:
    """The two side by side, and the fixed one as files."""
    input:
        **TODAY,
        stops=rules.fixed_stops.output.stops,
        designs=expand(rules.fixed_design.output.tried, factor=wiring.factors()),
        flexible=expand(rules.flexible_days.output.tried, factor=wiring.factors()),
    output:
        table="studies/fixed-route.csv",
        chart="studies/fixed-route.png",
        words="studies/fixed-route.txt",
        note="studies/fixed-route/gtfs.txt",
        timetable="studies/fixed-route/timetable.html",
        duties="studies/fixed-route/duties.csv",
        routes="studies/fixed-route/routes.geojson",
        route_stops="studies/fixed-route/stops.geojson",
        map="studies/fixed-route/map.png",
    params:
        settings=settings(*DRAWN_KEYS, "name", "operator", **(DRAWN | dict(costs=Costs))),
        code=code("fixed_route"),
        files=files_by_name,
    log:
        "logs/fixed_route.log",
    benchmark:
        "logs/fixed_route.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE
