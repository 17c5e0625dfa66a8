import io
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from clearwell.support.durations import DAY, HOUR
from tests.console.operators import HOSTILE, SETTINGS, Operator, blocks, site_address, words_in
from tests.projects import START, Utility, day, sensors

UPSET = {"start": "2025-01-09T03:00", "end": "2025-01-09T08:00"}


def lines_of(chart, title):
    (panel,) = (panel for panel in chart["panels"] if panel["title"].startswith(title))
    return {line["name"]: dict(zip(line["x"], line["y"], strict=True)) for line in panel["lines"]}, panel[
        "bands"
    ]


@pytest.mark.parametrize("days", [3650, 30, 0.25])
def test_any_zoom_draws_only_true_readings_and_keeps_the_extremes(original, days):
    works, end = blocks()[0], day(1.2)
    start = end - int(days * DAY)
    chart = Operator(original).get(site_address("works", "/chart", start=start, end=end)).json
    within = works[(works.times >= start) & (works.times <= end)]
    for column, signal in enumerate(works.signals):
        drawn, true = (
            lines_of(chart, signal.name)[0]["Reading"],
            dict(zip(within.times, within.values[:, column], strict=True)),
        )
        assert drawn == pytest.approx({time: true[time] for time in drawn})
        assert (min(drawn.values()), max(drawn.values())) == pytest.approx(
            (min(true.values()), max(true.values()))
        )
        assert (len(drawn) == len(true)) == (not chart["condensed"]) == (days < 1) or days == 30
    assert lines_of(chart, "Turbidity")[0]["Suspect"][works.times[100]] == 77


def test_lab_results_limits_alarms_and_gaps_are_on_the_charts(tmp_path):
    utility = Utility(tmp_path, only=["limits"], water="treated", as_of="2025-01-05")
    utility.drop("north/a/1.csv", sensors(0, 1))
    utility.drop("north/a/2.csv", sensors(2, 1, Chlorine=lambda hour: 0.1 if 50 <= hour < 56 else 0.8))
    utility.drop("north/a/lab.csv", "Date,Sample ID,Free chlorine,E. coli\n2025-01-01 09:00,S1,0.75,<1\n")
    utility.run()
    chart = Operator(utility).get(site_address("a", "/chart")).json
    lines, bands = lines_of(chart, "Chlorine")
    assert lines["Lab"] == {START + 9 * HOUR: 0.75} and set(lines["Minimum 0.2"].values()) == {0.2}
    assert [time for time, value in lines["Reading"].items() if value is None] == [day(1) - 1799]
    assert [(start, end) for start, end, _ in bands] == [(START + 51 * HOUR, START + 56 * HOUR)]
    assert lines_of(chart, "E. coli")[0]["Lab, none found or less than"] == {START + 9 * HOUR: 0}
    assert lines_of(chart, "Pressure")[1] == []


def test_the_download_has_every_value_that_is_shown_and_no_formula(original):
    operator, works = Operator(original), blocks()[0]
    toc = original.one("SELECT signal_id FROM signals WHERE site = 'works' AND signal = 'TOC'")
    with operator.get(site_address("works", "/download", start=day(1), end=day(9), signals=toc)) as answer:
        table = pl.read_csv(io.BytesIO(answer.data))
    assert np.allclose(table["value"], works[(works.times >= day(1)) & (works.times <= day(9))].values[:, 4])
    assert table.select("time_utc", "local_time", "unit").row(0) == (
        "2025-01-02T00:00:00Z",
        "2025-01-01 19:00:00",
        "mg/L",
    )
    with operator.get(site_address(HOSTILE, "/download")) as answer:
        assert pl.read_csv(io.BytesIO(answer.data))["site"].to_list() == [f"'{HOSTILE}"]


