"""Settings for the rules of the service, the search and the planner's questions."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from railfeeder.config.base import Date, Minutes, Name, Section, Url

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)


class RulesConfig(Section):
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
    """Time aboard is at most the direct drive plus this, unless one of the next two keys is given."""
    max_ride_factor: Annotated[float, Field(ge=1, le=100)] | None = None
    """Time aboard is at most this many times the direct drive, plus `max_ride_extra_min`. Left out, 1."""
    max_ride_extra_min: Minutes | None = None
    """The fixed part of that limit. Left out, 0."""
    recovery_percent: int = Field(default=15, ge=0, le=100)
    """Every leg is timed this much longer than its drive, so that a longer run has more time to spare."""
    dwell_s: int = Field(default=30, ge=0, le=1800)
    """Time at each stop."""
    wheelchair_s: int = Field(default=120, ge=0, le=1800)
    """Extra time to board each wheelchair, where a booking gives no `dwell_s` of its own."""
    station_wheelchair_s: Annotated[int, Field(ge=0, le=1800)] | None = None
    """Time for each wheelchair on a bus to get off, or on, at the station. Left out, `wheelchair_s`."""
    layover_min: Minutes = 1.0
    """Time at the station between runs. A whole day allows at least a second."""
    margin_min: Minutes = 2.0
    """The bus is due this long before riders must set off for the platform."""
    sparse_margin_min: Minutes = 5.0
    """The same where the next train is more than `sparse_min` away."""
    sparse_min: float = Field(default=20.0, gt=0, le=1440)
    """Where trains are further apart than this, riders accept a bus up to this much earlier, so it can run twice."""
    share_min: Minutes = 10.0
    """Riders accept a bus that is due up to this long before their own, so close trains share buses."""
    walk_weight: float = Field(default=1.0, ge=0, le=100)
    """A minute's walk to or from a stop counts as this many minutes aboard."""
    crossing_s: int = Field(default=30, ge=0, le=1800)
    """Crossing the road to a stop, or from a station's other kerb, counts as this long."""
    promise_min: float = Field(default=10.0, ge=0, le=240)
    """The width of the window that each party is told. A replan keeps its time within it."""
    decline_quicker_on_foot: bool = False
    """Decline bookings that are quicker on foot than by bus, wheelchair users excepted. They are always counted."""

    @model_validator(mode="after")
    def _lengths(self) -> Self:
        if self.min_run_km > self.max_run_km:
            raise ValueError("min_run_km is above max_run_km")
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
    """`exact` proves a bound; `ga` is the paper's genetic algorithm. The other two need `rules.kind: paper`."""
    gap: float = Field(default=0.01, ge=0, lt=1)
    """Stop once no plan can be better by more than this share: 0.01 is 1%."""
    seconds: float = Field(default=120.0, gt=0, le=1_000_000)
    """Stop after this long whatever the gap; the summary then says so."""
    ga: Genetic = Genetic()


class Duties(Section):
    """Limits on a driver's shift, which runs from the depot and back to it."""

    enforce: bool = False
    """Plan within these limits. Otherwise a shift that breaks one is only flagged."""
    max_hours: float = Field(default=10.0, gt=0, le=48)
    """The longest shift."""
    break_after_hours: float = Field(default=4.5, gt=0, le=48)
    """The longest stretch without a break."""
    break_min: Minutes = 30.0
    """The shortest stand that counts as a break."""

    @property
    def max_s(self) -> int:
        return round(self.max_hours * 3600)

    @property
    def break_after_s(self) -> int:
        return round(self.break_after_hours * 3600)

    @property
    def break_s(self) -> int:
        return round(self.break_min * 60)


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
    """Who runs the service, for the GTFS feeds. Fill these in before you publish them."""

    name: Name | None = None
    """Left out, the config's name."""
    url: Url = "https://example.org/"
    """Where riders book."""
    phone: Name | None = None
    """The number to book on."""
    notice_min: int = Field(default=60, ge=0, le=10_080)
    """How long ahead riders must book."""
    runs_from: Date | None = None
    """The first day of service in `gtfs-flex.zip`. Left out, with `runs_until`, that feed is of `date` alone."""
    runs_until: Date | None = None
    """Its last day."""
    runs_on: list[Weekday] = Field(default=list(WEEKDAYS[:5]), min_length=1, max_length=7)
    """The days of the week between those two."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (self.runs_from is None) != (self.runs_until is None):
            raise ValueError("give both runs_from and runs_until, or neither")
        if self.runs_from and self.runs_until and self.runs_until < self.runs_from:
            raise ValueError("runs_until is before runs_from")
        return self
