import datetime as dt

import pytest

from railfeeder.common.errors import InputError
from railfeeder.config.load import load_project
from railfeeder.problem.instance import Driver
from railfeeder.roster.availability import with_drivers_file
from railfeeder.roster.drivers_file import NamedDriver, read_drivers
from railfeeder.workflow.preflight import check_configs
from support.by_hand import hand_city, hand_day, to_train

HOUR = 3600
HEADER = "id,name,depot,days,from,until,types,leave,max_week_hours\n"
ANA = NamedDriver(
    id="007",
    name="Ana Sá",
    depot="North Yard",
    weekdays=frozenset(range(5)),
    from_s=15 * HOUR,
    until_s=25 * HOUR + 1800,
    types=("van", "school bus"),
    leave=((dt.date(2025, 10, 14), dt.date(2025, 10, 16)),),
    max_week_s=37 * HOUR + 1800,
)


def read(tmp_path, text, warn=print):
    (tmp_path / "drivers.csv").write_text(text, encoding="utf-8")
    return read_drivers(tmp_path / "drivers.csv", ["North Yard", "South"], ["van", "school bus"], warn)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + '007,Ana Sá,North Yard,Mon-Fri,15:00,25:30,"van, school bus",2025-10-14 to 2025-10-16,37.5\nB',
        "Drivers, autumn\n\nDriver ID;Name;Depot;Days;Start;End;Vehicle types;Holidays;Max week hours\n"
        "007; Ana  Sá ;north yard;weekdays;3 pm;1:30 am;Van / School-Bus;14/10/2025 - 16/10/2025;37,5\n"
        "B;;any;all;;-;any;n/a;\n",
        HEADER + "007,Ana Sá,North Yard,Monday to Friday,1500,0130,van and school bus,14-16 Oct 2025,37:30\nB",
    ],
)
def test_drivers_are_read_as_people_type_them(tmp_path, text):
    assert read(tmp_path, text) == [ANA, NamedDriver("B")]


def test_every_faulty_row_is_named_with_its_cause(tmp_path):
    causes = {
        ",Nobody": "id is empty",
        "a,Twin": "the id 'a' is in row 2 too",
        "B,,East": "depot 'East' is not in the config; give one of 'North Yard', 'South'",
        "C,,,Mon-Fry": "days 'Mon-Fry' is not days of the week",
        "D,,,,2025-10-13": "from '2025-10-13' is a date",
        "E,,,,9:00,5:00": "until '5:00' is before from; write 17:00, or 29:00 for the next morning",
        "F,,,,09:00,09:00": "from and until are the same",
        "G,,,,,,van; tram": "types 'tram' is not in the config",
        "H,,,,,,,soon": "leave 'soon' is not a list of dates",
        "I,,,,,,,,200": "max_week_hours is 200",
        "Updated 3 October": "'Updated 3 October' looks like a note",
        "J,,,Tue, Thu,,,,,20": "has more cells than the header",
    }
    with pytest.raises(InputError) as error:
        read(tmp_path, HEADER + "A\n" + "\n".join(causes))
    for row, (line, cause) in enumerate(zip(str(error.value).splitlines(), causes.values(), strict=True), 3):
        assert f"drivers.csv, row {row}: {cause}" in line


def test_an_empty_file_is_refused_and_an_unknown_column_is_named(tmp_path):
    with pytest.raises(InputError, match="lists no drivers"):
        read(tmp_path, HEADER)
    warnings = []
    read(tmp_path, "id,sick\nA,2025-10-14\n", warnings.append)
    assert warnings == ["These columns of drivers.csv are not used: 'sick'."]


def test_a_faulty_file_is_found_before_any_stage_and_paper_rules_refuse_drivers(tmp_path):
    (tmp_path / "drivers.csv").write_text("id,depot\nA,Yard\nB,Garage\n")
    config = load_project(hand_city(tmp_path, [to_train("A", "07:30")], drivers="drivers.csv")).config
    with pytest.raises(InputError, match="row 3: depot 'Garage'"):
        check_configs([config], False)
    with pytest.raises(InputError, match="drivers: paper rules cannot honour it"):
        load_project(hand_city(tmp_path, [], drivers="drivers.csv", rules={"kind": "paper"}))


def test_a_date_has_only_those_who_can_work_on_it(tmp_path):
    """The date is Wednesday 2024-05-15, and the service runs from 07:00 to 02:00."""
    types = [{"name": "van", "vehicles": 1, "seats": 4}, {"name": "coach", "vehicles": 0, "seats": 50}]
    service = {"start": "07:00", "end": "02:00"}
    day = hand_day(tmp_path, [to_train("A", "07:30")], fleet={"types": types}, service=service)
    rows = [
        "A,Ana,Yard,Wed,06:00,14:00,van; coach,2024-05-14; 2024-05-16,8",
        "B,Bo,,Thu-Tue",
        "C,,,,,,,2024-05-10 to 2024-05-15",
        "D,,,,,,coach",
        "E,,,,,01:00",
        "F,,,,00:00,03:00",
    ]
    (tmp_path / "drivers.csv").write_text(HEADER + "\n".join(rows))
    inputs = with_drivers_file(day.inputs, tmp_path / "drivers.csv")
    assert inputs.drivers == [
        Driver(id="A", depot="Yard", from_s=6 * HOUR, until_s=14 * HOUR, types=["van"], max_work_s=8 * HOUR),
        Driver(id="E", until_s=25 * HOUR),
        Driver(id="F", from_s=24 * HOUR, until_s=27 * HOUR),
    ]
    assert inputs.driver_names == {"A": "Ana", "B": "Bo"}
    assert inputs.all_diagnostics[-1].dropped == {
        "not one of their days": 1,
        "on leave": 1,
        "no vehicle of their types": 1,
    }
