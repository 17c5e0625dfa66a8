import polars as pl
import pytest
from playwright.sync_api import sync_playwright

from clearwell.report.charts import as_drawn
from clearwell.support.durations import DAY
from tests.browsers import launch
from tests.projects import START, Utility, eventful_site, hours

HOSTILE = "<img src=x onerror=alert(1)>&'\""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    utility = Utility(tmp_path_factory.mktemp("report"), timezone="Europe/London")
    block = eventful_site(interval=60)
    block.values[hours(block, 7 * 24 + 10.5, 1 / 60), 1] = 77
    utility.drop(f"net/{HOSTILE}/a.csv", block)
    utility.drop("net/quiet/a.csv", eventful_site()[:100])
    utility.drop("net/<script>.csv", "broken")
    utility.drop("net/lab.csv", "Site,Date,E. coli (MPN/100mL)\nClean,2025-01-02,<1\nDirty,2025-01-09,40\n")
    utility.run(START + 10 * DAY)
    assert utility.page
    return utility.project.report


@pytest.fixture
def page(report):
    with sync_playwright() as playwright:
        page, trouble = launch(playwright).new_page(offline=True), []
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on(
            "request",
            lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url),
        )
        page.goto(report.as_uri())
        yield page
        assert trouble == []


def test_the_first_screen_answers_the_three_questions_on_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    for card, words in (("#run", "worked in part"), ("#summary", "open incidents"), ("#watching", "quiet")):
        assert words in page.inner_text(card)
        box = page.locator(card).bounding_box()
        assert box["y"] + box["height"] < 800
    page.wait_for_function("document.documentElement.scrollWidth <= 390")


def test_names_stay_text(page):
    assert HOSTILE in page.inner_text("#sites")
    assert "<script>.csv" in page.inner_text("#quality")
    assert page.locator("img").count() == 0


def test_wells_are_ranked_and_sites_can_be_searched(page):
    assert page.locator("#wells tbody th").all_inner_texts() == ["Dirty", "Clean"]
    page.fill("#sites input", "QUI")
    assert page.locator("#sites tbody tr:visible").count() == 1


def test_an_incidents_chart_keeps_its_peak_and_zooms(page):
    incident = page.locator(".incident", has_text="over the alarm limit")
    incident.locator("summary").click()
    chart = incident.locator(".chart")
    chart.locator("canvas").first.wait_for()
    assert all(
        words in chart.inner_text().lower() for words in ("ntu", "expected", "threshold", "europe/london")
    )
    assert 77 in chart.evaluate("box => box.plots.flatMap(plot => plot.data[1])")
    width = "box => box.plots[0].scales.x.max - box.plots[0].scales.x.min"
    before = chart.evaluate(width)
    chart.get_by_text("Zoom in").click()
    assert chart.evaluate(width) == pytest.approx(before / 2)


def test_a_chart_draws_present_above_absent():
    rows = [(1.0, "<"), (0.0, ">"), (40.0, None), (None, ">"), (10.0, "<")]
    results = pl.DataFrame(rows, ["value", "censored"], orient="row").with_columns(parameter=pl.lit("e_coli"))
    assert as_drawn(results)["value"].to_list() == [0, 1, 40, 40, 10]
