"""The files that people open."""


rule graph:
    """The cleaned road graph."""
    input:
        "work/network.npz",
    output:
        "roads.graphml",
    params:
        order=order("graph"),
    log:
        "logs/graph.log",
    benchmark:
        "logs/graph.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule lines:
    """Every leg along the streets."""
    input:
        "work/network.npz",
        "work/matrices.npz",
        "work/outcome.json",
    output:
        "work/drawing.json",
    params:
        order=order("lines"),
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
        "work/outcome.json",
        "work/drawing.json",
        "work/roads.json",
        made_by("margin", "work/margin.json"),
    output:
        hooks.EXPORTS,
    params:
        order=order("export", hashes=wiring.input_hashes(CONFIG.resolve().parent)),
    log:
        "logs/export.log",
    benchmark:
        "logs/export.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule gis:
    """The GeoPackage and the QGIS project."""
    input:
        "work/outcome.json",
        "work/drawing.json",
    output:
        hooks.GIS,
    params:
        order=order("gis"),
    log:
        "logs/gis.log",
    benchmark:
        "logs/gis.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule gtfs:
    """The runs as a GTFS feed."""
    input:
        "work/outcome.json",
        "work/drawing.json",
    output:
        hooks.FEED,
    params:
        order=order("gtfs"),
    log:
        "logs/gtfs.log",
    benchmark:
        "logs/gtfs.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule report:
    """The report and the drivers' sheets."""
    input:
        "work/outcome.json",
        "work/drawing.json",
        "summary.json",
        expand("studies/{name}.{ending}", name=STUDIES, ending=("csv", "png")),
    output:
        hooks.PAGES,
    params:
        order=order("report"),
    log:
        "logs/report.log",
    benchmark:
        "logs/report.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE
