"""Withdrawing, renaming, merging and retiring, and undoing each."""

import shutil

import pytest

from tests.projects import (
    Utility,
    assert_same_results,
    day,
    further,
    samples,
    sensors,
    table_of,
    watched_utility,
)

LIVE = (
    "SELECT site, detector, state, label FROM alarms WHERE state != 'retracted' AND NOT shadow ORDER BY ALL"
)
READINGS = "SELECT site, signal, time, value FROM readings ORDER BY ALL"


def flushed(first_day, days, **columns):
    """Sensors with high turbidity on the morning of their second day."""

    def turbidity(hour):
        return 9 if hour - 24 * first_day in (30, 30.5) else 0.2 + hour % 2 / 100

    return sensors(first_day, days, Turbidity=turbidity, **columns)


def handled(utility, as_of, hook):
    """Runs, then acknowledges and labels all that is open. Returns the alarms."""
    utility.run(day(as_of))
    incidents = utility.frame("FROM needs_attention")["incident_id"]
    utility.act("ack", *incidents)
    utility.act("label", *incidents, label="real")
    hook.take()
    return utility.rows(LIVE)


@pytest.fixture
def utility(tmp_path, hook):
    return watched_utility(tmp_path / "p")


def test_withdrawing_brings_back_what_was_replaced_and_tells_of_it(utility, hook, clearwell):
    right = samples(("W", 2, 240))
    utility.drop("net/right.csv", right)
    utility.drop("net/wrong.csv", right.replace(",240\n", ",<1\n"))
    utility.run(day(3))
    assert not hook.take()
    utility.change("files", "withdraw", "net/wrong.csv", "--by", "Lab", "--note", "mistyped")
    assert "240" in hook.take()[0]
    utility.drop("net/wrong again.csv", right.replace(",240\n", ",<1\n"))
    assert not utility.run(day(3), reload=True).counts["Files loaded"]
    assert utility.rows("SELECT value FROM lab_results") == [(240,)]
    listed = table_of(clearwell("files", "list", "--project", utility.root, "--format", "csv")[1])
    assert [row["status"] for row in listed] == ["loaded", "withdrawn"]
    assert (
        "already withdrawn" in clearwell("files", "withdraw", "net/wrong.csv", "--project", utility.root)[2]
    )
    utility.change("changes", "undo", 1, "--by", "Chief")
    assert utility.rows("SELECT value, censored FROM lab_results") == [(1, "<")]
    assert utility.rows("SELECT action, changed_by, note, undone_by FROM changes") == [
        ("withdraw", "Lab", "mistyped", "Chief")
    ]


def test_withdrawing_leaves_a_like_file_whose_name_is_another_site(utility):
    utility.configure(files=[{"site": "{file}"}])
    for well in ("W1", "W2"):
        utility.drop(f"net/{well}.csv", "Date,E. coli\n2025-01-02,Present\n")
    utility.load()
    utility.change("files", "withdraw", "net/W1.csv")
    assert utility.rows("SELECT site FROM lab_results") == [("W2",)]


def test_withdrawing_takes_only_the_latest_version_and_leaves_what_other_files_have_too(utility):
    utility.drop("net/a/latest.csv", sensors(0, 1))
    utility.load()
    utility.drop("net/a/latest.csv", sensors(1, 2))
    utility.drop("net/a/other.csv", sensors(2, 1))
    utility.load()
    utility.change("files", "withdraw", "inbox/net/a/latest.csv")
    assert utility.rows("SELECT day(time), count(*) FROM readings GROUP BY 1 ORDER BY 1") == [
        (1, 144),
        (3, 144),
    ]


