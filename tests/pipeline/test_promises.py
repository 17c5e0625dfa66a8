"""No look-ahead, increments equal a rebuild, and people's work survives."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from clearwell.evaluation.outburst.demo import demo_files
from clearwell.support.durations import DAY, HOUR
from clearwell.tasks.finish.actions import submit
from tests.projects import (
    ALARMS,
    START,
    Utility,
    assert_same_results,
    day_by_day,
    eventful_site,
    further,
    hours,
    one_signal,
)

END = START + 10 * DAY
(WELLS,) = demo_files(1, END)


@pytest.fixture(scope="module")
def single_load(tmp_path_factory):
    utility = Utility(tmp_path_factory.mktemp("single"), timezone="UTC")
    utility.drop("net/a/all.csv", eventful_site())
    assert not utility.run(END).problems
    return utility


def test_the_events_are_found_and_explained(single_load):
    found = single_load.rows("SELECT DISTINCT detector, day::VARCHAR FROM alarms WHERE NOT shadow")
    assert {("events", "2025-01-06"), ("turbidity", "2025-01-08"), ("sensor_health", "2025-01-03")} <= set(
        found
    )
    ((severity, signals, observed, run),) = single_load.rows(
        "SELECT severity, signals, evidence->>'$[0].observed', run_id FROM alarms WHERE detector = 'turbidity' "
        "AND day = '2025-01-08'"
    )
    assert (severity, signals, observed, run) == (
        "alarm",
        ["Turbidity"],
        "6.0",
        single_load.one("SELECT min(run_id) FROM runs"),
    )
    assert single_load.one("SELECT bool_and(shadow) FROM alarms WHERE detector IN ('lpcf', 'mvnn')")


def test_a_second_run_changes_nothing(single_load):
    tables = [
        name
        for (name,) in single_load.rows(
            "SELECT schema_name || '.' || table_name FROM duckdb_tables() WHERE table_name != 'runs'"
        )
    ]
    before = {name: single_load.rows(f"FROM {name} ORDER BY ALL") for name in tables}
    run = single_load.run(END)
    assert {name: single_load.rows(f"FROM {name} ORDER BY ALL") for name in tables} == before
    assert run.counts["Scoring sites"] == run.counts["Models trained"] == 0


def test_night_by_night_equals_a_single_load_and_never_takes_back_an_alarm(single_load, tmp_path):
    utility = Utility(tmp_path)
    for number, day in enumerate(day_by_day(eventful_site())):
        utility.drop(f"net/a/{number}.csv", day)
        assert not utility.run(START + (number + 1) * DAY).problems
    assert_same_results(utility.results(), single_load.results())
    assert utility.one("SELECT count(*) FROM alarms WHERE state = 'retracted'") == 0


@pytest.mark.parametrize("seed", [0, *further(1, 2)])
def test_any_pieces_in_any_order_with_corrections_end_as_a_single_load(single_load, tmp_path, seed):
    rng, block, utility = (
        np.random.default_rng(seed),
        eventful_site(),
        Utility(tmp_path, files=[{"corrects": True}]),
    )
    cuts = [0, *sorted(rng.integers(1, len(block), 3)), len(block)]
    pieces = [block[max(0, a - rng.integers(20)) : b] for a, b in pairwise(cuts)]
    pieces += [one_signal(pieces[1], column) for column in range(1, 5)]
    pieces[1] = one_signal(pieces[1], 0)
    deliveries = [pieces[index] for index in rng.permutation(len(pieces))]
    wrong = rng.integers(len(deliveries) - 1)
    deliveries.insert(
        rng.integers(wrong + 1), replace(deliveries[wrong], values=deliveries[wrong].values * 1.4)
    )
    for number, piece in enumerate(deliveries):
        utility.drop(f"net/a/{number}.csv", piece)
        if rng.random() < 0.5:
            utility.run(END)
    utility.run(END)
    assert_same_results(utility.results(), single_load.results())


def test_lab_results_delivered_late_and_in_parts_equal_a_single_load(tmp_path):
    header, *lines = WELLS.text.splitlines(keepends=True)
    lines.sort(key=lambda line: line.split(",")[2])
    whole, parts = Utility(tmp_path / "whole"), Utility(tmp_path / "parts")
    whole.drop("wells/all.csv", WELLS.text)
    whole.run(END)
    late = lines[len(lines) * 3 // 4 :: 9]
    early = [line for line in lines if line not in late]
    for number, part in enumerate((early[: len(early) // 2], early[len(early) // 2 : -3], early[-3:], late)):
        parts.drop(f"wells/{number}.csv", header + "".join(part))
        assert not parts.run(END).problems
    assert_same_results(parts.results(), whole.results())
    assert {"outburst_svm", "outburst_mve"} <= set(
        whole.frame("FROM models WHERE status = 'active' AND NOT pooled")["detector"]
    )


def test_no_model_scores_what_it_was_trained_on(single_load):
    assert single_load.one("SELECT bool_and(trained_through < in_service_from) FROM models")
    assert single_load.one(
        "SELECT bool_and(trained_through < escalated_at) FROM alarms JOIN models USING (model_id)"
    )


def test_detect_gives_the_alarms_of_the_nightly_run(single_load, clearwell):
    for detector in ("events", "lpcf", "turbidity", "chlorine_decay", "sensor_health"):
        _, printed, _ = clearwell("detect", single_load.root / "inbox/net/a/all.csv", "--detector", detector)
        stored = single_load.rows(
            f"SELECT strftime(raised_at, '%Y-%m-%dT%H:%M:%SZ') FROM alarms WHERE detector = '{detector}' ORDER BY 1"
        )
        assert [(line.split(",")[2],) for line in printed.splitlines()[1:]] == stored


def test_peoples_work_follows_an_alarm_that_moves_and_outlives_one_that_is_retracted(tmp_path):
    utility, block = Utility(tmp_path, only=["turbidity"]), eventful_site()
    utility.drop("net/a/1.csv", block)
    utility.run()
    first = utility.one("SELECT alarm_id FROM alarms WHERE severity = 'alarm'")
    submit(utility.project, "ack", [first], "night shift", "", None, None)
    submit(utility.project, "label", [first], "night shift", "flushing", "operational", None)
    query = (
        f"SELECT alarm_id = '{first}', state, label FROM alarms WHERE severity = 'alarm' ORDER BY raised_at"
    )

    def correct(start, length, value):
        part = block[hours(block, 7 * 24 + start, length)]
        part.values[:, 1] = value
        utility.drop(f"net/a/{start}-{value}.csv", part)
        utility.run()

    correct(9.5, 0.5, 5)
    assert utility.rows(query) == [(False, "acknowledged", "operational"), (True, "retracted", "operational")]
    correct(9, 3, 0.2)
    assert [state for _, state, _ in utility.rows(query)] == ["retracted", "retracted"]
    correct(10, 1, 6)
    assert utility.rows(query)[1] == (True, "acknowledged", "operational")


def test_changing_a_detectors_settings_rescores_what_they_affect_and_nothing_else(tmp_path, monkeypatch):
    from clearwell.tasks.rescore.jobs import ScoringPlan

    changed = {
        "net": {
            "sites": {"b": {"detectors": {"sensor_health": {"zeroed_after": "2h"}, "lpcf": {"order": 4}}}}
        }
    }
    utility, fresh = Utility(tmp_path / "changed"), Utility(tmp_path / "fresh", networks=changed)
    for one in (utility, fresh):
        one.drop("net/a/1.csv", eventful_site(1))
        one.drop("net/b/1.csv", eventful_site(2))
        one.run()
    scored, score = [], ScoringPlan.score
    monkeypatch.setattr(
        ScoringPlan, "score", lambda p: scored.append((p.track.site.name, p.track.detector.name)) or score(p)
    )
    utility.configure(networks=changed)
    assert utility.run().counts["Models trained"] == 0
    assert sorted(scored) == [("b", "lpcf"), ("b", "sensor_health")]
    assert_same_results(utility.results(), fresh.results())


def test_a_detector_that_is_switched_off_has_its_alarms_retracted(tmp_path):
    utility = Utility(tmp_path, only=["turbidity"])
    utility.drop("net/a/1.csv", eventful_site())
    utility.run()
    before = utility.rows(ALARMS)
    Utility(tmp_path, only=[]).run()
    assert utility.one("SELECT DISTINCT state FROM alarms") == "retracted"
    Utility(tmp_path, only=["turbidity"]).run()
    assert utility.rows(ALARMS) == before


def test_data_after_a_long_silence_equals_a_single_load(tmp_path):
    first = eventful_site()[: -2 * 96 - 52]  # Ends in the middle of an alarm.
    second = replace(eventful_site(2), times=eventful_site(2).times + 40 * DAY)
    whole, parts = Utility(tmp_path / "whole"), Utility(tmp_path / "parts")
    for number, block in enumerate((first, second)):
        whole.drop(f"net/a/{number}.csv", block)
        parts.drop(f"net/a/{number}.csv", block)
        parts.run(START + 60 * DAY)
    whole.run(START + 60 * DAY)
    assert_same_results(parts.results(), whole.results())
    assert whole.one("SELECT count(*) FROM alarms WHERE ended_at IS NULL") == 1


def test_score_from_lets_older_data_only_train(single_load, tmp_path):
    utility = Utility(tmp_path, score_from="2025-01-08")
    utility.drop("net/a/all.csv", eventful_site())
    utility.run(END)
    assert utility.one("SELECT epoch(min(time)) FROM scores") == START + 7 * DAY
    assert utility.one("SELECT epoch(min(trained_from)) FROM models") == START
    assert (
        utility.one("SELECT epoch(min(raised_at)) FROM alarms WHERE NOT shadow")
        == START + 7 * DAY + 10 * HOUR
    )
