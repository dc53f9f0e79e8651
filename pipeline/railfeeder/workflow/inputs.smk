"""From the user's files to the matrices. Nothing here knows the fleet or the rules."""

from railfeeder.config.demand import RecordFiles, RecordSearch, RiderSources, Simulated
from railfeeder.config.places import StationLine, StationSite, StationWalk, TrainFeed

SURVEYED = dict(walk_limit_m=lambda config: config.demand.walk_limit_m)


rule sites:
    """Positions of the stations and depots."""
    output:
        sites="{at}work/sites.json",
    params:
        settings=settings("depots", "timezone", stations=StationSite, trains=TrainFeed),
        code=code("sites"),
        files=files_by_name,
    log:
        "{at}logs/sites.log",
    benchmark:
        "{at}logs/sites.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule trains:
    """The stations' trains on the day."""
    output:
        trains="{at}work/trains.json",
    params:
        settings=settings("trains", "date", "timezone", "service", stations=StationLine),
        code=code("trains"),
        files=files_by_name,
    log:
        "{at}logs/trains.log",
    benchmark:
        "{at}logs/trains.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule roads:
    """The streets that the bus can drive, and the ways that people can walk."""
    input:
        sites=made_by(rules.sites.output.sites),
    output:
        network="{at}work/network.npz",
        all_diagnostics="{at}work/roads.json",
    params:
        settings=settings("roads", "vehicle", "streets", "date", bus_hours=lambda config: config.bus_hours),
        code=code("roads"),
        files=files_by_name,
    log:
        "{at}logs/roads.log",
    benchmark:
        "{at}logs/roads.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule catchments:
    """Who each station draws on, and who has another way to a train."""
    input:
        sites=made_by(rules.sites.output.sites),
        trains=made_by(rules.trains.output.trains),
        network=made_by(rules.roads.output.network),
    output:
        catchments="{at}work/catchments.npz",
    params:
        settings=settings("existing_buses", stations=StationWalk, **SURVEYED),
        code=code("catchments"),
        files=files_by_name,
    log:
        "{at}logs/catchments.log",
    benchmark:
        "{at}logs/catchments.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule homes:
    """Where people live, for riders who did not book."""
    input:
        sites=made_by(rules.sites.output.sites),
        network=made_by(rules.roads.output.network),
    output:
        homes="{at}work/homes.npz",
        diagnostics="{at}work/homes.json",
    params:
        settings=settings("roads"),
        code=code("homes"),
        files=files_by_name,
    log:
        "{at}logs/homes.log",
    benchmark:
        "{at}logs/homes.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule simulate:
    """Simulated phone records."""
    input:
        sites=made_by(rules.sites.output.sites),
        trains=made_by(rules.trains.output.trains),
        network=made_by(rules.roads.output.network),
        homes=made_by(rules.homes.output.homes),
    output:
        records="{at}work/simulated/records.csv",
        towers="{at}work/simulated/towers.csv",
        true_trips="{at}work/simulated/true_trips.csv",
    params:
        settings=settings("seed", demand=Simulated),
        code=code("simulate"),
        files=files_by_name,
    log:
        "{at}logs/simulate.log",
    benchmark:
        "{at}logs/simulate.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule records:
    """Phone records, split by device."""
    input:
        simulated_records=made_by(rules.simulate.output.records),
        simulated_towers=made_by(rules.simulate.output.towers),
    output:
        parts=temp(directory("{at}work/devices/parts")),
    params:
        settings=settings(demand=RecordFiles),
        code=code("records"),
        files=files_by_name,
    log:
        "{at}logs/records.log",
    benchmark:
        "{at}logs/records.tsv"
    threads: 4
    resources:
        mem_mb=4000,
    shell:
        STAGE


rule trips:
    """Evidence of who takes the train, in one shard of the records."""
    input:
        sites=made_by(rules.sites.output.sites),
        trains=made_by(rules.trains.output.trains),
        parts=made_by(rules.records.output.parts),
    output:
        trips=temp("{at}work/devices/trips-{shard}.npz"),
    params:
        settings=settings(demand=RecordSearch),
        code=code("trips"),
        files=files_by_name,
    log:
        "{at}logs/trips-{shard}.log",
    benchmark:
        "{at}logs/trips-{shard}.tsv"
    threads: 4
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule demand:
    """Stops and demand points."""
    input:
        sites=made_by(rules.sites.output.sites),
        trains=made_by(rules.trains.output.trains),
        network=made_by(rules.roads.output.network),
        homes=made_by(rules.homes.output.homes),
        catchments=made_by(rules.catchments.output.catchments),
        homes_diagnostics=made_by(rules.homes.output.diagnostics),
        parts=made_by(rules.records.output.parts),
        trips=made_by(rules.trips.output.trips),
    output:
        demand="{at}work/demand.json",
        places="{at}places.csv",
    params:
        settings=settings(
            "seed",
            "roads",
            demand=RiderSources,
            stations=StationWalk,
            simulated=lambda config: config.demand.simulate is not None,
            without_bus_users=lambda config: config.without_bus_users,
            trips_home=lambda config: config.runs_home,
        ),
        code=code("demand"),
        files=files_by_name,
    log:
        "{at}logs/demand.log",
    benchmark:
        "{at}logs/demand.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule matrices:
    """Times and distances between all places."""
    input:
        trains=made_by(rules.trains.output.trains),
        network=made_by(rules.roads.output.network),
        demand=made_by(rules.demand.output.demand),
    output:
        matrices="{at}work/matrices.npz",
    params:
        settings=settings("matrix", "traffic"),
        code=code("matrices"),
        files=files_by_name,
    log:
        "{at}logs/matrices.log",
    benchmark:
        "{at}logs/matrices.tsv"
    threads: 8
    resources:
        mem_mb=2000,
    shell:
        STAGE