@pytest.mark.parametrize("copies", [True, *further(False)], ids=["with copies", "without"])
def test_a_renamed_site_keeps_its_history_models_settings_and_peoples_work(utility, hook, copies):
    utility.configure(networks={"net": {"sites": {"a": {"timezone": "Asia/Tokyo"}}}})
    utility.drop("net/a/1.csv", flushed(0, 8))
    utility.drop("known.csv", "site,start,end,label\na,2025-01-01T20:00,2025-01-01T22:00,normal\n", "labels")
    handled(utility, 8, hook)
    utility.run(day(8))
    before = utility.results()
    assert len(before["models"]) and len(before["alarms"])
    if not copies:
        shutil.rmtree(utility.project.copies)
    utility.change("sites", "rename", "net/a", "net/Mill/2")
    after = utility.results()
    assert {site for frame in after.values() for site in frame["site"]} == {"Mill/2"}
    assert_same_results(
        *({name: frame.drop("site") for name, frame in one.items()} for one in (after, before))
    )
    assert utility.rows("SELECT site, hour(start_time) FROM labels") == [("Mill/2", 11)]
    utility.drop("net/a/2.csv", sensors(8, 2))
    run = utility.run(day(10))
    assert (run.problems, hook.take(), utility.green) == ([], [], True)
    assert utility.rows("SELECT site, timezone FROM sites") == [("Mill/2", "Asia/Tokyo")]
    utility.change("changes", "undo", 1)
    assert (utility.rows(LIVE), hook.take()) == ([("a", "turbidity", "acknowledged", "real")], [])
    assert utility.rows("SELECT site, count(*) FROM readings GROUP BY 1") == [("a", 1440)]


@pytest.mark.parametrize("overlap", [*further(0), 3], ids=["one after the other", "loaded twice"])
def test_merged_sites_equal_one_site_and_can_be_parted_again(utility, hook, tmp_path, overlap):
    utility.drop("net/old/1.csv", flushed(0, 3))
    utility.drop("net/new/2.csv", flushed(3, 3))
    if overlap:
        utility.drop("net/new/1.csv", flushed(0, 3))
    alarms, readings = handled(utility, 6, hook), utility.rows(READINGS)
    utility.change("sites", "rename", "net/old", "new")
    assert utility.rows(LIVE) == [("new", "turbidity", "acknowledged", "real")] * 2
    assert not [text for text in hook.take() if "no readings" not in text]
    one = watched_utility(tmp_path / "one")
    one.drop("net/new/1.csv", flushed(0, 3))
    one.drop("net/new/2.csv", flushed(3, 3))
    one.run(day(6))
    assert_same_results(utility.results(), {"readings": one.results()["readings"]})
    health = "FROM scores WHERE detector = 'sensor_health' ORDER BY ALL"
    assert utility.rows(health) == one.rows(health)
    utility.change("changes", "undo", 1)
    assert (utility.rows(READINGS), utility.rows(LIVE)) == (readings, alarms)


@pytest.mark.parametrize("folder_first", [False, True])
def test_renaming_a_sites_folder_too_undoes_no_correction(utility, hook, folder_first):
    header = "Date,Sample ID,E. coli\n"
    utility.drop("net/a/preliminary.csv", header + "2025-01-03,S1,<1\n")
    for row in ("2025-01-03,S1,40\n", "2025-01-02,S0,2\n"):
        utility.drop("net/a/latest.csv", header + row)
        utility.run(day(4))
    (utility.root / "inbox/net/a").rename(utility.root / "inbox/net/b")
    if folder_first:
        utility.run(day(4))
    utility.change("sites", "rename", "net/a", "b")
    assert not utility.run(day(4)).counts["Files loaded"]
    assert utility.rows("SELECT site, value FROM lab_results ORDER BY time") == [("b", 2), ("b", 40)]
    utility.change("files", "withdraw", "net/b/latest.csv")
    assert utility.rows("SELECT value FROM lab_results") == [(40,)]


def test_undoing_repeats_no_alarm_but_one_that_was_called_off(utility, hook):
    utility.drop("net/1.csv", samples(("V", 2, "<1")))
    utility.drop("net/2.csv", samples(("W", 2, 40)))
    utility.run(day(3))
    hook.take()
    utility.change("sites", "rename", "net/W", "V")
    utility.change("changes", "undo", 1)
    assert not hook.take()
    utility.acknowledge_all()
    utility.change("files", "withdraw", "net/2.csv")
    utility.change("changes", "undo", 2)
    utility.run(day(3))
    assert [text.partition(" at W")[0] for text in hook.take()] == ["Withdrawn: ALARM", "ALARM"]


