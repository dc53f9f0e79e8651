"""With these trains the margin is 5 minutes, so nobody is quicker by bus who lives within 430 m of the station."""

import pytest

from railfeeder.service.admission import QUICKER_ON_FOOT
from support.day import Day
from support.town import booking, write_city

OUT = booking("out", 1500, 1595, person="P")
BACK = OUT | {"id": "back", "direction": "from_station", "train": "08:30"}
OTHER = booking("other", 1100, 795, person="Q")
NEAR = booking("near", 136, -5)


def reasons(day):
    return {name: party.reason for name, party in day.inputs.parties.items()}


@pytest.mark.parametrize(("fault", "reason"), [({"train": "08:31"}, "no_such_train"), ({"riders": "x"}, "bad_row")])
def test_nobody_is_taken_out_who_cannot_be_brought_back(tmp_path, fault, reason):
    day = Day(write_city(tmp_path, [OUT, BACK | fault, OTHER]))
    assert reasons(day) == {"out": "partner", "back": reason, "other": None}
    assert "booking back of the same person" in day.inputs.parties["out"].remedy
    assert day.inputs.all_diagnostics[-1].dropped == {"partner": 1}


def test_a_persons_parties_stay_together_when_split(tmp_path):
    instance = Day(write_city(tmp_path, [OUT | {"riders": 9}, BACK, OTHER])).instance
    assert {point.id: point.person for point in instance.demand} == {
        "out#1": "P",
        "out#2": "P",
        "back": "P",
        "other": None,
    }


def test_the_papers_rules_take_nobody_home_and_say_that_they_ignore_persons(tmp_path):
    day = Day(write_city(tmp_path, [OUT, BACK], rules={"kind": "paper"}))
    assert reasons(day) == {"out": None, "back": "paper_rules"}
    assert "'person' is not used" in day.inputs.all_diagnostics[-1].warnings[0]
    assert day.instance.requires == []


@pytest.mark.parametrize(("decline", "reason"), [(False, None), (True, "quicker_on_foot")])
def test_a_ride_of_36_metres_is_flagged_or_declined(tmp_path, decline, reason):
    bookings = [NEAR, NEAR | {"id": "wheelchair", "wheelchairs": 1}, OTHER]
    day = Day(write_city(tmp_path, bookings, rules={"decline_quicker_on_foot": decline}))
    assert reasons(day) == {"near": reason, "wheelchair": None, "other": None}
    diagnostics = day.inputs.all_diagnostics[-1]
    assert diagnostics.facts == {QUICKER_ON_FOOT: 1}
    assert diagnostics.warnings[0].startswith("Quicker on foot than by bus: 1 booking,")
