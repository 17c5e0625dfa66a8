from dataclasses import replace

import numpy as np

from clearwell.detectors.registry import DETECTORS, make_detector
from clearwell.evaluation.network import simulate_site
from clearwell.support.durations import DAY, HOUR
from tests.detectors.conformance import Conformance
from tests.projects import START, Utility, alarms_of, eventful_site, hours, table_of
from tests.shared_data import real


def faulty():
    block = simulate_site(1, 12)
    block.values[hours(block, 150, 20), 3] = 480
    block.values[hours(block, 180, 30), 0] = 0
    block.values[hours(block, 230, 10), 2] = np.nan
    return block


class TestSensorHealth(Conformance):
    def case(self):
        return make_detector("sensor_health"), faulty(), ()


def test_the_registry_names_each_detector_as_it_names_itself():
    assert [make_detector(name).name for name in DETECTORS] == list(DETECTORS)
    shadows = {name for name in DETECTORS if make_detector(name).settings.shadow}
    assert shadows == {"lpcf", "mvnn", "outburst_energy", "outburst_svm", "outburst_mve"}


def test_one_alarm_for_each_episode():
    alarms = sorted(alarms_of("sensor_health", faulty()), key=lambda alarm: alarm.raised_at)
    assert [
        (a.signals, round((a.raised_at - START) / HOUR), round((a.ended_at - START) / HOUR)) for a in alarms
    ] == [
        (["Conductivity"], 156, 170),
        (["Chlorine"], 181, 210),
        (["pH"], 233, 240),
    ]


def test_a_coarse_sensor_that_rests_for_hours_is_not_stuck():
    block = simulate_site(1, 30)
    assert not alarms_of("sensor_health", replace(block, values=block.values.round(2)))


def test_silence_and_overdue_wells_are_judged_as_of_a_stated_time(tmp_path):
    utility = Utility(tmp_path, only=["sensor_health"])
    utility.drop("net/a/a.csv", simulate_site(1, 3))
    utility.drop("net/w.csv", "Site,Date,E. coli (MPN/100mL)\nW,2025-01-01,<1\n")
    for days, silent in ((3.5, []), (5, ["a"]), (200, ["W", "a"])):
        utility.run(int(START + days * DAY))
        assert [
            site for (site,) in utility.rows("SELECT site FROM alarms WHERE state = 'open' ORDER BY site")
        ] == silent


def test_declared_maintenance_raises_no_alarms(tmp_path):
    periods = [
        ("2025-01-03T02:00", "2025-01-03T09:00"),
        ("2025-01-06T21:00", "2025-01-07T03:00"),
        ("2025-01-08T09:00", "2025-01-08T12:00"),
    ]
    utility = Utility(tmp_path, maintenance=[{"start": start, "end": end} for start, end in periods])
    utility.drop("net/a/a.csv", eventful_site())
    utility.run(START + 10 * DAY)
    assert utility.rows("SELECT detector, message FROM alarms WHERE NOT shadow") == []


def test_a_suspect_reading_is_scored_and_the_alarm_mentions_the_doubt(tmp_path):
    utility, block = Utility(tmp_path, only=["turbidity"]), simulate_site(1, 1)
    block.values[100, 1] = 400
    utility.drop("net/a/a.csv", block)
    utility.run(START + DAY)
    assert utility.one("SELECT flag FROM readings WHERE value = 400") == 3
    assert "suspect" in utility.one("SELECT message FROM alarms WHERE severity = 'alarm'")


def test_station_bs_weeks_of_zero_chlorine_are_remarked(clearwell):
    rows = table_of(
        clearwell("detect", real("canary/Tutorial_Station_B.csv"), "--detector", "sensor_health")[1]
    )
    zeroed = [row for row in rows if row["signals"] == "B_CL2_VAL" and "exactly zero" in row["message"]]
    assert 1 <= len(zeroed) <= 3
    assert max(
        np.datetime64(r["ended_at"][:-1]) - np.datetime64(r["raised_at"][:-1]) for r in zeroed
    ) > np.timedelta64(20, "D")
