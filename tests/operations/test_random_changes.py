"""Random sequences of changes to small days. Each replan must pass the checker, `require_continuity` and `Riders`."""

import os

import numpy as np
import pytest

from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.operations.draft import SearchEffort
from railfeeder.solvers.context import SolveResult
from railfeeder.solvers.convert import to_plan
from railfeeder.solvers.driver_shortage import improve_briefly
from railfeeder.solvers.model import Model, Solution
from railfeeder.solvers.replanning.remaining import StepBudget
from support.replans import Agency
from support.riders import Riders
from support.town import STATION, Town, booking, position, write_table

TRAINS = [format_clock(7 * 3600 + 1200 * step) for step in range(13)]
DUTIES = {
    "max_hours": 2.5,
    "max_spread_hours": 3.5,
    "break_after_hours": 1,
    "break_min": 12,
    "sign_on_min": 5,
    "min_paid_hours": 1,
    "unpaid_gap_min": 30,
}
DRIVERS = [
    {"id": "Ana"},
    {"id": "Rui", "types": "van"},
    {"id": "Eva", "from": "08:00"},
    {"id": "Ivo", "until": "09:30"},
    {"id": "Zoe"},
]
SHORT_SEARCH = SearchEffort(StepBudget(50, 400), StepBudget(200, 600), StepBudget(50, 200))


def brief_plan(instance, **_limits):
    model = Model(instance)
    solution = improve_briefly(model, Solution((), np.inf))
    return to_plan(model, SolveResult(solution, None, "effort"), method="exact", seed=0)


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    """These properties must hold however short the searches are, and they need no bound."""
    monkeypatch.setattr("support.day.solve", brief_plan)
    monkeypatch.setattr("railfeeder.operations.replan.SearchEffort", lambda: SHORT_SEARCH)


def random_booking(rng, name, stations):
    x_m, y_m = int(rng.integers(1, 22)) * 100 + 30, int(rng.integers(2, 12)) * 200 + 5
    row = booking(name, x_m, y_m, str(rng.choice(TRAINS)), int(rng.choice([1, 1, 2, 3, 7])))
    row |= {"direction": str(rng.choice(["to_station", "from_station"])), "station": str(rng.choice(stations))}
    return row | {"person": f"P{rng.integers(8)}" if rng.random() < 0.3 else "", "wheelchairs": int(rng.random() < 0.1)}


def random_agency(folder, rng):
    stations = [STATION, {"name": "North", **position(1900, 2205)}][: rng.integers(1, 3)]
    van = {"name": "van", "vehicles": int(rng.integers(1, 3)), "seats": 4, "range_km": 30, "recharge_min": 25}
    names = [station["name"] for station in stations]
    periods = [{"name": "peak", "start": "08:00", "end": "09:00", "speed_factor": 0.7}]
    settings = {
        "town": Town(12),
        "trains": TRAINS,
        "stations": stations,
        "service": {"start": "07:00", "end": "11:00"},
        "fleet": {"types": [{"name": "bus", "vehicles": int(rng.integers(1, 3)), "seats": 6}, van]},
        "duties": {"enforce": bool(rng.random() < 0.85), **DUTIES},
        "costs": {"duty_hour": 20, "shift": float(rng.choice([0, 5, 60]))},
        "rules": {"promise_min": int(rng.choice([0, 4, 10])), "dwell_s": int(rng.choice([0, 30]))},
        "traffic": {"periods": periods if rng.random() < 0.3 else []},
    }
    van["hired"] = bool(rng.random() < 0.15)
    if rng.random() < 0.5 and not van["hired"]:
        settings["drivers"] = write_table(folder / "drivers.csv", DRIVERS[: rng.integers(3, 6)]).name
    return Agency(folder, [random_booking(rng, f"B{number}", names) for number in range(22)], **settings), names


