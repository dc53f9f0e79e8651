"""Each role's page in Chromium: the rider's and the driver's on a phone."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from railfeeder.common.clock import format_clock
from support.browser import chromium, serious_faults
from support.serving import Served, planned_town, wait_until
from support.town import Town, position

PHONE, SCREEN = {"width": 390, "height": 844}, {"width": 1280, "height": 900}
MARKUP = "<img src=x onerror=alert(1)> O'Hara"


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=30_000)
    with chromium() as browser:
        yield browser


@contextmanager
def visiting(browser, served, viewport, role=None, name="someone"):
    """Yield a page. Fail on a script's error, a dialog, a breach of the page's policy, or a request to another host."""
    with served.listening() as url, browser.new_context(viewport=viewport, base_url=url) as context:
        page, troubles = context.new_page(), []
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("dialog", lambda dialog: troubles.append(dialog))
        page.on("console", lambda said: said.text.startswith(("Failed to load", "[DOM]")) or troubles.append(said.text))
        page.on("request", lambda request: request.url.startswith((url, "data:")) or troubles.append(request.url))
        page.goto("/")
        if role:
            page.get_by_text("For staff").click()
            page.get_by_label("Token").fill(served.token(role, name))
            press(page, "Sign in")
        yield page
        assert troubles == []


def press(within, name):
    """Press a button or a link, and wait for the page that it brings."""
    page = getattr(within, "page", within)
    with page.expect_navigation():
        within.get_by_role("button", name=name).or_(within.get_by_role("link", name=name)).first.click()


def require_usable(page):
    assert serious_faults(page) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def choose_train(page, time, label="Train"):
    page.get_by_role("combobox", name=label, exact=True).select_option(time)


def tap_map(page):
    expect(page.locator("#map .leaflet-tooltip")).to_have_text("Central")
    page.get_by_role("button", name="Zoom out").click()
    box = page.locator("#map").bounding_box()
    page.locator("#map").click(position={"x": box["width"] / 2 + 90, "y": box["height"] / 2 - 90})
    expect(page.locator("[name=lat]")).not_to_have_value("")


def test_a_rider_signs_in_books_changes_and_cancels(browser, served):
    with visiting(browser, served, PHONE) as page:
        require_usable(page)
        page.get_by_label("Your mobile number").fill("+44 7700 900555")
        press(page, "Send me a code")
        page.get_by_label("Code").fill("wrong")
        press(page, "Sign in")
        expect(page.get_by_role("alert")).to_contain_text("wrong")
        page.get_by_label("Code").fill(served.access.unsent_codes()["+447700900555"][:6])
        press(page, "Sign in")
        press(page, "Book a ride")
        choose_train(page, "10:00")
        page.get_by_label("Name").fill(MARKUP)
        press(page.locator("#booking"), "Book")
        expect(page.get_by_role("alert")).to_contain_text("where your door is")
        expect(page.get_by_label("Name")).to_have_value(MARKUP)
        tap_map(page)
        require_usable(page)
        press(page.locator("#booking"), "Book")
        (row,) = served.bookings(served.rider("+447700900555")).values()
        expect(page.locator("article")).to_contain_text(f"comes between {row['promised_from']} and")
        expect(page.locator("article")).to_contain_text("The bus is due at")
        require_usable(page)

        press(page, "Book the trip home")
        choose_train(page, "11:30")
        press(page.locator("#booking"), "Book")
        expect(page.locator("article")).to_contain_text("home from the 11:30")
        press(page, "Your rides")
        press(page, "Change")
        page.get_by_label("People").fill("2")
        press(page, "Change it")
        expect(page.locator("article")).to_contain_text("2 seats")
        press(page, "Cancel this ride")
        expect(page.locator("article strong").filter(has_text=re.compile("^[A-Z]"))).to_have_text(
            ["Cancelled", "Booked"]
        )
    served.require_sound()


def test_an_invited_rider_gives_an_address_takes_an_offer_and_books_every_week(browser, tmp_path):
    town = Town(9)
    town.way((800, 1200), (1000, 1200), name="Mill Lane")
    town.node((900, 1210), addr__street="Mill Lane", addr__housenumber="7")
    served = Served(planned_town(tmp_path, town=town), "09:05")
    with visiting(browser, served, PHONE) as page:
        page.goto(f"/invitation/{served.access.invite('+447700900556')}")
        press(page, "Sign in on this device")
        press(page, "Book a ride")
        page.get_by_label("Address").fill("7 Mill Lane")
        page.get_by_label("Going").select_option("from_station")
        expect(page.get_by_label("And home from")).to_be_hidden()
        page.get_by_label("Going").select_option("to_station")
        choose_train(page, "11:30", "And home from")
        choose_train(page, "09:30")
        page.get_by_text("Repeat every week").click()
        for day in ("Wed", "Thu"):
            page.get_by_label(day, exact=True).check()
        press(page.locator("#booking"), "Book")
        expect(page.get_by_role("alert")).to_contain_text("no ride for the 09:30")
        require_usable(page)
        press(page, "Take the 10:00")
        expect(page.locator("article")).to_contain_text(["to the 10:00", "home from the 11:30"])
        expect(page.locator("article").first).to_contain_text("Mill Lane")
        press(page, "End the standing booking")
        expect(page.locator("article")).to_contain_text(["Cancelled", "standing"])
        page.get_by_text("Erase my details").click()
        press(page, "Erase them")
    assert [row["phone"] for row in served.bookings().values()][3:] == [None, None]


def test_the_desk_books_for_a_caller_finds_them_and_passes_on_their_text(browser, served):
    with visiting(browser, served, SCREEN, "desk") as page:
        press(page, "Book for a caller")
        choose_train(page, "10:00")
        page.get_by_text("Position").click()
        for label, degrees in zip(("Longitude", "Latitude"), position(900, 1205).values(), strict=True):
            page.get_by_label(label).fill(str(degrees))
        page.get_by_label("Name").fill(MARKUP)
        page.get_by_label("Phone").fill("+44 7700 900557")
        press(page.locator("#booking"), "Book")
        press(page, "Desk")
        for search, name in (("ana sa", "Ana Sá"), ("07700 900002", "Ben"), ("hara", MARKUP)):
            page.get_by_role("searchbox").fill(search)
            press(page, "Find")
            expect(page.locator("article")).to_contain_text([name])
            assert page.locator("article").count() == 1
        require_usable(page)
        expect(page.locator("#texts tbody tr")).to_contain_text(["+447700900557"])
        press(page, "Passed on")
        expect(page.locator("#texts h2")).to_contain_text("sent: 0")
        served.at("10:30")
        page.reload()
        page.get_by_role("searchbox").fill("hara")
        press(page, "Find")
        expect(page.locator("article")).to_contain_text("The bus was due at 09:")
        page.get_by_label("Phone to invite").fill("+44 7700 900557")
        press(page, "Make a link")
        page.goto(page.locator("#invitation").inner_text())
        press(page, "Sign in on this device")
        expect(page.locator("article")).to_contain_text("to the 10:00")


def test_a_dispatcher_sees_whom_each_report_affects_before_confirming(browser, served):
    run, call = served.ledger.rides["A"]
    served.at(format_clock(call.time_s + 20, seconds=True))
    with visiting(browser, served, SCREEN, "dispatcher") as page:

        def preview(kind, choice, state):
            form = page.get_by_role("form", name=f"A {kind}")
            form.locator(f"[name={kind}]").select_option(choice)
            form.locator("[name=state]").select_option(state)
            press(form, "See whom it affects")

        expect(page.locator("#map .bus")).to_have_text([run.vehicle])
        assert page.locator("#timeline rect title").filter(has_text="A, B").count() == 1
        require_usable(page)
        preview("train", "09:00 Central", "cancelled")
        expect(page.locator("tbody tr")).to_contain_text(["Hal"])
        require_usable(page)
        press(page, "Leave it")
        assert served.texts("H") == []
        steps = [
            ("train", "09:00 Central", "late", "09:00 into Central runs at 09:10"),
            ("train", "11:00 Central", "cancelled", "11:00 from Central is cancelled"),
            ("bus", run.vehicle, "late", "Booked: 3"),
            ("bus", run.vehicle, "stuck", f"{run.vehicle} is stuck"),
            ("driver", "D2", "off", "D2 is off"),
        ]
        for kind, choice, state, shown in steps:
            preview(kind, choice, state)
            if state == "stuck":
                expect(page.locator("tbody tr").filter(has_text="Ana")).to_contain_text("fetches you")
            press(page, "Confirm")
            expect(page.locator("#standing")).to_contain_text(shown)
    served.require_sound()


def test_a_drivers_taps_with_no_signal_are_sent_later(browser, served):
    served.book(id="note", train="08:00", name=MARKUP, notes=MARKUP, x_m=700, y_m=595)
    run, call = served.ledger.rides["A"]
    assert [pickup.demand for pickup in run.pickups] == ["A", "B", "note"]
    served.at(format_clock(run.pickups[-1].time_s, seconds=True))
    with visiting(browser, served, PHONE, "driver", run.driver) as page:
        next_stop = page.locator(".stop").filter(has=page.locator(".next:visible"))
        expect(next_stop).to_contain_text(format_clock(call.time_s // 60 * 60))
        assert next_stop.get_by_role("link", name="Navigate").get_attribute("href").startswith("geo:0.015")
        require_usable(page)
        next_stop.get_by_role("button", name="Arrived").click()
        wait_until(lambda: page.evaluate("Object.values(localStorage)") == ["[]"])
        assert "arrived" in served.service.writer().state.facts.taps["A"]

        page.context.set_offline(True)
        for name, step in (("Ana", "Aboard"), ("Ben", "No-show"), (MARKUP, "Aboard"), ("Ana", "Set down")):
            expect(next_stop).to_contain_text(name)
            next_stop.get_by_role("button", name=step).first.click()
        expect(page.locator("#waiting")).to_contain_text("signal: 4")
        assert served.bookings()["A"]["status"] == "booked"
        page.goto("about:blank")  # The taps outlast the page.
        page.context.set_offline(False)
        page.goto("/duty")
        wait_until(lambda: served.bookings()["A"]["status"] == "done")
        expect(page.locator("#waiting")).to_be_hidden()
    assert [served.bookings()[name]["status"] for name in ("B", "note")] == ["no_show", "aboard"]
