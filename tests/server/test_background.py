"""The text gateway, the live feed and the search between requests."""

import json

import pytest

from railfeeder.server import app, gateway, improver
from railfeeder.server.background import JobError
from railfeeder.server.live_feed import poll_feed
from support.live_feeds import ZONE, message, railway, stop, update
from support.peers import stand_in
from support.serving import Served, planned_town, wait_until
from support.town import STATION, booking


def test_texts_outlast_a_gateway_that_fails_and_keep_their_order(town, tmp_path, monkeypatch):
    monkeypatch.setattr(gateway, "FIRST_RETRY_S", 0.01)
    with stand_in() as peer:
        served = Served.copy_of(town, tmp_path, gateway=f"json://{peer.address}/")
        peer.answering.clear()
        with served.listening():
            name = served.book(phone="+44 7700 900123")["id"]
            wait_until(lambda: peer.calls)
            assert served.desk.delete(f"/api/bookings/{name}").status_code == 204  # While the gateway hangs.
            queued = served.texts(name)
            peer.status = 500
            peer.answering.set()
            assert "1 phone" in wait_until(lambda: served.service.alerts.get("The text gateway"))
            peer.status = 200
            wait_until(lambda: not served.service.alerts)
            served.client().post("/api/codes", json={"phone": "12345"})
            wait_until(lambda: len(peer.received) == 3)
    assert peer.received[:2] == [("+447700900123", text) for text in queued]
    assert served.texts(name) == []
    assert (
        served.client().post("/api/tokens", json={"phone": "12345", "code": peer.received[2][1][:6]}).status_code == 201
    )


@pytest.fixture
def with_feed(tmp_path):
    """Trip `b` is at Central at 07:40, and H goes home from it."""
    with stand_in() as peer:
        railway(tmp_path)
        config = planned_town(
            tmp_path,
            [booking("H", 1305, 1300, "07:40", direction="from_station")],
            timezone=ZONE,
            stations=[STATION],
            gtfs={"gtfs": "gtfs.zip", "realtime": f"http://{peer.address}/updates"},
        )
        yield Served(config, "06:30"), peer


def test_a_feeds_news_is_acted_on_but_not_its_flicker_nor_over_a_dispatcher(with_feed):
    served, peer = with_feed

    def train_after(late_min):
        peer.body = json.dumps(message(update(stop("W", late_min), trip="b"))).encode()
        poll_feed(served.service, served.service.config.trains.realtime)
        served.require_sound()
        return served.bookings()["H"]["train"]

    assert [train_after(late_min) for late_min in (1, 10, 11, 15)] == ["07:40", "07:50", "07:50", "07:55"]
    assert len(served.texts("H")) == 2
    served.report("train", station="Central", train="07:40", state="late", late_min=30)
    assert train_after(5) == "08:10"
    served.report("train", station="Central", train="07:40", state="follow_feed")
    assert train_after(5) == "07:45"
    served.restart("07:30")
    with pytest.raises(JobError, match="60 minutes old"):
        train_after(20)
    assert served.bookings()["H"]["train"] == "07:45"


def test_a_feed_that_hangs_delays_no_booking_and_the_dispatcher_is_told(with_feed, monkeypatch):
    served, peer = with_feed
    monkeypatch.setattr(app, "POLL_EVERY_S", 0.02)
    served.restart("06:30")
    peer.answering.clear()
    with served.listening():
        wait_until(lambda: peer.calls)
        served.book(train="07:40")
        assert (peer.calls, served.service.alerts) == (1, {})
        peer.status = 503
        peer.answering.set()
        wait_until(lambda: served.service.alerts)
        page = served.client().post("/sign-in/token", data={"token": served.token("dispatcher")})
    assert "The live feed:</strong> It answers with the status 503" in page.text


def test_the_plan_is_improved_within_its_promises(served, monkeypatch):
    """A second bus is needed only until the party that filled the first one cancels."""
    monkeypatch.setattr(improver, "IDLE_S", 0)
    served.book(id="full", riders=4, train="10:30", earliest="10:10", latest="10:14")
    served.book(id="extra", train="10:30", earliest="10:10", latest="10:14", phone="12345")
    served.desk.delete("/api/bookings/full")
    before = served.bookings()
    assert len({run.vehicle for run in served.ledger.plan.runs}) == 2
    search = improver.Improver(served.service)
    for _ in range(3):
        search.step()
    served.require_sound()
    assert len({run.vehicle for run in served.ledger.plan.runs}) == 1
    for name, row in served.bookings().items():
        assert row | {"vehicle": ""} == before[name] | {"vehicle": ""}
    assert "the bus is V1, not V2" in served.texts("extra")[-1]