def change_something(agency, rng, name, stations, trains_s):
    """Return whether the change may cost anyone their promise."""
    kinds = {"book": 0.28, "cancel": 0.15, "edit": 0.1, "slip": 0.06, "train": 0.2, "bus": 0.04, "lift": 0.03}
    kinds |= {"driver off": 0.1, "driver back": 0.04}
    kind, rows = rng.choice(list(kinds), p=list(kinds.values())), agency.bookings
    chosen = str(rng.choice(list(rows)))
    replan = agency.settings.setdefault("replan", {})
    if kind == "book" or len(rows) < 3:
        agency.book(random_booking(rng, name, stations))
    elif kind == "cancel" and rng.random() < 0.5:
        del rows[chosen]
    elif kind == "cancel":
        rows[chosen] |= {"status": "cancelled"}
    elif kind == "edit":
        rows[chosen] |= (
            {"riders": int(rng.integers(1, 9))} if rng.random() < 0.5 else {"train": str(rng.choice(TRAINS))}
        )
    elif kind == "slip" and rng.random() < 0.3:
        agency.more_rows.append(dict(rows[chosen]))
    elif kind == "slip":
        rows[chosen] |= [{"riders": "two"}, {"train": "06:03"}, {"lat": 0.9}, {"station": "Centre"}][rng.integers(4)]
    elif kind == "train":
        train, station = str(rng.choice(TRAINS)), str(rng.choice(stations))
        time_s = None if rng.random() < 0.3 else parse_clock(train) + 60 * int(rng.integers(-8, 25))
        agency.change_train(train, "cancelled" if time_s is None else format_clock(time_s), station)
        trains_s[station][train].append(time_s)
    elif kind == "lift":
        agency.settings["fleet"]["types"][rng.integers(2)] |= {"wheelchair_spaces": 0}
    elif kind == "driver off" and agency.outcome.duties:
        driver = str(rng.choice([duty.driver for duty in agency.outcome.duties]))
        start = {"from": format_clock(int(rng.integers(7 * 60, 11 * 60)) * 60)} if rng.random() < 0.6 else {}
        replan |= {"drivers_off": [{"driver": driver, **start}], "drivers_back": []}
    elif kind == "driver back":
        replan |= {
            "drivers_off": [],
            "drivers_back": list(agency.outcome.replan.drivers_off if agency.outcome.replan else []),
        }
    elif kind == "bus" and agency.outcome.blocks:
        replan["out_of_service"] = [str(rng.choice([block.vehicle for block in agency.outcome.blocks]))]
    return kind in ("train", "bus", "lift", "driver off")


def require_legal_duties(agency, before, now_s):
    """Check whole duties, since the checker excuses those that have begun, and who may start work when."""
    told_sign_on_s = {duty.driver: duty.sign_on_s for duty in before.duties}
    for duty in agency.outcome.duties:
        assert duty.sign_on_s >= min(now_s, told_sign_on_s.get(duty.driver, now_s))
        if told_sign_on_s.get(duty.driver, now_s) < now_s:
            assert duty.sign_on_s == told_sign_on_s[duty.driver]
        if duty.driver in agency.outcome.replan.drivers_off:
            off_s = agency.outcome.replan.drivers_off[duty.driver] or 0
            # Only a run whose riders are boarding, or that has left, may keep them beyond that time.
            shifts = {(shift.vehicle, shift.number) for shift in duty.shifts}
            runs = [run for run in agency.outcome.runs if (run.vehicle, run.shift) in shifts]
            assert duty.sign_off_s <= off_s or all(run.depart_s <= now_s + 300 for run in runs)
        if agency.settings["duties"]["enforce"]:
            assert duty.work_s <= DUTIES["max_hours"] * 3600
            assert duty.sign_off_s - duty.sign_on_s <= DUTIES["max_spread_hours"] * 3600
            starts_s = [duty.sign_on_s, *(stand.end_s for stand in duty.breaks)]
            ends_s = [*(stand.start_s for stand in duty.breaks), duty.sign_off_s]
            assert max(np.subtract(ends_s, starts_s)) <= DUTIES["break_after_hours"] * 3600