def test_a_replaced_probes_signals_become_one(utility, hook):
    utility.configure(signals={"Turbidity": {"valid_range": [0, 50]}})
    utility.drop("net/a/1.csv", flushed(0, 3))
    utility.drop("net/a/2.csv", flushed(3, 3).replace("Turbidity", "Turb 2"))
    handled(utility, 6, hook)
    utility.change("signals", "rename", "net/a/Turb 2", "net/a/turbidity")
    utility.change("signals", "rename", "net/a/Turbidity", "Outlet")
    assert utility.rows(LIVE) == [("a", "turbidity", "acknowledged", "real")] * 2
    utility.drop("net/a/3.csv", sensors(6, 1, Turbidity=None, **{"Turb 2": 0.2}))
    utility.run(day(7))
    turbidity = "SELECT signal, count(*) FROM readings WHERE parameter = 'turbidity' GROUP BY 1 ORDER BY 1"
    assert (utility.rows(turbidity), utility.green) == ([("Outlet", 336)], True)
    for number in (2, 1):
        utility.change("changes", "undo", number)
    assert utility.rows(turbidity) == [("Turb 2", 192), ("Turbidity", 144)]
    assert (
        utility.one("SELECT DISTINCT state FROM alarms WHERE detector = 'turbidity' AND state != 'retracted'")
        == "acknowledged"
    )


def test_retiring_ends_the_silence_but_hides_no_finding_and_no_later_data(utility, hook):
    utility.drop("net/a/1.csv", sensors(0, 6))
    utility.drop(
        "net/closed/1.csv", sensors(0, 3, Chlorine=lambda hour: 0.8 + hour % 2 / 100 if hour < 66 else 0.05)
    )
    utility.run(day(6))
    hook.take()
    utility.change("sites", "retire", "net/closed")
    assert utility.rows("SELECT DISTINCT reason, blind_spot FROM coverage WHERE site = 'closed'") == [
        ("retired", False)
    ]
    assert (utility.rows(LIVE), hook.take()) == ([("closed", "chlorine_decay", "open", None)], [])
    utility.acknowledge_all()
    utility.drop("net/a/2.csv", sensors(6, 10))
    utility.run(day(16))
    assert (utility.green, hook.take()) == (True, [])
    assert utility.one("SELECT min(value) FROM kpis WHERE kpi = 'completeness'") == 1
    utility.change("changes", "undo", 1)
    assert any("no readings" in text for text in hook.take())
    utility.change("sites", "retire", "net/closed")
    utility.drop("net/closed/2.csv", sensors(15.5, 0.5, Turbidity=40))
    notes = " ".join(utility.run(day(16)).notes)
    assert "net/closed was retired, but newer values have come" in notes
    assert any("40" in text for text in hook.take())


def test_a_retired_signal_is_no_longer_missed_and_the_others_still_are(utility, hook):
    utility.drop("net/a/1.csv", sensors(0, 3))
    utility.drop("net/a/2.csv", sensors(3, 3, Turbidity=None))
    utility.run(day(6))
    assert not utility.green
    utility.change("signals", "retire", "net/a/Turbidity")
    assert (utility.green, utility.one("SELECT min(value) FROM kpis WHERE kpi = 'completeness'")) == (True, 1)
    hook.take()
    utility.drop("net/a/3.csv", sensors(6, 3, Turbidity=None, Chlorine=None))
    utility.run(day(9))
    assert [("Chlorine has sent nothing" in text, "Turbidity" in text) for text in hook.take()] == [
        (True, False)
    ]


def test_what_cannot_be_done_is_refused_with_its_mend_and_changes_nothing(tmp_path, clearwell):
    utility = Utility(tmp_path, only=[])
    utility.drop("net/a/1.csv", sensors(0, 1))
    utility.drop("net/b/1.csv", sensors(0, 1, Chlorine=1.4))
    utility.run()
    utility.change("sites", "rename", "net/b", "c")
    utility.change("signals", "rename", "net/c/Pressure", "Head")
    runs = utility.one("SELECT count(*) FROM runs")
    for words, said in (
        (("files", "withdraw", "a/1.csv"), "Did you mean net/a/1.csv?"),
        (("sites", "retire", "a"), "Did you mean net/a?"),
        (("sites", "rename", "net/a", "other/a"), "net/NAME"),
        (("sites", "rename", "net/a", "c"), "two instruments"),
        (("signals", "rename", "net/a/Chlorine", "Turbidity"), "is turbidity"),
        (("changes", "undo", 1), "undo 2"),
        (("changes", "undo", 9), "no change 9"),
    ):
        status, _, error = clearwell(*words, "--project", tmp_path)
        assert (status, said in error) == (2, True), error
    assert utility.one("SELECT count(*) FROM runs") == runs
    for subject, name in (("sites", "net/c"), ("signals", "net/c/Head"), ("changes", "net/c/Pressure")):
        assert name in clearwell(subject, "list", "--project", tmp_path)[1]
