"""Every KPI against a plain calculation, and the cases that are easy to get wrong against known figures."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from clearwell.config.sites import sensor_series
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.ammonia.plant import simulate_plant
from clearwell.evaluation.network import simulate_site
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.tasks.finish.step import finish
from clearwell.tasks.lifecycle import open_run
from clearwell.tasks.rescore import kpis as kpi_step
from clearwell.warehouse import alarms, charts, kpis, overview
from clearwell.warehouse.connection import open_published
from clearwell.water.series import site_of
from tests.projects import START, Utility, hours
from tests.references import kpis as reference

ZONE = "America/New_York"
# The clocks go forward on 9 March.
MARCH = START + 62 * DAY
AS_OF = MARCH + 10 * DAY + 7 * HOUR
MAINTENANCE = MARCH + 3 * DAY + 14 * HOUR, MARCH + 3 * DAY + 17 * HOUR
TABLES = ("readings", "lab_results", "signals", "alarms", "incidents", "models", "alarm_actions")
LAB = """Site,Date,E. coli (MPN/100mL),Nitrate (mg/L)
W,2025-03-04 02:00,<1,3
W,2025-03-06 15:00,40,
W,2025-03-06 18:00,10,
W,2025-03-08 15:00,TNTC,
W,2025-03-09 15:00,,4
W,2025-03-11 15:00,<100,
W,2025-03-12 15:00,>10,
Refused,2025-03-07 02:00,-5,
"""


def moment(seconds):
    return datetime.fromtimestamp(seconds, UTC)


def periods(*spans):
    return [{"start": moment(start).isoformat(), "end": moment(end).isoformat()} for start, end in spans]


def chlorine(times, values=0.8):
    cells = zip(times, np.broadcast_to(values, len(times)), strict=True)
    return "Timestamp,Chlorine (mg/L)\n" + "".join(
        f"{moment(int(t)).isoformat()},{value}\n" for t, value in cells
    )


def every(minutes, first_day, last_day):
    return np.arange(START + round(first_day * DAY), START + round(last_day * DAY), minutes * MINUTE)


def figures(utility, kpi, site="a"):
    rows = utility.rows(f"SELECT value FROM kpis WHERE kpi = '{kpi}' AND site = '{site}' ORDER BY day")
    return [round(value, 4) for (value,) in rows]


def reported(utility, query, key, figure):
    with open_published(utility.project.published) as warehouse:
        return {row[key]: row[figure] for row in query(warehouse)}


def act(utility, as_of, actions):
    """Records (alarm, action, label, seconds since 1970) as if each had been done at that time."""
    with open_run(utility.project, "ingest", moment(as_of)) as run:
        ((started,),) = run.warehouse.rows("SELECT epoch(max(started_at)) FROM runs")
        for alarm_id, action, label, when in actions:
            fields = {"action_id": f"{alarm_id}{action}{when}", "alarm_ids": [alarm_id], "action": action}
            fields |= {
                "acted_at": moment(started + when - as_of).isoformat(),
                "acted_by": "me",
                "note": "",
                "until": None,
            }
            alarms.record_actions(run.warehouse, [fields | {"label": label}])
        finish(run)
    assert not run.problems


def tank():
    block, _ = simulate_plant(1, 10, 10 * MINUTE, MARCH)
    block.values[hours(block, 4 * 24 + 20, 16), [s.parameter for s in block.signals].index("ammonia")] = 6
    return replace(block, values=block.values.round(3))


def troubled_site():
    block = simulate_site(1, 10, 5 * MINUTE, MARCH + 2 * MINUTE)
    block.values[hours(block, 3 * 24 + 14, 3), :2] = 0, 9
    block.values[hours(block, 7 * 24, 8), 0] = 0.1
    for start, level in ((100, 1.5), (102, 3), (104, 6), (105.5, 6), (7 * 24 + 2, 5), (200, 5)):
        block.values[hours(block, start, 0.5), 1] = level
    block.values[hours(block, 0, 40) | hours(block, 160, 30), 4] = np.nan
    block.values[hours(block, 30, 2), 2] = 0
    slowed = hours(block, 6 * 24, 72) & (np.arange(len(block)) % 3 > 0)
    lost = np.random.default_rng(0).random(len(block)) < 0.03
    return block[~(slowed | lost | hours(block, 50, 5) | hours(block, 8 * 24, 1))]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A troubled site, a dead one, one written on change, a tank and two wells, loaded in two nights."""
    utility = Utility(
        tmp_path_factory.mktemp("kpis"),
        only=["turbidity", "events", "lpcf", "sensor_health", "outburst", "ammonia_fault"],
        timezone=ZONE,
        files=[{"timezone": "UTC"}],
        detectors={"ammonia_fault": {"method": "rule"}, "outburst": {"organisms": ["e_coli"]}},
        networks={"net": {"sites": {"a": {"maintenance": periods(MAINTENANCE)}}}},
    )
    rng, block = np.random.default_rng(2), troubled_site()
    changes = MARCH + np.cumsum(rng.integers(1, 100, 270)) * MINUTE
    utility.drop("net/a/1.csv", block[hours(block, 0, 6 * 24 + 0.4)])
    utility.drop("net/dead/1.csv", simulate_site(2, 3.5, 15 * MINUTE, MARCH))
    utility.drop("net/lab.csv", LAB)
    utility.run(MARCH + 6 * DAY + HOUR)
    utility.drop("net/a/2.csv", block[~hours(block, 0, 6 * 24 + 0.4)])
    utility.drop(
        "net/change/1.csv", chlorine(changes, rng.choice(["0.1", "0.2", "<0.2", "<0.5", "0.6"], 270))
    )
    utility.drop("plant/tank/1.csv", tank())
    assert not utility.run(AS_OF).problems
    found = utility.rows(
        "SELECT alarm_id, epoch(raised_at) FROM alarms WHERE site = 'a' AND NOT shadow ORDER BY raised_at, alarm_id"
    )
    actions = [(key, "ack", None, raised + rng.integers(1, 30) * HOUR) for key, raised in found[1:]]
    actions += [(found[1][0], "ack", None, AS_OF), (found[-1][0], "label", "real", AS_OF)]
    act(utility, AS_OF, actions + [(key, "label", "false", AS_OF) for key, _ in found[2:4]])
    return utility


