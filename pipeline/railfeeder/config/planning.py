"""Settings for the rules of the service, the search and the planner's questions."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from railfeeder.config.base import Date, Minutes, Name, Section, Url

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)


class RulesConfig(Section):
    """The rules that every run must keep.

    Under `kind: paper`, only the three limits on a run and `ride_cap_min` shape the plan.
    """

    kind: Literal["service", "paper"] = "service"
    """`service` plans a whole day in both directions: buses make many runs, and riders may be left out. `paper` plans
    the paper's problem: each bus makes one run to a train, and everyone must be served."""
    min_run_km: float = Field(default=0.0, ge=0, le=1000)
    """The shortest distance that a run may drive."""
    max_run_km: float = Field(default=25.0, gt=0, le=1000)
    """The longest distance that a run may drive, its empty first leg included."""
    max_run_min: float = Field(default=35.0, gt=0, le=1440)
    """The longest time that a run may spend driving."""
    ride_cap_min: Minutes = 30.0
    """A rider is aboard for at most the direct drive plus this. It is not used if either of the next two keys is
    given."""
    max_ride_factor: Annotated[float, Field(ge=1, le=100)] | None = None
    """A rider is aboard for at most this many times the direct drive, plus `max_ride_extra_min`. If left out, 1."""
    max_ride_extra_min: Minutes | None = None
    """The fixed part of that limit. If left out, 0. With a factor of 2 and 10 here, a direct drive of 8 minutes allows
    a ride of 26."""
    recovery_percent: int = Field(default=15, ge=0, le=100)
    """Every leg is timetabled this many percent longer than its drive, so that a late bus can catch up."""
    dwell_s: int = Field(default=30, ge=0, le=1800)
    """The time that a bus stands at each stop."""
    wheelchair_s: int = Field(default=120, ge=0, le=1800)
    """The extra time at a stop for each wheelchair, unless the booking gives a `dwell_s`."""
    station_wheelchair_s: Annotated[int, Field(ge=0, le=1800)] | None = None
    """The time for each wheelchair to get off, or on, at the station. If left out, `wheelchair_s`."""
    layover_min: Minutes = 1.0
    """The time that a bus stands at the station between two runs. Service rules make it at least a second."""
    margin_min: Minutes = 2.0
    """The bus is due at the station this long before riders must set off for the platform."""
    sparse_margin_min: Minutes = 5.0
    """Replaces `margin_min` where the next train is more than `sparse_min` later."""
    sparse_min: float = Field(default=20.0, gt=0, le=1440)
    """Trains further apart than this are sparse. Their riders accept a bus up to this much earlier, or later going
    home, so that a bus can make two runs for a train."""
    share_min: Minutes = 10.0
    """Where trains are not sparse, riders accept a bus up to this much earlier, or later going home, so that trains
    close in time share buses."""
    walk_weight: float = Field(default=1.0, ge=0, le=100)
    """A minute's walk to or from a stop counts as this many minutes aboard."""
    crossing_s: int = Field(default=30, ge=0, le=1800)
    """Crossing the road to a stop, or from a station's other kerb, counts as this long."""
    promise_min: float = Field(default=10.0, ge=0, le=240)
    """The width of the time window that each party is told. A replan keeps the party's call within that window."""
    decline_quicker_on_foot: bool = False
    """Decline bookings whose walk to the station is quicker than the bus, except those with a wheelchair. Such bookings
    are counted either way."""

    @model_validator(mode="after")
    def _lengths(self) -> Self:
        if self.min_run_km > self.max_run_km:
            raise ValueError("min_run_km is above max_run_km")
        return self


class Genetic(Section):
    """Settings of the genetic algorithm, for the methods `ga` and `standard-ga`."""

    generations: int = Field(default=500, ge=1, le=1_000_000)
    """The most generations that a population is bred for."""
    population: int = Field(default=40, ge=2, le=10_000)
    """The number of chromosomes in each population."""
    crossover_rate: float = Field(default=0.7, ge=0, le=1)
    """The chance that two parents are crossed."""
    mutation_rate: float = Field(default=0.1, ge=0, le=1)
    """The chance that a child mutates."""
    stall_generations: int = Field(default=150, ge=1, le=1_000_000)
    """A population stops after this many generations with no better chromosome, or sooner if it has few parties."""
    local_search: bool = True
    """Improve the finished plan by annealing, which the paper does not do."""


class Solver(Section):
    """How the plan is searched for. The method never changes the problem."""

    method: Literal["exact", "ga", "standard-ga", "mip"] = "exact"
    """`exact` also proves how near its plan is to the best possible. `ga` is the paper's genetic algorithm. `standard-
    ga` and `mip` are the paper's baselines, and need `rules.kind: paper`."""
    gap: float = Field(default=0.01, ge=0, lt=1)
    """Stop once it is proven that no plan is better by more than this share: 0.01 is 1%."""
    seconds: float = Field(default=120.0, gt=0, le=1_000_000)
    """Stop after this long whatever the gap. The summary says when that happened."""
    parts: int = Field(default=1, ge=1, le=200)
    """Above 1, up to this many parts of the day are first planned as separate jobs, for `seconds` each. Use it on a
    cluster: on one machine, the search already shares out a large day's parts among the cores."""
    ga: Genetic = Genetic()


class Duties(Section):
    """The limits on each driver's day and week, and how their hours are paid.

    The defaults are a cautious common case, and no country's law in full.
    """

    enforce: bool = True
    """Keep every duty within these limits. If false, a duty that breaks a limit is only flagged; pay is the same."""
    max_hours: float = Field(default=10.0, gt=0, le=48)
    """The most work in a duty: its spread, less its unpaid gaps."""
    break_after_hours: float = Field(default=4.5, gt=0, le=48)
    """The longest stretch from sign-on or a break, to the next break or the end of the duty."""
    break_min: Minutes = 45.0
    """The shortest stand that counts as a break, within a shift or between two."""
    sign_on_min: Minutes = 15.0
    """A duty starts this long before its first shift."""
    min_paid_hours: float = Field(default=3.0, ge=0, le=48)
    """A duty is paid for at least this long."""
    unpaid_gap_min: Minutes = 60.0
    """The shortest time between two shifts that may be unpaid."""
    max_unpaid_gaps: int = Field(default=1, ge=0, le=100)
    """Only this many of a duty's longest such gaps are unpaid."""
    max_spread_hours: float = Field(default=13.0, gt=0, le=48)
    """The longest time from sign-on to the end of the last shift."""
    rest_hours: float = Field(default=11.0, ge=0, le=48)
    """The least time between one day's duty and the same driver's next."""
    max_week_hours: float = Field(default=48.0, gt=0, le=168)
    """The most work in any seven days."""
    max_week_days: int = Field(default=6, ge=1, le=7)
    """The most days with a duty in any seven."""

    @property
    def max_s(self) -> int:
        """The most work in a duty, which cannot be more than in a week."""
        return round(min(self.max_hours, self.max_week_hours) * 3600)

    def of_one_day(self) -> dict[str, object]:
        """Return the settings that shape a single day's plan, without those that only a roster needs."""
        day_settings = self.model_dump(exclude={"rest_hours", "max_week_hours", "max_week_days"})
        return day_settings | {"max_hours": min(self.max_hours, self.max_week_hours)}

    @property
    def break_after_s(self) -> int:
        return round(self.break_after_hours * 3600)

    @property
    def break_s(self) -> int:
        return round(self.break_min * 60)


class Reliability(Section):
    """The random traffic delays under which a plan is replayed, to estimate how many trains are caught.

    The model is an assumption: fit it to your own buses.
    """

    target: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The share of connections to keep, such as 0.95. The smallest margin that keeps them replaces the margins in
    `rules`."""
    shape: Literal["lognormal", "heavy_tailed"] = "lognormal"
    """The distribution of delays. `heavy_tailed` uses Student's t with 3 degrees of freedom, which gives more very bad
    days."""
    spread: float = Field(default=0.15, ge=0, le=1)
    """How much drive times vary: the standard deviation of the logarithm of a leg's real time over its planned time."""
    shared: float = Field(default=0.6, ge=0, le=1)
    """The share of that variance that is congestion, which delays all buses at the same time."""
    memory_min: float = Field(default=60.0, gt=0, le=100_000)
    """How long shared congestion lasts: its correlation falls to 1/e in this time."""
    days: int = Field(default=2000, ge=100, le=100_000)
    """The number of simulated days."""


class Operator(Section):
    """Who runs the service, for the GTFS feeds and the server. Fill these in before you publish a feed."""

    name: Name | None = None
    """The operator's name. If left out, the config's `name`."""
    url: Url = "https://example.org/"
    """The web page where riders book."""
    phone: Name | None = None
    """The phone number that riders book on."""
    notice_min: int = Field(default=60, ge=0, le=10_080)
    """How long ahead riders must book."""
    keep_days: int = Field(default=90, ge=1, le=3650)
    """How long after a date the server's record keeps its names, phones and doors."""
    runs_from: Date | None = None
    """The first day of service in `gtfs-flex.zip`. If this and `runs_until` are left out, the feed covers `date`
    alone."""
    runs_until: Date | None = None
    """The last day of service in that feed."""
    runs_on: list[Weekday] = Field(default=list(WEEKDAYS[:5]), min_length=1, max_length=7)
    """The days of the week on which the service runs between those dates."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (self.runs_from is None) != (self.runs_until is None):
            raise ValueError("give both runs_from and runs_until, or neither")
        if self.runs_from and self.runs_until and self.runs_until < self.runs_from:
            raise ValueError("runs_until is before runs_from")
        return self
