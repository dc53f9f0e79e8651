"""Who may do what: every route with no token, with each role, and with another rider's booking."""

import re

import pytest
from fastapi.testclient import TestClient

from railfeeder.server import access, api
from railfeeder.server.pages import booking, desk, dispatcher, driver, signing_in, static
from support.serving import DATE, Served, trip

ROLES = {"rider", "desk", "dispatcher", "driver"}
BOOKERS, STAFF = ROLES - {"driver"}, {"desk", "dispatcher"}
OPEN = {
    *("GET /health", "POST /api/codes", "POST /api/tokens", "GET /", "GET /assets/{name}"),
    *("POST /sign-in/phone", "POST /sign-in/code", "POST /sign-in/token"),
    *("GET /invitation/{secret}", "POST /invitation/{secret}"),
}
ALLOWED = {
    "POST /api/bookings": BOOKERS,
    "GET /api/bookings": ROLES,
    "PATCH /api/bookings/{id:path}": BOOKERS,
    "DELETE /api/bookings/{id:path}": BOOKERS,
    "POST /api/events": {"dispatcher", "driver"},
    "POST /api/invitations": STAFF,
    "GET /rides": {"rider"},
    "POST /erase": {"rider"},
    **dict.fromkeys(("GET /book", "POST /book", "GET /booking", "POST /cancel", "GET /streets.json"), BOOKERS),
    **dict.fromkeys(("GET /desk", "POST /desk/sent", "POST /desk/invite", "POST /desk/erase"), STAFF),
    **dict.fromkeys(("GET /dispatch", "POST /dispatch/preview", "POST /dispatch/confirm"), {"dispatcher"}),  # noqa: RUF024
    **dict.fromkeys(("GET /duty", "POST /duty/tap"), {"driver"}),  # noqa: RUF024
    "POST /sign-out": ROLES,
}


def browser(served, role, phone="+447700900500"):
    """Return a client that is signed in, and the token for its forms."""
    client = served.client()
    if role == "rider":
        page = client.post(f"/invitation/{served.access.invite(phone)}")
    else:
        page = client.post("/sign-in/token", data={"token": served.token(role)})
    return client, {"form_token": re.search(r'name="form_token" value="(\w+)"', page.text)[1]}


@pytest.fixture(scope="module")
def shared_service(town, tmp_path_factory):
    return Served.copy_of(town, tmp_path_factory.mktemp("access"))


def test_no_route_is_left_out_of_the_tables():
    routers = (module.router for module in (api, booking, desk, dispatcher, driver, signing_in, static))
    assert {f"{method} {route.path}" for router in routers for route in router.routes for method in route.methods} == {
        *OPEN,
        *ALLOWED,
    }


@pytest.mark.parametrize("route", ALLOWED)
def test_a_route_needs_a_caller_with_its_role(shared_service, route):
    served, (method, path) = shared_service, route.replace("{id:path}", "nobody").split()
    is_api = path.startswith("/api/")
    assert served.client().request(method, path).status_code == 401
    for role in sorted(ROLES):
        signed_in, form = browser(served, role)
        bearer = served.rider("+447700900500") if role == "rider" else served.client(role)
        right, wrong_kind = (bearer, signed_in) if is_api else (signed_in, bearer)
        assert wrong_kind.request(method, path).status_code == 401
        status = right.request(method, path, data=None if is_api else form).status_code
        assert status in ((200, 404, 422) if role in ALLOWED[route] else (403,)), role


def test_a_rider_cannot_see_or_touch_anothers_booking(served):
    assert served.bookings(served.rider("+44 7700 900001")).keys() == {"A"}
    name = served.book(client=served.rider("+447700900600"), days="Mon-Fri")["id"]
    before, other = served.bookings(), served.rider("+447700900500")
    page, form = browser(served, "rider")
    assert served.bookings(other) == {}
    for theirs in ("A", name):
        responses = [
            other.delete(f"/api/bookings/{theirs}"),
            other.patch(f"/api/bookings/{theirs}", json={"riders": 2}),
            *(
                page.get(path, params={key: theirs})
                for path, key in (("/booking", "id"), ("/book", "change"), ("/book", "like"))
            ),
            page.post("/cancel", data=form | {"id": theirs}),
            page.post("/book", data=form | trip(change=theirs)),
        ]
        assert {response.status_code for response in responses} == {404}
    for column in ("id", "phone", "person"):
        served.book(403, other, **{column: "+447700900001"})
    assert served.bookings() == before