@pytest.fixture(scope="module")
def expected(project):
    """By network and site, the reference's site and its daily KPIs."""
    tables = defaultdict(lambda: defaultdict(list))
    for name in TABLES:
        source = "alarm_actions JOIN (SELECT alarm_id, network, site FROM alarms) USING (alarm_id)"
        frame = project.frame(f"FROM {source if name == 'alarm_actions' else name}")
        for row in frame.with_columns(pl.selectors.datetime().dt.epoch("us") / 1e6).to_dicts():
            tables[row["network"], row["site"]][name].append(row)
    site = site_of(tank())
    site = replace(site, series=tuple(sensor_series(s.signal, s.times, s.values) for s in site.series))
    (walk,) = walk_forward(make_detector("ammonia_fault", {"method": "rule"}), [site])
    steps = zip(
        walk.times, walk.column("hours_in_fault"), walk.column("aeration_hours_in_fault"), strict=True
    )
    faults = [(int(time), 10 * MINUTE, bool(aerated)) for time, faulty, aerated in steps if faulty]
    found = {}
    for (network, name), own in tables.items():
        one = reference.Site(own, "UTC" if name == "Refused" else ZONE, AS_OF, [MAINTENANCE] * (name == "a"))
        found[network, name] = one, reference.daily(one, faults * (name == "tank"))
    return found


def test_every_daily_kpi_equals_the_reference(project, expected):
    wanted = {(*site, *key): value for site, (_, own) in expected.items() for key, value in own.items()}
    assert {row[:4]: row[4] for row in project.rows("FROM kpis")} == pytest.approx(wanted, abs=1e-5)
    page = (Path(__file__).parents[2] / "docs/warehouse.md").read_text()
    documented = re.findall(r"^\| `(\w+)` \|", page.split("\n## ")[1], re.M)
    assert {key[3] for key, value in wanted.items() if value} == set(documented)


