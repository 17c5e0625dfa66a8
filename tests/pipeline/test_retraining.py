"""The wells' risk, forward records and slow changes, through real runs."""

import shutil

import polars as pl
import pytest

from clearwell.detectors.events.detector import Events
from clearwell.detectors.risk.detector import OutburstRisk
from clearwell.evaluation.network import simulate_site
from clearwell.support.durations import HOUR
from tests.beaches import LIMIT, beaches, rain_csv, samples_csv
from tests.projects import Utility, assert_same_results, day, ramped, sensors, watched_utility

SAMPLES, RAIN = beaches(2, 500, count=4)
BEACHES = {
    "only": ["outburst_risk", "outburst_energy"],
    "timezone": "Australia/Sydney",
    "limits": {"enterococci": {"max": LIMIT}},
    "detectors": {"outburst_risk": {"extra_samples_per_week": 2}, "outburst_energy": {"limit": LIMIT}},
    "networks": {"net": {"sites": {f"Beach {number}": {"rain_gauge": "Hill"} for number in range(4)}}},
}


def all_of(utility):
    tables = {name: utility.frame(f"FROM {name} ORDER BY ALL") for name in ("model_records", "site_risks")}
    tracks = utility.frame(
        "SELECT site, detector, signal, status, message, skill, drift FROM tracks ORDER BY ALL"
    )
    return utility.results() | tables | {"tracks": tracks}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    utility = Utility(tmp_path_factory.mktemp("beaches"), **BEACHES)
    utility.drop("net/lab.csv", samples_csv(SAMPLES))
    utility.drop("net/Hill/rain.csv", rain_csv(RAIN))
    utility.drop("net/Far/rain.csv", rain_csv(RAIN.with_columns(mm=0.0)))
    assert not utility.run(day(500)).problems
    return utility


def test_every_midnight_at_the_site_has_a_probability_and_the_likeliest_sites_are_listed(whole, clearwell):
    local = "timezone('Australia/Sydney', time)"
    assert whole.rows(
        f"""SELECT count(*), min({local})::VARCHAR, max({local})::VARCHAR, max({local}::TIME)::VARCHAR,
        min(score) > 0 AND max(score) < 1 FROM scores WHERE detector = 'outburst_risk' AND site = 'Beach 0'"""
    ) == [(499, "2025-01-03 00:00:00", "2026-05-16 00:00:00", "00:00:00", True)]
    ranked = whole.rows("SELECT site, sample_next, risk_rank FROM site_risks ORDER BY risk DESC")
    assert [row[1:] for row in ranked] == [(True, 1), (True, 2), (False, 3), (False, 4)]
    listed = whole.page.partition('id="sample-next"')[2].partition("</table>")[0]
    assert [site in listed for site, *_ in ranked] == [True, True, False, False]
    assert f"net/{ranked[0][0]}: " in clearwell("status", whole.root)[1]
    assert not whole.one("SELECT count(*) FROM alarms WHERE detector = 'outburst_risk'")


def test_the_record_is_of_the_scores_that_were_given(whole):
    recorded, since, until = whole.rows(
        """SELECT sum(missed + false_alarms), epoch(min(period_start)), epoch(max(period_end)) FROM model_records
        WHERE detector = 'outburst_risk' AND stage = 'service' AND site = 'Beach 3'"""
    )[0]
    given = whole.one(
        f"""SELECT sum((score - (value > {LIMIT})::INT) ** 2) FROM scores JOIN lab_results USING (site, time)
        WHERE detector = 'outburst_risk' AND site = 'Beach 3' AND epoch(time) BETWEEN {since} AND {until}"""
    )
    assert recorded == pytest.approx(given, rel=0.01)
    assert not whole.one(
        "SELECT count(*) FROM model_records JOIN models USING (model_id) WHERE period_start <= trained_through"
    )
    assert (
        whole.one("SELECT skill FROM tracks WHERE detector = 'outburst_risk' AND site = 'Beach 3'") == "good"
    )


def test_risks_delivered_late_and_in_parts_equal_a_single_load(whole, tmp_path, monkeypatch):
    utility, early, late = Utility(tmp_path, **BEACHES), pl.col("day") < 400, pl.col("site") == "Beach 1"
    utility.drop("net/1.csv", samples_csv(SAMPLES.filter(early & ~late)))
    utility.drop("net/Hill/1.csv", rain_csv(RAIN[:300]))
    utility.drop("net/Far/rain.csv", rain_csv(RAIN.with_columns(mm=0.0)))
    assert any(note.startswith("Yesterday's rain hasn't come") for note in utility.run(day(400)).notes)
    assert "Yesterday's rain isn't known" in utility.one("SELECT min(reasons) FROM site_risks")
    utility.drop("net/2.csv", samples_csv(SAMPLES.filter(early & late)))
    utility.drop("net/Hill/2.csv", rain_csv(RAIN[300:]))
    with monkeypatch.context() as patch:
        patch.setattr(OutburstRisk, "explain", lambda *arguments: 1 / 0)
        assert utility.run(day(420)).problems[0].startswith("outburst_risk failed at net")
    assert not utility.rows("FROM site_risks")
    utility.run(day(420))
    utility.drop("net/3.csv", samples_csv(SAMPLES.filter(~early)))
    assert utility.run(day(500)).counts["Models trained"] <= 6
    assert_same_results(all_of(utility), all_of(whole))

    utility.configure(networks={})
    assert any("net has several rain gauges" in note for note in utility.run(day(500)).notes)
    utility.configure(networks=BEACHES["networks"])
    utility.change("sites", "rename", "net/Hill", "Tower")
    best = utility.one("SELECT site FROM site_risks WHERE risk_rank = 1")
    utility.change("sites", "retire", f"net/{best}")
    assert not utility.run(day(500)).counts["Models trained"]
    assert utility.results()["scores"].equals(whole.results()["scores"])
    assert utility.rows(f"SELECT count(*), bool_or(site = '{best}') FROM site_risks WHERE sample_next") == [
        (2, False)
    ]