def test_a_driver_has_only_their_own_duty(served):
    served.at("07:45")
    own, other = served.client("driver", served.ledger.rides["A"][0].driver), served.client("driver", "D9")
    assert "A" in served.bookings(own)
    assert served.bookings(other) == {}
    assert "Ana" not in browser(served, "driver")[0].get("/duty").text
    served.report("ride", 404, other, booking="A", step="aboard")
    served.report("bus", 403, own, bus="V1", state="out")


def test_one_phone_cannot_fill_the_buses(served):
    rider = served.rider("+447700900500")
    assert "1 to 8" in served.book(422, rider, riders=9)["detail"]
    for hour in (9, 10, 11):
        served.book(client=rider, train=f"{hour}:00")
        served.book(client=rider, train=f"{hour}:30")
    assert "6 trips" in served.book(409, rider, train="08:30")["detail"]


def code_for(served, phone):
    assert served.client().post("/api/codes", json={"phone": phone}).status_code == 204
    return served.access.unsent_codes()[phone][:6]


def sign_in(served, phone, code):
    return served.client().post("/api/tokens", json={"phone": phone, "code": code})


def test_a_code_works_once_for_its_own_phone(served):
    code = code_for(served, "+447700900001")
    assert sign_in(served, "+447700900002", code).status_code == 401
    token = sign_in(served, "+44 7700 900001", code).json()["token"]
    assert served.bookings(served.client(token=token)).keys() == {"A"}
    assert sign_in(served, "+447700900001", code).status_code == 401
    assert not any(token.encode() in path.read_bytes() for path in served.database.parent.glob("service.db*"))


def test_codes_and_tokens_expire_and_tries_are_limited(served, monkeypatch):
    code = code_for(served, "+447700900001")
    assert [sign_in(served, "+447700900001", guess).status_code for guess in (*"abcde", code)] == [401] * 6
    monkeypatch.setattr(access, "CODE_LASTS_S", -1)
    client = served.client()
    assert [client.post("/api/codes", json={"phone": "12345"}).status_code for _ in range(6)] == [204] * 5 + [429]
    assert served.access.unsent_codes().keys() == {"+447700900001"}
    expired = served.client(token=served.token("desk", lasts_s=-1))
    assert [expired.get("/api/bookings").status_code for _ in range(15)] == [401] * 14 + [429]
    assert served.desk.get("/api/bookings").status_code == 200


def test_an_invitation_survives_a_preview_and_works_once(served):
    path = f"/invitation/{served.desk.post('/api/invitations', json={'phone': '+447700900001'}).json()['token']}"
    assert served.client().get(path).status_code == 200
    assert "08:00" in served.client().post(path).text
    assert served.client().post(path).status_code == 401


def test_forms_resist_forgery(served):
    client, form = browser(served, "desk")
    cancel = {"id": "A", "date": DATE}
    forged = [
        client.post("/cancel", data=cancel),
        client.post("/cancel", data=cancel | browser(served, "desk")[1]),
        client.post("/cancel", data=cancel | form, headers={"Sec-Fetch-Site": "same-site"}),
        client.post("/cancel", data=cancel | form, headers={"Origin": "http://elsewhere.example"}),
        client.post("/sign-in/token", data={"token": served.token("desk")}, headers={"Sec-Fetch-Site": "cross-site"}),
    ]
    assert {response.status_code for response in forged} == {403}
    assert served.bookings()["A"]["status"] == "booked"
    assert "Cancelled" in client.post("/cancel", data=cancel | form, headers={"Origin": "http://testserver"}).text


def test_a_session_is_private_to_its_browser_and_ends_at_sign_out(served):
    client = TestClient(served.app, "https://testserver", follow_redirects=False)
    cookie = client.post("/sign-in/token", data={"token": served.token("desk")}).headers["set-cookie"]
    assert {"HttpOnly", "Secure", "SameSite=lax"} <= set(cookie.split("; "))
    client, form = browser(served, "desk")
    copy = TestClient(served.app, cookies={"session": client.cookies["session"]})
    assert copy.get("/desk").headers["cache-control"] == "no-store"
    client.post("/sign-out", data=form)
    assert copy.get("/desk").status_code == 401


def test_a_large_body_is_refused_with_or_without_a_stated_length(shared_service):
    body = b'{"notes": "' + b"x" * 70_000 + b'"}'
    for content in (body, iter([body])):
        response = shared_service.desk.post(
            "/api/bookings", content=content, headers={"Content-Type": "application/json"}
        )
        assert response.status_code == 413
