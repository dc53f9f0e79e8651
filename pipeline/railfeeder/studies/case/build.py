"""Put the business case together: its three cases, its fares, the assumptions that move it, and its cautions."""

from collections.abc import Iterator
from dataclasses import dataclass

from railfeeder.common.words import counted
from railfeeder.config.fleet import USUAL_FARE_SHARE
from railfeeder.demand.choice.figures import SETTLED_SHARE, ChoiceFigures
from railfeeder.export.numbers import money
from railfeeder.export.observed import choice_caution
from railfeeder.export.public.case_model import Swing, Year
from railfeeder.studies.case.year import Assumptions, YearModel

FARE_MULTIPLES = (0, 0.5, 1, 1.5, 2, 3)
COST_SWING, CAR_SWING = 0.2, 0.1
PARKING_SHARE = 0.5
"""The parking charge that is tried, as a share of an hour of a rider's time."""
NOTED_SHARE_NOT_CARRIED = 0.02


def three_cases(central: YearModel) -> dict[str, Year]:
    multiples = {"low": central.settings.low, "central": 1.0, "high": central.settings.high}
    return {name: central.year(Assumptions(trips=multiple)) for name, multiple in multiples.items()}


def years_by_fare(central: YearModel) -> list[Year]:
    """Return the central case from no fare up to three times its own, or the usual fare if it is free."""
    fare = central.model.fare or USUAL_FARE_SHARE * central.model.rider_hour
    return [central.year(Assumptions(fare=fare * multiple)) for multiple in FARE_MULTIPLES]


def swings(central: YearModel, currency: str | None, *, riders_choose: bool) -> list[Swing]:
    """Return the subsidy with each assumption changed alone, the one that moves it most first."""
    low, high, model = central.settings.low, central.settings.high, central.model
    less, more = 1 - COST_SWING, 1 + COST_SWING
    cheap, dear = model.fare * 0.5, model.fare * 1.5
    by_a_fifth = f"{COST_SWING:.0%} lower", f"{COST_SWING:.0%} higher"
    tried = [
        ("How many ride", (f"{low:g} times", f"{high:g} times"), Assumptions(trips=low), Assumptions(trips=high)),
        (
            "Weekend trips",
            ("half", "half as many again"),
            Assumptions(weekend_trips=0.5),
            Assumptions(weekend_trips=1.5),
        ),
        ("Drivers' pay", by_a_fifth, Assumptions(pay=less), Assumptions(pay=more)),
        ("Buses and running", by_a_fifth, Assumptions(other_costs=less), Assumptions(other_costs=more)),
        ("Overheads", ("half", "double"), Assumptions(overheads=0.5), Assumptions(overheads=2)),
        ("Fare", (money(cheap, currency), money(dear, currency)), Assumptions(fare=cheap), Assumptions(fare=dear)),
    ]
    if riders_choose:
        choice = model.settings

        def changed(key: str, value: float) -> Assumptions:
            return Assumptions(choice=choice.model_copy(update={key: value}))

        fewer, most = max(choice.car_share - CAR_SWING, 0), min(choice.car_share + CAR_SWING, 1)
        dearer = choice.parking + PARKING_SHARE * model.rider_hour
        tried += [
            (
                "People with a car",
                (f"{fewer:.0%}", f"{most:.0%}"),
                changed("car_share", fewer),
                changed("car_share", most),
            ),
            ("Parking for a day", ("free", money(dearer, currency)), changed("parking", 0), changed("parking", dearer)),
        ]
    found = [
        Swing(name=name, values=words, subsidies=(central.year(first).subsidy, central.year(second).subsidy))
        for name, words, first, second in tried
    ]
    return sorted((swing for swing in found if swing.width), key=lambda swing: -swing.width)


@dataclass(frozen=True)
class CaseBasis:
    """What the case rests on, from which its cautions follow."""

    rider_label: str
    choice: ChoiceFigures | None
    people_from_map: bool
    fare_assumed: bool
    placeholder_rates: bool
    fleet_size: int

    def cautions(self, central: YearModel, year: Year, currency: str | None) -> Iterator[str]:
        """Yield the bad news, from totals only."""
        if "simulated" in self.rider_label:
            yield "The riders are simulated, so this shows how a case is made, and not who would ride."
        if self.choice:
            yield choice_caution(calibrated=bool(self.choice.calibrated_to))
            if self.choice.last_change > SETTLED_SHARE:
                yield f"Demand and plan did not agree to within {self.choice.last_change:.0%}."
        else:
            yield (
                "The weekday's trips are those that the planner gave, as bookings or a rate. How they answer to "
                "the fare, and what riders did before, come from a choice model that is not validated on a real feeder."
            )
        if self.people_from_map:
            yield "The people are a rough guess from the homes in OpenStreetMap, and not from a census."
        if self.placeholder_rates:
            yield "The cost rests on placeholder rates, not the operator's own. Do not quote it."
        if self.fare_assumed:
            yield f"The fare of {money(year.fare, currency)} is assumed: the planner gave none."
        if year.buses - year.spare_buses > self.fleet_size:
            yield f"It takes more buses than the {counted(self.fleet_size, 'bus', 'buses')} of the planner's fleet."
        if year.trips_not_carried > NOTED_SHARE_NOT_CARRIED * year.trips:
            share = year.trips_not_carried / (year.trips + year.trips_not_carried)
            yield f"{share:.0%} of the trips that are wanted are left out: no stop or run can reach them."
        for supply in central.supply.values():
            day = supply.basis.kind.capitalize()
            if supply.basis.date is None:
                yield f"The timetable covers no {day}, so a weekday's trains stand in."
            elif not supply.basis.share:
                yield f"No train runs in these hours on {day} {supply.basis.date}, so no {day} has a feeder."