def later_starts_s(outcome, driver, now_s):
    shifts = (shift for block in outcome.blocks for shift in block.shifts if shift.driver == driver)
    return [shift.start_s for shift in shifts if shift.start_s >= now_s]


def require_notice(agency, before, now_s):
    """A driver who is not at work starts no sooner than they were told, unless they have the time to sign on."""
    for duty in before.duties:
        if duty.sign_off_s <= now_s or any(gap.start_s <= now_s < gap.end_s for gap in duty.unpaid_gaps):
            ready_s = min([now_s + DUTIES["sign_on_min"] * 60, *later_starts_s(before, duty.driver, now_s)])
            assert all(start_s >= ready_s for start_s in later_starts_s(agency.outcome, duty.driver, now_s))


def require_offers_hold(agency, offers):
    """Take them as a clerk would, by editing rows. A part of a party that is split has no row of its own."""
    parties = agency.parties
    partly_served = {party.booking for party in parties.values() if party.served}
    people = {parties[name].person for name in offers if parties[name].booking in partly_served} - {None}
    offers = {
        name: offer
        for name, offer in offers.items()
        if parties[name].booking not in partly_served and parties[name].person not in people
    }
    # A row may still ask for more seats than its party has, after an edit that was declined.
    row_riders = {name: str(agency.bookings[parties[name].booking]["riders"]) for name in offers}
    offers = {name: offer for name, offer in offers.items() if row_riders[name] == str(parties[name].riders)}
    if not offers:
        return
    with agency.what_if():
        for name, offer in offers.items():
            agency.bookings[parties[name].booking] |= {"train": offer["train"]}
        agency.replan()
        for name, offer in offers.items():
            party = agency.parties[name]
            assert (party.served, party.train_s) == (True, parse_clock(offer["train"]))
            assert (
                parse_clock(offer["opens"])
                <= party.promised_s[0]
                <= party.promised_s[1]
                <= parse_clock(offer["closes"])
            )
        assert not agency.broken


@pytest.mark.parametrize("seed", range(int(os.environ.get("REPLAN_SEEDS", "4"))))
def test_every_replan_is_valid_every_text_is_true_and_every_offer_can_be_taken(tmp_path, seed):
    rng = np.random.default_rng(seed)
    riders = Riders()
    withdrawn = set()
    agency, stations = random_agency(tmp_path, rng)
    trains_s = {station: {train: [parse_clock(train)] for train in TRAINS} for station in stations}
    riders.read(agency.outcome, agency.text_rows, trains_s)
    for step, now_s in enumerate(np.sort(rng.integers(6 * 3600, 11 * 3600, 8)).tolist()):
        now, blocks = format_clock(now_s), agency.outcome.blocks
        if step % 4 == 2:
            assert agency.replan(now).blocks == blocks
            assert agency.changes == {}
            continue
        names = [f"N{step}-{number}" for number in range(rng.integers(1, 6))]
        harmful = [change_something(agency, rng, name, stations, trains_s) for name in names]
        before = agency.outcome
        agency.replan(now)
        require_legal_duties(agency, before, now_s)
        require_notice(agency, before, now_s)
        assert any(harmful) or not agency.broken
        withdrawn |= set(agency.settings.get("replan", {}).get("out_of_service", []))
        assert not [run for run in agency.outcome.runs if run.vehicle in withdrawn and run.depart_s > now_s + 60]
        riders.read(agency.outcome, agency.text_rows, trains_s, now_s)
        require_offers_hold(agency, riders.offers)
        if last_offered := [name for name in riders.offers if not agency.parties[name].person][-1:]:
            booking_id = agency.parties[last_offered[0]].booking
            alone = {name: offer for name, offer in riders.offers.items() if agency.parties[name].booking == booking_id}
            require_offers_hold(agency, alone if alone != riders.offers else {})
