"""Bookings through the API, and what the record keeps of them."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor

import pytest
import yaml

from railfeeder.common.errors import InputError
from railfeeder.record.credentials import Caller
from railfeeder.record.database import Record
from railfeeder.server.improver import improve_near
from support.serving import DATE, Served, planned_town, trip
from support.town import booking, write_city

PEAK = {"earliest": "10:10", "latest": "10:14"}
"""Too short for a bus to come twice."""


def test_the_first_promises_are_taken_in_with_no_second_text(served):
    rows = served.bookings(date=DATE)
    assert {name: (row["status"], row["riders"], row["train"]) for name, row in rows.items()} == {
        "A": ("booked", 1, "08:00"),
        "B": ("booked", 2, "08:00"),
        "H": ("booked", 1, "09:00"),
    }
    assert served.texts("A") == []
    assert served.client().get("/health").status_code == 200
    served.require_sound()


def test_a_booking_is_promised_texted_and_kept_over_a_restart(served):
    before = served.bookings()
    answer = served.book(phone="07700 900123", riders=2)
    assert (answer["accepted"], answer["train"], answer["riders"]) == (True, "09:30", 2)
    assert "08:30" < answer["promised_from"] < answer["promised_to"] < "09:30"
    (text,) = served.texts(answer["id"])
    assert f"Bus {answer['vehicle']} comes between {answer['promised_from']}" in text
    served.restart("06:05")
    del answer["other_dates"]
    assert served.bookings() == before | {answer["id"]: answer}
    served.require_sound()


def test_a_refusal_has_offers_that_can_be_taken(served):
    for number in range(3):
        served.book(riders=4, id=f"full {number}", train="10:30", **PEAK)
    refusal = served.book(200, train="10:30", **PEAK)
    assert (refusal["accepted"], refusal["reason"]) == (False, "fleet")
    assert refusal["id"] not in served.bookings()
    assert len({offer["train"] for offer in refusal["offers"]}) == 3
    offer = refusal["offers"][-1]
    taken = served.book(train=offer["train"])
    assert {key: taken[key] for key in offer} == offer


def test_too_little_notice_is_refused(served):
    served.at("09:10")
    refusal = served.book(200)
    assert refusal["reason"] == "too_late"
    assert refusal["offers"][0]["train"] == "10:00"


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"riders": 0}, "Riders is 0"),
        ({"train": "soon"}, "soon"),
        ({"train": None}, "train: is missing"),
        ({"lat": "north"}, "north"),
        ({"phone": "call me"}, "not a phone number"),
        ({"id": "A"}, "in use"),
        ({"id": "Q#1"}, "cannot have a #"),
        ({"id": ".."}, "only dots"),
        ({"date": "2024-05-16"}, "no date that is open"),
        ({"colour": "red"}, "colour"),
        ({"name": "x" * 201}, "name"),
    ],
)
def test_bad_input_names_its_cause_and_changes_nothing(served, cells, cause):
    assert cause in served.book(422, **cells)["detail"]
    assert served.bookings().keys() == {"A", "B", "H"}


def test_a_repeated_key_gives_the_first_answer_even_after_a_restart(served):
    def send(**cells):
        return served.desk.post("/api/bookings", json=trip(**cells), headers={"Idempotency-Key": "k"})

    first = send()
    served.restart("09:29")
    served.at("23:00")
    again = send()
    assert (again.status_code, again.json()) == (201, first.json())
    assert len(served.bookings(date=DATE)) == 4
    assert send(riders=2).status_code == 422


def test_the_last_seat_is_sold_once(tmp_path):
    served = Served(
        planned_town(tmp_path, [booking("A", 900, 1205, "10:30", 3, **PEAK)], fleet={"vehicles": 1, "seats": 4})
    )
    body = trip(train="10:30", **PEAK)
    with ThreadPoolExecutor(8) as pool:
        statuses = list(pool.map(lambda _: served.desk.post("/api/bookings", json=body).status_code, range(8)))
    assert sorted(statuses) == [200] * 7 + [201]
    served.require_sound()


def test_cancelling_frees_the_ride_until_it_has_begun(served):
    assert served.desk.delete("/api/bookings/B").status_code == 204
    assert served.desk.delete("/api/bookings/B").status_code == 204
    assert served.bookings()["B"]["status"] == "cancelled"
    assert ["cancelled" in text for text in served.texts("B")] == [True]
    assert served.desk.delete("/api/bookings/nobody").status_code == 404
    served.at("07:54")
    assert served.desk.delete("/api/bookings/A").status_code == 409
    served.require_sound()


def test_a_change_that_cannot_be_served_keeps_the_ride(served):
    changed = served.desk.patch("/api/bookings/A", json={"train": "10:00"}).json()
    assert (changed["train"], changed["name"]) == ("10:00", "Ana Sá")
    assert "10:00" in served.texts("A")[-1]
    refused = served.desk.patch("/api/bookings/A", json={"riders": 40}).json()
    assert refused["accepted"] is False
    assert served.bookings()["A"] == changed
    served.require_sound()


def test_a_new_phone_or_note_leaves_the_ride_alone_even_at_the_last_minute(served):
    before = served.book(id="N", train="10:30", **PEAK)
    assert served.desk.patch("/api/bookings/N", json={"riders": 2}).json()["promised_from"] == "10:10"
    served.at("10:05")
    after = served.desk.patch("/api/bookings/N", json={"phone": "12345", "notes": "gate", "riders": 2}).json()
    assert (after["phone"], after["promised_to"]) == ("12345", before["promised_to"])
    assert served.bookings(served.rider("12345")).keys() == {"N"}
    assert "2 seats" in served.texts("N")[-1]


def test_a_party_too_large_for_one_bus_is_split(served):
    answer = served.book(riders=6)
    assert sorted(part["riders"] for part in answer["parts"]) in ([2, 4], [3, 3])
    served.require_sound()
    assert served.desk.delete(f"/api/bookings/{answer['id']}").status_code == 204
    assert len(served.ledger.rides) == 3


def test_a_standing_booking_reaches_dates_that_are_opened_later(tmp_path):
    config = write_city(tmp_path, [], date=None, dates={"from": "2024-05-15", "until": "2024-05-16"})
    served = Served(config, "05:00")
    rider = served.rider("+447700900009")
    answer = served.book(client=rider, train="08:00", days="Wed,Thu,Fri")
    name = answer["id"]
    assert [answer["date"], *(other["date"] for other in answer["other_dates"])] == ["2024-05-15", "2024-05-16"]
    assert rider.delete(f"/api/bookings/{name}", params={"date": "2024-05-16"}).status_code == 204

    served.book(id="X", train="08:00", date="2024-05-16")
    for taken in ({"id": "X", "days": "Wed,Thu"}, {"id": name, "days": "Sat,Wed"}):
        assert (
            served.desk.post(
                "/api/bookings", json=trip(train="08:00", **taken), headers={"Idempotency-Key": "k"}
            ).status_code
            == 422
        )
    assert served.bookings().keys() == {name}
    no_train = served.book(client=rider, train="08:30", days="Wed,Fri")["id"]
    (tmp_path / "trains.csv").write_text((tmp_path / "trains.csv").read_text().replace("08:30", "08:45"))

    settings = yaml.safe_load(config.read_text())
    config.write_text(yaml.safe_dump(settings | {"dates": {"from": "2024-05-15", "until": "2024-05-18"}}))
    served.restart("05:10")

    def statuses():
        return [served.bookings(date=f"2024-05-{day}").get(name, {}).get("status") for day in range(15, 19)]

    assert statuses() == ["booked", "cancelled", "booked", None]
    assert "2024-05-17: sorry" in served.texts(no_train)[-1]
    assert served.desk.delete(f"/api/bookings/{name}").status_code == 204
    assert statuses() == ["cancelled", "cancelled", "cancelled", None]
    served.require_sound()


def test_an_improvement_never_loses_a_booking_that_came_meanwhile(served, monkeypatch):
    writer = served.service.writer()

    def improved(day, *_):
        served.book(id="meanwhile")
        return day

    monkeypatch.setattr(type(writer.state.day), "improved", improved)
    assert not improve_near(writer, ["A", "B"])
    assert "meanwhile" in served.ledger.rides
    served.require_sound()


def test_erasure_leaves_no_name_phone_or_door_in_the_files(served):
    served.book(
        x_m=903, y_m=1217, name="Zebedee Quill", phone="+447700900777", person="Zebedee Quill", notes="red gate"
    )
    door = trip(903, 1217)
    private = [b"Zebedee", b"7700900777", b"red gate", str(door["lon"]).encode()]

    def found():
        content = b"".join(path.read_bytes() for path in served.database.parent.glob("service.db*"))
        return [word for word in private if word in content]

    assert found() == private
    served.at("2024-05-16T06:00")
    rider = served.service.bookings(Caller("desk", "x"))[-1].rider
    served.service.erase_rider(Caller("desk", "x"), rider)
    assert found() == []
    private = [b"Ana S", b"7700900001"]
    served.at("2024-08-13T06:00")
    served.service.erase_old()
    assert found() == private
    served.at("2024-08-14T06:00")
    served.service.erase_old()
    assert found() == []
    rows = served.bookings(date=DATE)
    assert (len(rows), rows["B"]["riders"], rows["B"]["name"], rows["B"]["lon"]) == (4, 2, None, None)


def test_events_cannot_be_changed(served):
    for statement in ("UPDATE events SET actor = ''", "DELETE FROM events"):
        with pytest.raises(sqlite3.IntegrityError, match="only grow"):
            sqlite3.connect(served.database, isolation_level=None).execute(statement)


@pytest.mark.parametrize(
    ("prepare", "cause"),
    [
        (lambda path: path.write_text("id,lon,lat\n" * 50), "cannot be opened"),
        (lambda path: sqlite3.connect(path).execute("CREATE TABLE mine (a)"), "another program's"),
        (lambda path: Record(path).reader.execute("PRAGMA user_version = 99"), "a later railfeeder"),
    ],
)
def test_a_file_that_is_no_record_is_left_alone(tmp_path, prepare, cause):
    prepare(path := tmp_path / "service.db")
    content = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        Record(path)
    assert path.read_bytes() == content


def test_a_smaller_fleet_in_the_config_is_replanned_at_the_next_start(served):
    for number in range(3):
        served.book(riders=4, id=f"full {number}", phone=f"+44770090010{number}", train="10:30", **PEAK)
    settings = yaml.safe_load(served.config.read_text())
    served.config.write_text(yaml.safe_dump(settings | {"fleet": {"vehicles": 2, "seats": 4}}))
    served.restart("06:10")
    served.require_sound()
    assert len({run.vehicle for run in served.ledger.plan.runs}) == 2
    assert any(len(served.texts(f"full {number}")) == 2 for number in range(3))


def test_a_rider_whom_a_smaller_fleet_cannot_take_is_given_a_later_train(tmp_path):
    busloads = [booking(name, 1500, 1595, "07:00", riders=4, earliest="06:38") for name in "AB"]
    served = Served(planned_town(tmp_path, busloads))
    settings = yaml.safe_load(served.config.read_text())
    served.config.write_text(yaml.safe_dump(settings | {"fleet": {"vehicles": 1, "seats": 4}}))
    served.restart("06:10")
    served.require_sound()
    assert sorted((row["status"], row["train"]) for row in served.bookings().values()) == [
        ("booked", "07:00"),
        ("booked", "07:30"),
    ]


@pytest.mark.parametrize(("vehicles", "minutes_before"), [(1, 8), (3, 5)])
def test_a_window_leaves_room_for_detours_only_while_buses_are_scarce(tmp_path, vehicles, minutes_before):
    served = Served(planned_town(tmp_path, fleet={"vehicles": vehicles, "seats": 4}))
    for name, direction, before_min in (
        ("to", "to_station", minutes_before),
        ("from", "from_station", 10 - minutes_before),
    ):
        served.book(id=name, train="11:00", direction=direction)
        opens_s, closes_s = served.ledger.entries[name].window_s
        assert (round((served.ledger.rides[name][1].time_s - opens_s) / 60), closes_s - opens_s) == (before_min, 600)