def test_maintenance_over_an_alarm_is_asked_about_and_can_be_taken_back(utility, operator):
    address, fields = (
        site_address("works", "/periods"),
        UPSET | {"kind": "maintenance", "note": 'a: #1 "probe"\nx: y'},
    )
    live = "SELECT count(*) FROM incidents WHERE site = 'works' AND day = '2025-01-09'"
    assert "are withdrawn" in (asked := words_in(operator.post(address, fields).text)) and "TOC is" in asked
    assert utility.project.settings_file.read_text() == SETTINGS

    assert "1 change will count from the next run" in words_in(
        operator.post(address, fields | {"confirmed": "yes"}).text
    )
    north = utility.project.settings().networks["north"]
    assert north.sites["works"].maintenance_periods() == ((day(8) + 8 * HOUR, day(8) + 13 * HOUR),)
    assert north.sites["works"].maintenance[0].note == 'a: #1 "probe" x: y'
    assert not north.sites["reservoir"].maintenance
    assert utility.one(live)
    utility.run()
    assert not utility.one(live) and "will count" not in operator.sees()
    assert "maintenance" in str(lines_of(operator.get(site_address("works", "/chart")).json, "TOC")[1])

    operator.post(
        site_address("works", "/periods/remove"),
        {"period": f"{day(8) + 8 * HOUR} {day(8) + 13 * HOUR} maintenance"},
    )
    assert utility.project.settings_file.read_text() == SETTINGS.replace("-2.54}", "-2.54, maintenance: []}")
    assert "Removed the maintenance at works" in operator.sees("/data/runs")


def test_a_labelled_period_reaches_the_warehouse_and_vouches_for_no_future_data(utility, operator):
    operator.post(
        site_address(HOSTILE, "/periods"),
        {"start": "2025-01-08T00:00", "end": "2025-01-09T00:00", "kind": "real", "note": "=1+1"},
    )
    operator.post(
        site_address("works", "/periods"),
        {"start": "2025-01-10T10:00", "end": "2031-01-01T00:00", "kind": "sensor_fault"},
    )
    assert ",'=1+1," in (utility.project.labels / "console.csv").read_text()
    assert not utility.load().problems
    assert utility.rows(
        "SELECT site, label, epoch(start_time), epoch(end_time) FROM labels ORDER BY start_time"
    ) == [
        (HOSTILE, "real", day(7) + 5 * HOUR, day(8) + 5 * HOUR),
        ("works", "sensor_fault", day(9) + 15 * HOUR, day(10) + 2 * HOUR),
    ]
    # A spreadsheet has saved the file in its own way.
    changed = utility.drop(
        "console.csv", "site;start;end;label\nworks;2025-01-02;2025-01-03;real\n", "labels"
    )
    refusal = operator.post(site_address("works", "/periods"), UPSET | {"kind": "real"})
    assert (
        refusal.status_code == 400 and "another name" in refusal.text and "works;2025" in changed.read_text()
    )


def test_maintenance_can_be_removed_after_a_renaming_and_is_refused_while_the_settings_are_broken(
    utility, operator
):
    period = {"start": "2025-02-01T00:00", "end": "2025-02-01T01:00", "kind": "maintenance"}
    operator.post(site_address("tap", "/periods"), period)
    utility.change("sites", "rename", "north/tap", "north/mill")
    (key,) = re.findall(r'name="period" value="(.*?)"', operator.get(site_address("tap")).text)
    operator.post(site_address("mill", "/periods/remove"), {"period": key})
    assert "2025-02-01" not in utility.project.settings_file.read_text()
    utility.project.settings_file.write_text("timezone: [x")
    assert "clearwell.yaml, line 2" in operator.post(site_address("mill", "/periods"), period).text


def test_a_drag_in_the_hour_that_the_clocks_repeat_keeps_its_moment(utility, operator):
    second = int(datetime(2025, 11, 2, 1, 30, fold=1, tzinfo=ZoneInfo("America/New_York")).timestamp())
    fields = {
        "start": "2025-11-02T01:30",
        "start_seconds": second,
        "end": "2025-11-02T03:00",
        "end_seconds": 5,
    }
    operator.post(site_address("reservoir", "/periods"), fields | {"kind": "maintenance"})
    assert utility.project.settings().for_site("north", "reservoir").maintenance_periods() == (
        (second, second + 5400),
    )


@pytest.mark.parametrize(
    "fields",
    [
        {"end": "2025-01-01T00:00"},
        {"start": "soon"},
        {"start": "0001-01-01T00:00"},
        {"kind": "normal"},
        {"end": "2025-03-09T02:30"},
    ],
)
def test_a_bad_period_is_refused_in_words(original, fields):
    answer = Operator(original).post(site_address("works", "/periods"), UPSET | {"kind": "real"} | fields)
    assert answer.status_code == 400 and "Go back" in answer.text and not original.project.labels.exists()