def test_sensors_at_a_well_feed_its_risk_and_a_misspelt_gauge_is_remarked_on(tmp_path):
    utility = Utility(
        tmp_path, only=["outburst_risk"], networks={"net": {"sites": {"V": {"rain_gauge": "Hil"}}}}
    )
    utility.drop("net/lab.csv", "Site,Date,E. coli\nW,2025-01-02,Absent\nV,2025-01-02,Absent\n")
    stormy = {
        "Turbidity": lambda hour: 9 if hour > 220 else 0.3,
        "Rain (in)": lambda hour: 0.05 * (hour >= 216),
    }
    utility.drop("net/W/a.csv", sensors(0, 10, Chlorine=None, **stormy))
    run = utility.run(day(10))
    reasons = utility.one("SELECT reasons FROM site_risks WHERE risk_rank = 1 AND site = 'W'")
    assert "rain (61 mm yesterday" in reasons and "high turbidity" in reasons
    assert any("`rain_gauge` names" in note and "net/Hil." in note for note in run.notes)


def test_a_slow_contamination_is_sent_and_not_learnt_whether_it_comes_in_parts_or_whole(tmp_path, hook):
    # Chlorine rises harmlessly, which brings a retraining forward. Then TOC creeps up.
    block = ramped(ramped(simulate_site(3, 100, HOUR), 29, 30, {0: 0.4}), 50, 99, {4: 2.2})
    settings = {"detectors": {"events": {"false_alarms_per_week": 0.01}}}
    utility, rebuilt = (
        watched_utility(tmp_path / "a", ["events"], **settings),
        Utility(tmp_path / "b", ["events"], **settings),
    )
    for first, stop in ((0, 36), (36, 50), (50, 70), (70, 100)):
        hook.take()
        utility.drop(f"net/a/{first}.csv", block[(block.times >= day(first)) & (block.times < day(stop))])
        run = utility.run(day(stop))
        if stop == 36:
            assert "events has inputs that have drifted at net/a" in " ".join(run.notes)
            assert "Chlorine is at 1.2" in utility.page.partition('id="drift"')[2]
        if stop == 70:
            assert any("A lasting change: TOC rose to" in text for text in hook.take())
            assert utility.rows("SELECT severity FROM alarms WHERE message LIKE 'A lasting%'") == [
                ("advisory",)
            ]
            acknowledged = Utility(shutil.copytree(utility.root, tmp_path / "c"), ["events"], **settings)
            acknowledged.acknowledge_all()
            assert "1 known and still going on" in acknowledged.page
    assert any("ALERT" in text and "A lasting change" in text for text in hook.take())
    served = (
        "SELECT list((epoch(in_service_from) - 1735689600) // 86400 ORDER BY in_service_from) FROM models"
    )
    assert utility.rows(served) == [([2, 4, 7, 14, 28, 42, 56],)]
    rebuilt.drop("net/a/all.csv", block)
    rebuilt.run(day(100))
    assert_same_results(all_of(utility), all_of(rebuilt))

    utility.acknowledge_all()
    assert not utility.green and "the lasting change in TOC" in utility.one("SELECT max(message) FROM tracks")
    utility.act(
        "label",
        utility.one("SELECT alarm_id FROM alarms WHERE message LIKE 'A lasting%'"),
        label="operational",
    )
    assert utility.run(day(100)).counts["Models trained"] == 1 and utility.green


def test_a_model_with_no_skill_is_named(tmp_path, monkeypatch, clearwell):
    monkeypatch.setattr("clearwell.detectors.events.calibration.threshold_for", lambda *arguments: 900.0)
    utility = Utility(tmp_path, only=[Events.name])
    utility.drop("net/a/a.csv", simulate_site(3, 30, HOUR))
    assert "The model of events has shown no skill at net/a. See Models." in utility.run(day(30)).notes
    assert "on unseen data it missed 2" in clearwell("status", tmp_path)[1]
    assert "▲ None" in utility.page.partition('id="records"')[2]
