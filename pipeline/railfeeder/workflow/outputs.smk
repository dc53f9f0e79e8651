"""The files that people open."""


def stop_file(config, key):
    return config.demand.stops.model_dump()[key]


rule graph:
    """The cleaned road graph."""
    input:
        network=made_by(rules.roads.output.network),
    output:
        graph="roads.graphml",
    params:
        settings=settings(),
        code=code("graph"),
        files=files_by_name,
    log:
        "logs/graph.log",
    benchmark:
        "logs/graph.tsv"
    threads: 0  # Nothing needs it, so it must not keep a job that wants every core waiting.
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule lines:
    """Every leg along the streets."""
    input:
        network=made_by(rules.roads.output.network),
        trains=made_by(rules.trains.output.trains),
        catchments=made_by(rules.catchments.output.catchments),
        matrices=made_by(rules.matrices.output.matrices),
        outcome=made_by(rules.outcome.output.outcome),
    output:
        drawing="work/drawing.json",
    params:
        settings=settings("matrix"),
        code=code("lines"),
        files=files_by_name,
    log:
        "logs/lines.log",
    benchmark:
        "logs/lines.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule export:
    """GeoJSON, tables and the summary."""
    input:
        outcome=made_by(rules.outcome.output.outcome),
        margin=made_by(rules.margin.output.margin),
        road_diagnostics=made_by(rules.roads.output.all_diagnostics),
        drawing=rules.lines.output.drawing,
    output:
        routes="routes.geojson",
        empty="empty.geojson",
        stops="stops.geojson",
        demand="demand.geojson",
        catchments="catchments.geojson",
        timetable="timetable.csv",
        riders="riders.csv",
        duties="duties.csv",
        summary="summary.json",
    params:
        settings=settings(
            "name",
            "seed",
            input_hashes=lambda config: input_hashes(config, CONFIG_FOLDER),
            placeholder_rates=lambda config: config.placeholder_rates,
            migration_notes=lambda _: wiring.migration_notes,
        ),
        code=code("export"),
        files=files_by_name,
    log:
        "logs/export.log",
    benchmark:
        "logs/export.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule messages:
    """What to tell each party."""
    input:
        outcome=made_by(rules.outcome.output.outcome),
        demand=made_by(rules.demand.output.demand),
        drawing=rules.lines.output.drawing,
    output:
        messages="messages.csv",
    params:
        settings=settings("messages"),
        code=code("messages"),
        files=files_by_name,
    log:
        "logs/messages.log",
    benchmark:
        "logs/messages.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule gis:
    """The GeoPackage and the QGIS project."""
    input:
        outcome=made_by(rules.outcome.output.outcome),
        drawing=rules.lines.output.drawing,
    output:
        geopackage="plan.gpkg",
        project="plan.qgz",
    params:
        settings=settings("name"),
        code=code("gis"),
        files=files_by_name,
    log:
        "logs/gis.log",
    benchmark:
        "logs/gis.tsv"
    priority: 1  # The longest of the last jobs.
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule gtfs:
    """The runs as a GTFS feed if its stops are public, and a note that says whether they are."""
    input:
        network=made_by(rules.roads.output.network),
        outcome=made_by(rules.outcome.output.outcome),
        drawing=rules.lines.output.drawing,
    output:
        note="gtfs.txt",
    params:
        settings=settings(
            "name",
            "operator",
            stop_file=lambda config: stop_file(config, "candidates") or stop_file(config, "fixed"),
            traces_riders=lambda config: config.demand.traces_riders,
        ),
        code=code("gtfs"),
        files=files_by_name,
    log:
        "logs/gtfs.log",
    benchmark:
        "logs/gtfs.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


use rule gtfs as gtfs_zip with:  # Only for whoever names the feed as a target.
    input:
        network=made_by(rules.roads.output.network),
        outcome=made_by(rules.outcome.output.outcome),
        drawing=rules.lines.output.drawing,
        note=rules.gtfs.output.note,
    output:
        feed="gtfs.zip",
    log:
        "logs/gtfs_zip.log",
    benchmark:
        "logs/gtfs_zip.tsv"


rule flex:
    """The service itself as a GTFS-Flex feed. It has no input about a rider."""
    input:
        trains=made_by(rules.trains.output.trains),
        catchments=made_by(rules.catchments.output.catchments),
    output:
        feed="gtfs-flex.zip",
        public_feed="public/gtfs-flex.zip",
    params:
        settings=settings(
            *("name", "operator", "trains", "date", "timezone", "service"),
            stations=StationLine,
            max_run_min=lambda config: config.rules.max_run_min,
            candidates=lambda config: stop_file(config, "candidates"),
        ),
        code=code("flex"),
        files=files_by_name,
    log:
        "logs/flex.log",
    benchmark:
        "logs/flex.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule sheets:
    """The drivers' sheets."""
    input:
        outcome=made_by(rules.outcome.output.outcome),
        demand=made_by(rules.demand.output.demand),
        drawing=rules.lines.output.drawing,
    output:
        driver_sheets="driver_sheets.html",
    params:
        settings=settings("name"),
        code=code("sheets"),
        files=files_by_name,
    log:
        "logs/sheets.log",
    benchmark:
        "logs/sheets.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule report:
    """The report. It is given no names or phones."""
    input:
        outcome=made_by(rules.outcome.output.outcome),
        drawing=rules.lines.output.drawing,
        summary=rules.export.output.summary,
        study_tables=expand(rules.study.output.table, study=wiring.studies()),
        study_charts=expand(rules.study.output.chart, study=wiring.studies()),
    output:
        page="report.html",
    params:
        settings=settings("name", "messages"),
        code=code("report"),
        files=files_by_name,
    log:
        "logs/report.log",
    benchmark:
        "logs/report.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule public:
    """The board's report and its layers, which give no rider away."""
    input:
        network=made_by(rules.roads.output.network),
        outcome=made_by(rules.outcome.output.outcome),
        drawing=rules.lines.output.drawing,
        summary=rules.export.output.summary,
        study_tables=expand(rules.study.output.table, study=wiring.studies()),
    output:
        page="public/report.html",
        demand="public/demand.geojson",
        demand_style="public/demand.qml",
        load="public/load.geojson",
        load_style="public/load.qml",
        stations="public/stations.geojson",
        catchments="public/catchments.geojson",
        catchments_style="public/catchments.qml",
    params:
        settings=settings(privacy_devices=lambda config: config.demand.scaling.privacy_devices),
        code=code("public"),
        files=files_by_name,
    log:
        "logs/public.log",
    benchmark:
        "logs/public.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE
