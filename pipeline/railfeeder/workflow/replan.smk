"""A replan: these two rules take the place of `demand` and `solve`."""

from railfeeder.config.places import StationUse
from railfeeder.workflow.wiring import declarable_files

EARLIER_PARTS = dict(earlier=lambda _: wiring.earlier.promises, now_s=lambda _: wiring.earlier.now_s)
PROMISES = ancient(declarable_files([wiring.earlier.promises]))


ruleorder: rebook > demand
ruleorder: replan > solve


rule rebook:
    """The trains and bookings as they are now, with the promised parties at their stops."""
    input:
        promises=PROMISES,
        bookings=user_files("demand.bookings"),
        zones=user_files("demand.zones"),
        stops=user_files("demand.stops"),
        existing_buses=user_files("existing_buses"),
        train_files=user_files("trains"),
        station_files=user_files("stations"),
        extract=user_files("roads"),
        sites=made_by(rules.roads.output.sites),
        network=made_by(rules.roads.output.network),
    output:
        trains="work/trains.json",
        catchments="work/catchments.npz",
        demand="work/demand.json",
        places="places.csv",
    params:
        settings=settings(*DEMAND_KEYS, **DEMAND_PARTS, **EARLIER_PARTS),
        code=source_hash(),
        repairs=repairs("rebook"),
    log:
        "logs/rebook.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule replan:
    """The changed plan, checked, with its promises."""
    input:
        drivers=user_files("drivers"),
        promises=PROMISES,
        trains=made_by(rules.demand.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
    output:
        instance="instance.json",
        plan="plan.json",
        promises="promises.json",
        outcome="work/outcome.json",
    params:
        settings=settings(*OUTCOME_KEYS, "replan", stations=StationUse, **EARLIER_PARTS),
        code=source_hash(),
        repairs=repairs("replan"),
    log:
        "logs/replan.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)