def test_every_weekly_column_equals_the_reference(project, expected):
    mondays = [date(2025, 2, 24) + timedelta(weeks=n) for n in range(5)]
    by_site = {
        (*key, monday): week
        for key, site in expected.items()
        for monday in mondays
        if (week := reference.week_of([site], monday))
    }
    for (network, _, monday), week in by_site.items():
        rivals = [other["incidents"] for key, other in by_site.items() if key[::2] == (network, monday)]
        week["noise_rank"] = 1 + sum(count > week["incidents"] for count in rivals)
        del week["sites"]
    by_network = {
        (network, monday): reference.week_of([s for key, s in expected.items() if key[0] == network], monday)
        for network, _, monday in by_site
    }
    for view, keys, wanted in (("site_weeks", 3, by_site), ("network_weeks", 2, by_network)):
        rows = [list(row.items()) for row in project.frame(f"FROM {view}").to_dicts()]
        assert {tuple(value for _, value in row[:keys]): dict(row[keys:]) for row in rows} == {
            key: pytest.approx(week, abs=1e-4) for key, week in wanted.items()
        }


def test_overlapping_incidents_standing_silence_and_refused_results_are_counted(project):
    assert project.one(
        """SELECT count(*) FROM incidents a JOIN incidents b USING (network, site)
        WHERE a.raised_at < b.raised_at AND b.raised_at < a.ended_at"""
    )
    assert project.one("SELECT max(value) FROM kpis WHERE kpi = 'hours_in_alarm'") == 24
    assert figures(project, "stale_alarms", "dead") == [1]
    assert project.rows(
        "SELECT day FROM kpis WHERE site = 'Refused' AND kpi = 'alarms_alert' AND value = 1"
    ) == [(date(2025, 3, 7),)]


def test_a_silent_site_has_empty_days_until_its_data_arrives(tmp_path):
    utility, as_of = Utility(tmp_path, only=["sensor_health"]), START + 28 * DAY + 2 * HOUR
    misdated = np.append(every(60, 0, 4), START + 400 * DAY)
    utility.drop("net/a/1.csv", chlorine(every(60, 0, 4) + 30 * MINUTE))
    utility.drop("net/late/1.csv", chlorine(every(60, 0, 27.25)))
    utility.drop("gone/b/1.csv", chlorine(misdated))
    assert not utility.run(as_of).problems
    assert utility.one("SELECT year(max(time)) FROM readings") == 2026
    assert figures(utility, "completeness") == [1] * 4 + [round(0.5 / 24, 4)] + [0] * 23
    assert figures(utility, "has_data") == [1] * 4
    assert reported(utility, overview.sites, "site", "completeness") == pytest.approx(
        {"a": 4 / 28, "b": 4 / 28, "late": 1}, abs=1e-3
    )
    assert reported(utility, overview.networks, "network", "completeness") == pytest.approx(
        {"gone": 4 / 28, "net": 32 / 56}, abs=1e-3
    )
    with open_published(utility.project.published) as warehouse:
        trends = charts.trends(warehouse)
    assert trends["day"].max() <= as_of
    assert set(trends["kpi"]) == {"completeness", "incidents", "hours_in_alarm"}
    days = defaultdict(list)
    for network, kpi, seconds, value in utility.rows("SELECT network, kpi, epoch(day), value FROM kpis"):
        if kpi in trends["kpi"] and seconds <= as_of:
            days[network, kpi, seconds].append(value)
    assert {row[:3]: row[3] for row in trends.rows()} == pytest.approx(
        {key: 100 * np.mean(own) if key[1] == "completeness" else sum(own) for key, own in days.items()}
    )
    assert utility.rows(
        "SELECT DISTINCT completeness, incidents_per_site_week FROM site_weeks WHERE site = 'a' AND week > '2025-01-05'"
    ) == [(0, None)]

    utility.drop("net/a/2.csv", chlorine(every(60, 4, 27) + 30 * MINUTE))
    utility.run(as_of)
    assert figures(utility, "completeness") == [1] * 27


