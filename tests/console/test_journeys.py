"""The main journeys in Chromium, against the real server."""

import re
import runpy
import threading
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from clearwell.config.settings import ConsoleSettings
from clearwell.console.accounts import set_account
from clearwell.console.app import create_app
from clearwell.console.server import listening
from clearwell.support.durations import DAY, HOUR
from tests.browsers import launch, wait_for_charts
from tests.console.operators import HOSTILE, site_address
from tests.projects import Utility, day

DESKTOP = {"viewport": {"width": 1280, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
CONTAMINATION = "Chlorine fell by a third and TOC rose"
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


@contextmanager
def visiting(browser, utility, screen=DESKTOP):
    """A page at the console. Any fault in a script, and any request to another host, fails the test."""
    options = ConsoleSettings.model_construct(port=0)
    server = listening(create_app(utility.project, options), options)
    threading.Thread(target=server.run, daemon=True).start()
    address, trouble = f"http://127.0.0.1:{server.effective_port}", []
    page = browser.new_page(base_url=address, **screen)
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on("console", lambda message: "Content Security" in message.text and trouble.append(message.text))
    page.on("request", lambda request: request.url.startswith(address) or trouble.append(request.url))
    try:
        yield page
    finally:
        page.close()
        server.trigger.pull_trigger(lambda: [channel.close() for channel in list(server._map.values())])
        server.task_dispatcher.shutdown()
    assert trouble == []


def press(page, name, within=None):
    (within or page).get_by_role("button", name=name, exact=True).click()


def shown(page):
    wait_for_charts(page)
    return page.locator("#panels").evaluate("box => [box.plots[0].scales.x.min, box.plots[0].scales.x.max]")


def drag(page, start, end, by_finger=False):
    over = page.locator(".u-over").first
    over.scroll_into_view_if_needed()
    box, (first, last) = over.bounding_box(), shown(page)
    (x, to_x), y = (
        (box["x"] + box["width"] * (time - first) / (last - first) for time in (start, end)),
        box["y"] + 30,
    )
    if by_finger:
        touch = page.context.new_cdp_session(page)
        for kind, at in (
            ("touchStart", x),
            ("touchMove", (x + to_x) / 2),
            ("touchMove", to_x),
            ("touchEnd", None),
        ):
            touch.send(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": at, "y": y}] if at else []}
            )
    else:
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(to_x, y)
        page.mouse.up()


def tab_to(page, words):
    for _ in range(80):
        page.keyboard.press("Tab")
        if words in page.evaluate("document.activeElement.ariaLabel || document.activeElement.textContent"):
            return
    pytest.fail(f"Tab never reaches {words!r}")


def test_the_tutorial(browser, tmp_path, clearwell):
    clearwell("init", tmp_path / "water")
    settings, export = tmp_path / "water/clearwell.yaml", tmp_path / "reservoir.csv"
    written = settings.read_text().replace("timezone: UTC", "timezone: Europe/London\nwater: treated")
    utility = Utility(settings.parent)
    settings.write_text(written)
    export.write_text(
        runpy.run_path(Path(__file__).parents[2] / "examples/make_export.py")["export"](datetime.now(UTC))
    )
    with visiting(browser, utility) as page:
        page.goto("/")
        page.get_by_role("link", name="Data").click()
        page.locator("[name=file]").set_input_files(export)
        page.fill("[name=network]", "north")
        page.fill("[name=site]", "reservoir")
        press(page, "See how it is read")
        expect(page.locator("#outcome")).to_contain_text("not watched: AIT_204, Logger battery (V)")
        page.get_by_label("What AIT_204 measures").select_option(label="chlorine")
        page.get_by_label("The unit of AIT_204").fill("mg/L")
        page.get_by_label("What Logger battery (V) measures").select_option(
            label="Not water quality: keep it"
        )
        expect(page.get_by_role("button", name="Load it")).to_be_disabled()
        press(page, "Try these choices")
        press(page, "Save, and load it")
        expect(page.locator("#running")).to_be_visible()
        assert settings.read_text().startswith(written)

        page.get_by_role("link", name="Morning").click()
        utility.run()
        # The page renews itself.
        entry = page.locator(".entry", has_text=CONTAMINATION)
        entry.get_by_label("Note").fill("A hose was left on a hydrant")
        press(page, "Real", entry)
        expect(page.locator("#verdict")).to_contain_text("All is well")
        expect(page.locator("#trail")).to_contain_text("A hose was left on a hydrant")

        # With the console gone, the page that was left open stops being green.
        page.route("**/state", lambda route: route.abort())
        expect(page.locator("#unreachable")).to_be_visible()
        expect(page.locator("#verdict")).not_to_have_css("color", "rgb(29, 112, 68)")


@pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_morning_and_a_look_at_a_site(browser, utility, screen):
    def fits():
        return page.evaluate("document.documentElement.scrollWidth") <= screen["viewport"]["width"]

    with visiting(browser, utility, screen) as page:
        page.goto("/")
        assert fits()
        travelled = page.locator(".entry", has_text=CONTAMINATION)
        travelled.get_by_label("Note").fill("half written")
        for words in ("E. coli 40", HOSTILE):
            page.locator(".entry", has_text=words).get_by_role("checkbox").check()
        page.locator(".entry", has_text="E. coli 40").get_by_label("Note").fill("its own note")
        expect(page.locator("#bulk")).to_contain_text("2 selected")
        press(page, "Shelve", page.locator("#bulk"))
        expect(page.locator("#shelved li")).to_have_count(2)
        expect(page.locator("#trail li", has_text="its own note")).to_contain_text("raised at tap until")
        expect(travelled.get_by_label("Note")).to_have_value("half written")

        page.get_by_label("Dismiss").click()
        page.get_by_role("link", name=CONTAMINATION).click()
        expect(page.locator(".member canvas").first).to_be_visible()
        assert fits()
        page.get_by_role("link", name="All its signals then").first.click()
        expect(page.locator("#panels canvas")).to_have_count(5)
        press(page, "All")
        assert shown(page)[1] - shown(page)[0] > 10 * DAY and fits()
        drag(page, day(3), day(6), by_finger=screen is PHONE)
        press(page, "Zoom to it")
        assert shown(page) == pytest.approx([day(3), day(6)], abs=2 * HOUR)
        with page.expect_download() as download:
            page.get_by_role("link", name="Download").click()
        assert len(download.value.path().read_text().splitlines()) == pytest.approx(5 * 3 * 96, abs=80)

        drag(page, day(4), day(4.5), by_finger=screen is PHONE)
        press(page, "Declare maintenance")
        expect(page.locator("#marked")).to_contain_text(re.compile(r"Maintenance.*, for 1[12]"))
        (period,) = utility.project.settings().for_site("north", "works").maintenance_periods()
        assert period == pytest.approx((day(4), day(4.5)), abs=HOUR)
        assert shown(page) == pytest.approx([day(3), day(6)], abs=2 * HOUR)
        for address in ("/network?network=north", "/data", "/incidents"):
            page.goto(address)
            assert fits(), address


def test_logging_in_acknowledging_and_labelling_a_period_by_keyboard_alone(browser, utility):
    set_account(utility.project, "ana", "operator", "correct horse")
    with visiting(browser, utility) as page:
        page.goto(site_address("works"))
        expect(page.get_by_label("Name")).to_be_focused()
        for words, key in (("ana", "Tab"), ("correct horse", "Enter")):
            page.keyboard.type(words)
            page.keyboard.press(key)
        expect(page.locator("#panels canvas")).to_have_count(5)
        before = shown(page)
        tab_to(page, "Zoom in")
        page.keyboard.press("Enter")
        assert shown(page)[1] - shown(page)[0] == pytest.approx(0.4 * (before[1] - before[0]), abs=2)
        tab_to(page, "Choose a period")
        page.keyboard.press("Enter")
        tab_to(page, "Sensor fault")
        page.keyboard.press("Enter")
        expect(page.locator("#marked")).to_contain_text("(ana)")

        tab_to(page, "Morning")
        page.keyboard.press("Enter")
        expect(page.locator("#verdict")).to_be_visible()
        count = page.locator(".entry").count()
        tab_to(page, "Note")
        page.keyboard.type("resampling")
        page.keyboard.press("Enter")
        expect(page.locator("#trail")).to_contain_text(re.compile("ana.*acknowledged.*resampling", re.S))
        expect(page.locator(".entry")).to_have_count(count - 1)
        expect(page.locator(".entry .headline a").first).to_be_focused()
        tab_to(page, "How long")
        for key in ("ArrowUp", *["Shift+Tab"] * 3, "Enter"):
            page.keyboard.press(key)
        expect(page.locator(".toast")).to_contain_text("Shelved for 4 hours")
