"""Settings for the fleet, the rules of the service, the search and the planner's questions."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from railfeeder.config.base import Minutes, Name, Section, Url

Vehicles = Annotated[int, Field(ge=1, le=2000)]
Seats = Annotated[int, Field(ge=1, le=200)]
Money = Annotated[float, Field(ge=0, le=1e9)]


class Fleet(Section):
    """The buses available."""

    vehicles: Vehicles
    """How many."""
    seats: Seats
    """Riders that each carries, wheelchair users included."""
    wheelchair_spaces: int = Field(default=1, ge=0, le=200)
    """How many of those riders may be in a wheelchair."""


class Rules(Section):
    """What a run may do. Paper rules use only the three run limits and `ride_cap_min`."""

    kind: Literal["service", "paper"] = "service"
    """`service`: buses are reused and may leave riders unserved. `paper`: each bus runs once and all are served."""
    min_run_km: float = Field(default=0.0, ge=0, le=1000)
    """The shortest run."""
    max_run_km: float = Field(default=25.0, gt=0, le=1000)
    """The longest run, its empty first leg included."""
    max_run_min: float = Field(default=35.0, gt=0, le=1440)
    """The most driving in one run."""
    ride_cap_min: Minutes = 30.0
    """A rider is picked up at most this long before a direct drive would have to leave."""
    dwell_s: int = Field(default=30, ge=0, le=1800)
    """Time at each stop."""
    wheelchair_s: int = Field(default=120, ge=0, le=1800)
    """Extra time to board each wheelchair, where a booking gives no `dwell_s` of its own."""
    layover_min: Minutes = 1.0
    """Time at the station between runs."""
    margin_min: Minutes = 2.0
    """The bus is due this long before riders must set off for the platform."""
    sparse_margin_min: Minutes = 5.0
    """The same where the next train is more than `sparse_min` away."""
    sparse_min: float = Field(default=20.0, gt=0, le=1440)
    """Where trains are further apart than this, a bus may also arrive this much earlier and run twice."""
    share_min: Minutes = 10.0
    """Riders accept a bus that is due up to this long before their own, so close trains share buses."""

    @model_validator(mode="after")
    def _lengths(self) -> Self:
        if self.min_run_km > self.max_run_km:
            raise ValueError("min_run_km is above max_run_km")
        return self


class Costs(Section):
    """The planner's rates, in any one currency. The defaults are placeholders: put in your own."""

    bus_day: Money = 50.0
    """For each bus used."""
    bus_hour: Money = 40.0
    """For each hour on the road."""
    bus_km: Money = 0.0
    """For each kilometre. It is reported, but does not steer the plan."""
    rider_hour: float = Field(default=10.0, gt=0, le=1e9)
    """The value of an hour of a rider's time."""

    @model_validator(mode="after")
    def _in_proportion(self) -> Self:
        if max(self.bus_day, self.bus_hour) > 10_000 * self.rider_hour:
            raise ValueError("a bus costs over 10,000 rider-hours; give all rates in one currency")
        return self


class Genetic(Section):
    """The paper's genetic algorithm, for the methods `ga` and `standard-ga`."""

    generations: int = Field(default=500, ge=1, le=1_000_000)
    """The most generations."""
    population: int = Field(default=40, ge=2, le=10_000)
    """Chromosomes in each group."""
    crossover_rate: float = Field(default=0.7, ge=0, le=1)
    """The chance that two parents are crossed."""
    mutation_rate: float = Field(default=0.1, ge=0, le=1)
    """The chance that a child mutates."""
    stall_generations: int = Field(default=150, ge=1, le=1_000_000)
    """A population stops after this many generations with no better chromosome."""
    local_search: bool = True
    """Improve chromosomes by local search, which the paper does not do."""


class Solver(Section):
    """How the plan is searched for."""

    method: Literal["exact", "ga", "standard-ga", "mip"] = "exact"
    """`exact` gives a proven bound. `mip` takes paper rules only."""
    gap: float = Field(default=0.01, ge=0, lt=1)
    """Stop once no plan can be better by more than this share: 0.01 is 1%."""
    seconds: float = Field(default=120.0, gt=0, le=1_000_000)
    """Stop after this long whatever the gap; the summary then says so."""
    ga: Genetic = Genetic()


class Duties(Section):
    """When a bus's day is flagged. These do not change the plan."""

    max_hours: float = Field(default=10.0, gt=0, le=48)
    """The longest duty, depot to depot."""
    break_after_hours: float = Field(default=4.5, gt=0, le=48)
    """The longest stretch without a break."""
    break_min: Minutes = 30.0
    """The shortest stand that counts as a break."""


class Reliability(Section):
    """Traffic delays that the plan is replayed under. The model is an assumption: fit it to your own buses."""

    target: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The share of connections to keep, such as 0.95. The least margin that does so replaces those in `rules`."""
    shape: Literal["lognormal", "heavy_tailed"] = "lognormal"
    """`heavy_tailed` draws from Student's t with 3 degrees of freedom, for more very bad days."""
    spread: float = Field(default=0.15, ge=0, le=1)
    """The standard deviation of the logarithm of a leg's real time over its planned time."""
    shared: float = Field(default=0.6, ge=0, le=1)
    """The share of that variance that all buses on the road meet together."""
    memory_min: float = Field(default=60.0, gt=0, le=100_000)
    """How long shared congestion lasts: its correlation falls to 1/e in this time."""
    days: int = Field(default=2000, ge=100, le=100_000)
    """Days replayed."""


class Operator(Section):
    """Who runs the service, for `gtfs.zip`. Fill these in before you publish it."""

    name: Name | None = None
    """Left out, the config's name."""
    url: Url = "https://example.org/"
    """Where riders book."""
    phone: Name | None = None
    """The number to book on."""
    notice_min: int = Field(default=60, ge=0, le=10_080)
    """How long ahead riders must book."""


class Sweep(Section):
    """Fleets to compare. Each pair of size and seats is solved as its own job."""

    vehicles: list[Vehicles] = Field(min_length=1, max_length=100)
    """Fleet sizes."""
    seats: list[Seats] = Field(default=[], max_length=10)
    """Seat counts. Left out, the fleet's own."""