def test_a_changed_pace_is_followed_from_night_to_night_and_a_gap_is_not_bridged(tmp_path, monkeypatch):
    utility = Utility(tmp_path, only=[])
    times = np.concatenate([every(5, 0, 5), every(15, 5, 6.5), every(15, 6.5 + 1 / 24, 7), every(1, 7, 7.5)])
    times = np.concatenate([times, every(1, 7.5 + 4 / 1440, 8)])
    values = np.where((times >= START + 5 * DAY) & (times < START + 5.5 * DAY), 0.1, 0.8)
    first = times <= START + 5 * DAY
    utility.drop("net/a/1.csv", chlorine(times[first], values[first]))
    utility.run(START + 5 * DAY)
    redone, work = [], kpis.daily_figures
    monkeypatch.setattr(kpis, "daily_figures", lambda *given: redone.append(given[2]) or work(*given))
    utility.drop("net/a/2.csv", chlorine(times[~first], values[~first]))
    utility.run(START + 8 * DAY)
    assert figures(utility, "hours_chlorine_under_0_2") == [0] * 5 + [12, 0, 0]
    assert figures(utility, "completeness") == [1] * 6 + [round(23 / 24, 4), round(1436 / 1440, 4)]
    assert redone == [date(2025, 1, 5)]


def test_maintenance_is_left_out_whenever_it_is_declared(tmp_path):
    utility, block = Utility(tmp_path, only=[]), simulate_site(1, 5, 15 * MINUTE)
    block.values[hours(block, 8, 4), :2] = 0, 5
    utility.drop("net/a/1.csv", block)
    for declared, hours_past in (([], 4), (periods((START + 8 * HOUR, START + 11 * HOUR - 1)), 1)):
        utility.configure(maintenance=declared)
        utility.run(START + 5 * DAY)
        for kpi in ("hours_chlorine_under_0_2", "hours_turbidity_over_4"):
            assert figures(utility, kpi) == [hours_past, 0, 0, 0, 0]
    with open_run(utility.project, "rescore") as run:
        run.warehouse.execute("DELETE FROM internal.kpi_settings; UPDATE internal.daily_kpis SET value = 7")
        finish(run)
    utility.run(START + 5 * DAY)
    assert figures(utility, "hours_chlorine_under_0_2") == [1, 0, 0, 0, 0]


def test_false_alarms_are_unknown_until_an_alarm_has_a_label(tmp_path):
    utility, block, as_of = Utility(tmp_path, only=["turbidity"]), simulate_site(1, 4, 900), START + 4 * DAY
    block.values[hours(block, 80, 1), 1] = 6
    utility.drop("net/a/1.csv", block)
    utility.run(as_of)
    for label, count in ((None, None), ("real", 0), ("false", 1)):
        if label:
            act(utility, as_of, [(utility.one("SELECT alarm_id FROM alarms"), "label", label, as_of + count)])
        rate = count and count * 7 / 4
        assert figures(utility, "false_alarms") == [count] * bool(label)
        for view in ("site_weeks", "network_weeks"):
            assert utility.rows(f"SELECT false_alarms, false_alarms_per_site_week FROM {view}") == [
                (count, rate)
            ]
        assert reported(utility, overview.networks, "network", "false_alarms_per_week") == {"net": rate}


def test_a_sites_failure_stays_its_own_and_is_mended_by_the_next_run(tmp_path, monkeypatch):
    def failing(work, is_chosen):
        return lambda site, *rest: 1 / 0 if is_chosen(site) else work(site, *rest)

    utility = Utility(tmp_path, only=[])
    for name in "ab":
        utility.drop(f"net/{name}/1.csv", chlorine(every(60, 0, 2)))
    utility.drop("net/lab.csv", "Site,Date,E. coli (MPN/100mL)\nV,2025-01-01,3\nW,2025-01-01,4\n")
    with monkeypatch.context() as patch:
        patch.setattr(kpis, "daily_figures", failing(kpis.daily_figures, lambda site: site.name == "a"))
        patch.setattr(
            kpi_step, "_lab_counts", failing(kpi_step._lab_counts, lambda site: site.title == "net/V")
        )
        assert len(utility.run(START + 2 * DAY).problems) == 2
    query = "SELECT DISTINCT site FROM kpis WHERE kpi IN ('completeness', 'lab_results') ORDER BY site"
    assert utility.rows(query) == [("W",), ("b",)]
    assert not utility.run(START + 2 * DAY).problems
    assert len(utility.rows(query)) == 4
