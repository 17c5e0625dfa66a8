"""Dangers that must raise an alarm, and must keep the page from being green."""

import shutil

import pytest

from clearwell.evaluation.network import simulate_site
from tests.projects import day, hours, samples, sensors, watched_utility

UNWATCHED = "SELECT signal, reason FROM coverage WHERE blind_spot ORDER BY ALL"


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    utility = watched_utility(tmp_path_factory.mktemp("healthy"), notify=[])
    utility.drop("net/a/0.csv", sensors(0, 3))
    utility.drop("net/lab.csv", samples(("W", 1, "<1")))
    utility.run(day(3))
    assert utility.green
    return utility.root


@pytest.fixture
def utility(healthy, hook, tmp_path):
    return watched_utility(shutil.copytree(healthy, tmp_path / "p"))


def test_coverage_has_every_signal_and_status_sums_it_up(utility, clearwell):
    assert utility.rows("SELECT site, signal, watched, reason FROM coverage ORDER BY ALL") == [
        ("W", "E. coli", True, None),
        ("a", "Chlorine", True, None),
        ("a", "Pressure", False, "no detector"),
        ("a", "Turbidity", True, None),
    ]
    utility.drop("net/a/1.csv", sensors(3, 1, AIT_9=1))
    utility.run(day(4))
    out = clearwell("status", utility.root)[1]
    assert all(
        words in out for words in ("3 of 5 signals", "No parameter: AIT_9 at a", "kept with no parameter")
    )
    assert (utility.green, "kept with no parameter" in utility.page) == (False, True)
    utility.configure(signals={"AIT_9": {"role": "operational"}})
    utility.run(day(4))
    assert utility.green


def test_labelled_flushes_do_not_blind_the_events_detector(hook, tmp_path):
    utility, block = watched_utility(tmp_path, only=["events", "turbidity"]), simulate_site(1, 20, 900)
    for flush in range(3, 13, 2):
        block.values[hours(block, flush * 24, 2), 1] += 8
    block.values[hours(block, 18 * 24, 3)] += [-0.35, 0, -0.1, 25, 1.2]
    utility.drop("net/a/0.csv", block[hours(block, 0, 13 * 24)])
    utility.run(day(13))
    utility.act("label", *utility.frame("FROM incidents")["incident_id"], label="operational")
    hook.take()
    utility.drop("net/a/1.csv", block[hours(block, 13 * 24, 999)])
    utility.run(day(20))
    assert (
        utility.one("SELECT max(threshold) FROM scores WHERE time > '2025-01-14' AND detector = 'events'") < 4
    )
    assert any("TOC" in text for text in hook.take())


@pytest.mark.parametrize(
    ("columns", "silent"),
    [
        ({"Chlorine": "", "Turbidity": ""}, ["Chlorine", "Turbidity"]),
        ({"Chlorine": None, "Turbidity": None, "AIT_204": 0.8, "AIT_205": 0.2}, ["Chlorine", "Turbidity"]),
        ({"Chlorine": None, "Turbidity": None, "Pressure": None, "AIT_204": 0.8}, ["Chlorine", "Turbidity"]),
        ({"Chlorine": ""}, ["Chlorine"]),
    ],
)
@pytest.mark.parametrize("first_day", [3, 30])
def test_a_lost_disinfectant_reading_is_an_alert(utility, hook, columns, silent, first_day):
    utility.drop("net/a/1.csv", sensors(first_day, 1, **columns))
    utility.run(day(first_day + 1))
    assert any(
        text.startswith("ALERT at a") and "no other disinfectant reading" in text for text in hook.take()
    )
    assert [signal for signal, reason in utility.rows(UNWATCHED) if reason == "silent"] == silent
    utility.acknowledge_all()
    assert not utility.green


def test_a_replaced_probe_is_an_advisory_until_it_is_seen_and_its_successor_is_watched(utility, hook):
    new = {"Chlorine": None, "Free chlorine": 0.8}
    utility.drop("net/a/1.csv", sensors(3, 1, **new))
    utility.run(day(4))
    assert [text[:13] for text in hook.take()] == ["ADVISORY at a"]
    utility.acknowledge_all()
    utility.drop("net/a/2.csv", sensors(4, 40, **new))
    utility.run(day(44))
    assert (hook.take(), utility.green) == ([], True)
    assert utility.one("SELECT reason FROM coverage WHERE signal = 'Chlorine'") == "retired"
    utility.drop("net/a/3.csv", sensors(44, 1, Chlorine=None))
    utility.run(day(45))
    (text,) = hook.take()
    assert text.startswith("ALERT at a (net)\nFree chlorine has sent nothing")


def test_a_signal_with_files_of_its_own_is_not_lost_until_they_are_late(hook, tmp_path):
    utility = watched_utility(tmp_path)
    utility.drop("net/a/analyser.csv", sensors(0, 3, Pressure=None))
    for until, heard in ((3.5, False), (4, False), (4.5, True)):
        utility.drop("net/a/logger.csv", sensors(0, until, Chlorine=None, Turbidity=None))
        utility.run(day(until))
        assert (any("disinfectant" in text for text in hook.take()), utility.green) == (heard, not heard)


def test_maintenance_with_a_mistyped_year_is_announced_and_shown(utility, hook):
    period = {"start": "2025-01-04T08:00", "end": "2035-01-04T12:00"}
    utility.configure(networks={"net": {"sites": {"a": {"maintenance": [period]}}}})
    utility.drop("net/a/1.csv", sensors(3, 2, Chlorine=lambda hour: 0.8 * (hour < 90)))
    utility.run(day(5))
    (text,) = hook.take()
    assert "mutes every sensor alarm here" in text
    utility.acknowledge_all()
    utility.run(day(9))
    assert (utility.rows(UNWATCHED), utility.green) == (
        [("Chlorine", "muted"), ("Turbidity", "muted")],
        False,
    )
    period["end"] = "2025-01-04T12:00"
    utility.configure()
    utility.run(day(9))
    told = " ".join(hook.take())
    assert all(words in told for words in ("under 0.2", "no readings", "Withdrawn"))


def test_short_maintenance_is_shown_and_sends_nothing(utility, hook):
    utility.configure(maintenance=[{"start": "2025-01-03T20:00", "end": "2025-01-04T12:00"}])
    utility.run(day(3))
    assert (hook.take(), utility.green, len(utility.rows(UNWATCHED))) == ([], False, 2)
    # It is over, but every reading since it began was muted.
    utility.run(day(3.6))
    assert utility.rows(UNWATCHED) == [("Chlorine", "muted"), ("Turbidity", "muted")]
    utility.drop("net/a/1.csv", sensors(3, 1))
    utility.run(day(4))
    assert utility.green


@pytest.mark.parametrize("site", ["W", "New well"])
def test_a_refused_organism_result_is_heard_of_and_stands_until_it_is_mended(utility, hook, site):
    header = "Site,Date,E. coli (MPN/100mL)\nV,2025-01-03,<1\n"
    utility.drop("net/late.csv", f"{header}{site},2025-01-03,2OO\n")
    (problem,) = utility.run(day(3)).problems
    (text,) = hook.take()
    assert all(words in said for words in (site, "2OO", "late.csv, line 3") for said in (problem, text))
    assert (utility.run(day(3)).problems, hook.take(), utility.green) == ([], [], False)
    utility.drop("net/late.csv", f"{header}{site},2025-01-03,>200\n")
    utility.run(day(3))
    assert [text.partition(" at ")[0] for text in hook.take()] == ["ALARM", "Withdrawn: ALERT"]


def test_a_labs_blank_is_no_refused_result(utility, hook):
    utility.drop(
        "net/qc.csv", "Site,Date,Parameter,Result,Unit,Status\nW,2025-01-03,E. coli,0,MPN/100mL,Field blank\n"
    )
    assert (utility.run(day(3)).problems, hook.take()) == ([], [])
    assert utility.one("SELECT count(*) FROM quarantine") == 1


def test_results_for_an_unwatched_organism_do_not_keep_a_well_from_being_overdue(utility, hook):
    utility.drop("net/coliforms.csv", "Site,Date,Total coliforms\nW,2025-04-01,<1\n")
    utility.run(day(110))
    assert any("at W" in text and "overdue" in text for text in hook.take())


@pytest.mark.parametrize("column", ["Result (MPN/100mL)", "Colilert MPN"])
def test_a_count_under_an_unknown_name_is_heard_of_and_judged_once_it_is_named(utility, hook, column):
    utility.drop("net/new.csv", f"Site,Date,{column}\nW,2025-01-03,250\nW,2025-01-04,0\n")
    utility.run(day(3))
    assert (["count of bacteria" in text for text in hook.take()], utility.green) == ([True], False)
    utility.configure(files=[{"match": "new.csv", "columns": {column: {"parameter": "e_coli"}}}])
    utility.run(day(30))
    assert any("E. coli 250" in text for text in hook.take())


def test_a_column_that_has_never_had_a_value_is_a_blind_spot(utility):
    utility.drop("net/b/0.csv", sensors(0, 3, Chlorine="").replace('""', "Comm Fail"))
    utility.run(day(3))
    assert (utility.rows(UNWATCHED), utility.green) == ([("Chlorine", "silent")], False)
    utility.drop("net/b/1.csv", sensors(2, 1))
    utility.run(day(3))
    assert utility.green


def test_slips_in_a_recipient_show_on_a_quiet_night(utility):
    utility.configure(notify=[{"name": "duty", "url_env": "UNSET", "networks": ["NET", "nett"]}])
    run = utility.run(day(3))
    assert run.problems == ["duty can't be told of anything: UNSET is not set."]
    assert "`notify` names networks that have no data: nett." in run.notes


def test_overwritten_readings_are_shown(utility):
    utility.drop("net/a/1.csv", sensors(2, 0.25, Turbidity=lambda hour: 0.25 + hour % 2 / 100))
    utility.run(day(3))
    assert "12 earlier values (from 0.19 to 0.209) were replaced" in utility.page


def test_earlier_results_are_judged_when_a_later_file_names_their_organism(utility, hook):
    utility.configure(files=[{"match": "named.csv", "columns": {"Count": {"parameter": "e_coli"}}}])
    for name, row, as_of in (("unnamed", "2025-01-03,250", 3), ("named", "2025-01-30,0", 30)):
        utility.drop(f"net/{name}.csv", f"Site,Date,Count (MPN/100mL)\nW,{row}\n")
        utility.run(day(as_of))
    assert any("E. coli 250" in text for text in hook.take())


def test_an_archives_many_old_refusals_are_history(utility, hook):
    utility.drop(
        "net/archive.csv", samples(*(("Old", -500 - n, "leaked" if n < 9 else 0) for n in range(30)))
    )
    assert (utility.run(day(3)).problems, hook.take()) == ([], [])
    assert utility.one("SELECT count(*) FROM alarms WHERE message LIKE '%leaked%'") == 9
