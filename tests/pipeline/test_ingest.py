import gzip
import os
import threading
import time

import pytest

from clearwell.tasks.ingest import inbox
from tests.projects import Utility, assert_same_results, eventful_site

HEADER = "Time,Chlorine (mg/L),pH,Turbidity (NTU)\n"
VALUES = "SELECT strftime(time, '%H:%M'), value FROM readings WHERE parameter = 'chlorine' ORDER BY time"
COUNTS = "SELECT value_count, stored, duplicates, empty, quarantined, revised FROM files ORDER BY loaded_at"
LAB = "SELECT value, censored FROM lab_results ORDER BY time, value"


def rows(*chlorine, first=0):
    return "".join(
        f"2025-01-01 {first + hour:02}:00,{value},7.5,0.2\n" for hour, value in enumerate(chlorine)
    )


@pytest.fixture
def utility(tmp_path):
    return Utility(tmp_path)


def test_only_the_impossible_is_quarantined_and_the_counts_add_up(utility):
    lines = (
        "2025-01-01 00:00,0.5,23,40\n2025-01-01 01:00,,7.1,oops\n2025-01-01 02:00,0,7.2,NaN\n"
        "2025-01-01 02:00,0,7.2,\n"
    )
    utility.drop("net/a/x.csv", HEADER + lines)
    assert not utility.load().problems
    assert utility.rows("SELECT file, line, signal, value, reason FROM quarantine ORDER BY line") == [
        ("net/a/x.csv", 2, "pH", "23", "pH can't be outside 0 to 14"),
        (
            "net/a/x.csv",
            3,
            "Turbidity",
            "oops",
            "it is not a number or a known result (a failed sample is not a zero)",
        ),
    ]
    assert utility.one("SELECT value FROM readings WHERE parameter = 'turbidity'") == 40
    assert utility.rows(COUNTS) == [(12, 5, 2, 3, 2, 0)]
    assert utility.rows(
        "SELECT suite, subject, checked, unexpected FROM quality_results WHERE NOT success"
    ) == [("sensor", "ph", 4, 1)]


def test_each_file_of_a_batch_gets_its_own_verdicts(utility):
    utility.drop("net/a/x.csv", HEADER + rows(0.5, 0.6))
    utility.drop("net/b/x.csv", HEADER + rows(0.5, 500) + "1066-10-14 09:00,0.4,,\n")
    utility.drop("net/c/x.csv", "Date,E. coli\n2025-01-01,-4\n2025-01-08,4\n")
    utility.load()
    assert utility.rows("SELECT site, line, value FROM quarantine ORDER BY ALL") == [
        ("b", 3, "500"),
        ("b", 4, "0.4"),
        ("c", 2, "-4"),
    ]


def test_overlapping_exports_merge_and_a_changed_value_is_kept_as_a_revision(utility):
    utility.drop("net/a/z-first.csv", HEADER + rows(0.5, 0.6))
    utility.drop("net/a/a-second.csv", HEADER.upper() + rows(0.65, 0.7, first=1))
    utility.load()
    assert utility.rows(VALUES) == [("00:00", 0.5), ("01:00", 0.65), ("02:00", 0.7)]
    assert utility.rows("SELECT value, line FROM revisions") == [(0.6, 3)]
    assert utility.rows(COUNTS) == [(6, 6, 0, 0, 0, 0), (6, 4, 2, 0, 0, 1)]


def test_of_two_readings_at_one_time_the_later_line_stands(utility):
    utility.drop("net/a/x.csv", HEADER + rows(0.5) + rows(0.6))
    utility.load()
    assert (utility.rows(VALUES), utility.one("SELECT value FROM revisions")) == ([("00:00", 0.6)], 0.5)


def test_a_file_is_known_by_its_content_but_another_site_is_never_skipped(utility):
    file = utility.drop("net/a/x.csv", HEADER + rows(0.5))
    utility.load()
    file.rename(file.with_name("renamed.csv"))
    utility.drop("net/a/copy.csv", HEADER + rows(0.5))
    utility.drop("net/b/x.csv", HEADER + rows(0.5))
    assert utility.load().counts["Files loaded"] == 1
    assert utility.rows("SELECT site, count(*) FROM readings GROUP BY ALL ORDER BY ALL") == [
        ("a", 3),
        ("b", 3),
    ]


def test_a_file_that_has_grown_loads_only_its_new_rows(utility):
    start = HEADER + rows(0.5, "oops")
    utility.drop("net/a/x.csv", start + "2025-01-01 02:00,0.7")
    utility.load()
    assert utility.rows(VALUES) == [("00:00", 0.5)]
    utility.drop("net/a/x.csv", start + rows(0.75, 0.8, first=2))
    utility.load()
    assert utility.rows(VALUES) == [("00:00", 0.5), ("02:00", 0.75), ("03:00", 0.8)]
    assert utility.rows(COUNTS)[1] == (6, 6, 0, 0, 0, 0)
    assert utility.load().counts["Files loaded"] == 0


def test_a_lab_result_that_was_cut_off_gives_way_and_a_second_sample_of_its_day_does_not(utility):
    text = "Site,Date,Lead (µg/L)\ntap,2024-12-20,30\ntap,2024-12-20,1"
    for more, expected in (("", [1, 30]), ("50", [30, 150]), ("\ntap,2024-12-20,2\n", [2, 30, 150])):
        utility.drop("net/lab.csv", text := text + more)
        utility.load()
        assert utility.rows("SELECT value FROM lab_results ORDER BY value") == [(one,) for one in expected]


def test_a_note_that_the_latest_run_did_not_repeat_is_marked_as_earlier(utility, clearwell):
    file = utility.drop("net/a/x.csv.part", HEADER + rows(0.5))
    marked = "From an earlier run: inbox/net/a/x.csv.part is still being written"
    utility.load()
    assert marked not in clearwell("status", utility.root)[1]
    file.rename(file.with_suffix(""))
    utility.load()
    assert marked in clearwell("status", utility.root)[1]


def test_a_column_that_is_said_to_have_no_parameter_is_not_asked_about(utility):
    utility.configure(files=[{"match": "*", "columns": {"AIT_1": {"parameter": "none"}}}])
    utility.drop("net/a/x.csv", "Time,AIT_1,AIT_2\n2025-01-01 00:00,1.5,2.5\n")
    (asked,) = [note for note in utility.load().notes if "kept with no parameter" in note]
    assert asked.endswith("`columns`): AIT_2")


def test_a_file_that_is_overwritten_each_night_keeps_its_past(utility):
    utility.drop("net/a/today.csv", HEADER + rows(0.5))
    utility.load()
    utility.drop("net/a/today.csv", HEADER + rows(0.6, 0.7, first=1))
    utility.load()
    utility.load(reload=True)
    assert [value for _, value in utility.rows(VALUES)] == [0.5, 0.6, 0.7]


def test_a_file_that_is_still_being_written_is_left_for_the_next_run(utility, monkeypatch):
    monkeypatch.setattr(inbox, "SETTLING_TIME", 0.5)
    file, stop = utility.drop("net/a/x.csv", HEADER), threading.Event()
    utility.drop("net/a/y.csv.part", HEADER)
    os.utime(file)

    def write():
        while not stop.wait(0.01):
            with file.open("a") as stream:
                stream.write(rows(0.5))

    writer = threading.Thread(target=write)
    writer.start()
    try:
        run = utility.load()
    finally:
        stop.set()
        writer.join()
    assert (run.counts["Files still being written"], run.problems, utility.rows(VALUES)) == (2, [], [])
    time.sleep(0.05)
    utility.load()
    assert utility.rows(VALUES) == [("00:00", 0.5)]


@pytest.mark.parametrize(
    ("path", "content", "words"),
    [
        ("net/b/x.csv", b"\x00\x01\x02 not a table \x00\xff" * 40, "not a table"),
        ("net/b/x.csv.gz", gzip.compress((HEADER + rows(*range(20))).encode())[:-20], "cut-off"),
        ("net/b/x.csv", b"", "empty"),
        ("net/no-site.csv", HEADER + rows(0.5), "inbox/net/<site>/"),
        ("loose.csv", HEADER + rows(0.5), "inbox/<network>/"),
    ],
    ids=range(5),
)
def test_a_broken_file_is_reported_while_the_others_load(utility, path, content, words):
    broken = utility.drop(path, content)
    utility.drop("net/a/x.csv", HEADER + rows(0.5))
    for _ in range(2):
        (problem,) = utility.load().problems
        assert path in problem
        assert words in problem
    assert utility.rows(VALUES) == [("00:00", 0.5)]
    assert utility.rows("SELECT path, message FROM files WHERE status = 'refused'") == [(path, problem)]
    assert utility.one("SELECT DISTINCT status FROM runs") == "partial"
    broken.unlink()
    assert not utility.load().problems
    assert utility.one("SELECT count(*) FROM files") == 1


def test_a_file_that_cannot_be_opened_is_reported(utility):
    (utility.root / "inbox/net/a").mkdir(parents=True)
    (utility.root / "inbox/net/a/x.csv").symlink_to(utility.root / "unmounted.csv")
    (problem,) = utility.load().problems
    assert "x.csv can't be opened" in problem


def test_a_corrected_mapping_gives_what_a_fresh_load_gives(tmp_path):
    mended = {
        "timezone": "America/Chicago",
        "files": [{"match": "*.csv", "columns": {"TOC": {"unit": "mg/L"}}}],
    }
    utility = Utility(
        tmp_path / "corrected", only=["turbidity"], files=[{"columns": {"TOC": {"unit": "furlongs"}}}]
    )
    fresh = Utility(tmp_path / "fresh", only=["turbidity"], **mended)
    block = eventful_site()
    for one in (utility, fresh):
        one.drop("net/a/1.csv", block[:500])
        one.drop("net/a/2.csv", block[400:])
    utility.run()
    assert utility.one("SELECT count(*) FROM quarantine") == len(block) + 100
    utility.configure(**mended)
    utility.run()
    fresh.run()
    assert (
        utility.one("SELECT count(*) FROM quarantine") == utility.one("SELECT count(*) FROM revisions") == 0
    )
    assert_same_results(utility.results(), fresh.results())


def test_lab_results_keep_their_censoring_and_two_samples_of_a_day_both_stand(utility):
    text = (
        "Site,Date,E. coli (MPN/100mL)\nW1,2025-01-01,<1\nW1,2025-01-08,>2419.6\nW1,2025-01-15,TNTC\n"
        "W1,2025-01-22,40\n"
    )
    utility.drop("wells/lab.csv", text)
    utility.load()
    utility.drop("wells/lab.csv", text + "W1,2025-01-22,3\n")
    utility.load()
    assert utility.rows(LAB) == [(1, "<"), (2419.6, ">"), (None, ">"), (3, None), (40, None)]
    assert utility.one("SELECT count(*) FROM readings") == 0


def test_a_corrected_lab_result_replaces_only_its_own_sample(utility):
    header = "Site,Sample ID,Date,E. coli\n"
    utility.drop("wells/1.csv", header + "W1,S1,2025-01-01,5\nW1,S2,2025-01-01,50\n")
    utility.drop("wells/2.csv", header + "W1,S1,2025-01-01,6\n")
    utility.load()
    assert utility.rows(LAB) == [(6, None), (50, None)]


def test_flags_follow_a_changed_valid_range(utility):
    utility.drop("net/a/x.csv", HEADER + rows(0.5, 0.5, 0.6))
    utility.load()
    utility.configure(signals={"chlorine": {"valid_range": [0, 0.55]}})
    utility.load()
    assert utility.rows("SELECT flag FROM readings WHERE parameter = 'chlorine' ORDER BY time") == [
        (1,),
        (1,),
        (4,),
    ]


def test_labels_are_loaded_and_outlive_a_broken_file(utility):
    utility.drop("net/a/x.csv", HEADER + rows(0.5))
    utility.drop("known.csv", "site;start;end;label\na;2025-01-01 03:00;2025-01-02;main burst\n", "labels")
    utility.load()
    query = "SELECT site, start_time::VARCHAR, end_time::VARCHAR, label FROM labels"
    assert utility.rows(query) == [("a", "2025-01-01 03:00:00+00", "2025-01-02 23:59:59+00", "real")]
    utility.drop("known.csv", "site,start,end,label\na,2025-01-01 03:00,soon,real\n", "labels")
    assert "known.csv, line 2" in utility.load().problems[0]
    assert len(utility.rows(query)) == 1


def test_a_label_that_denies_a_fault_or_an_event_is_not_taken_for_one(utility):
    kinds = {"No fault": "normal", "false_positive": "false", "probe fault": "sensor_fault", "burst": "real"}
    utility.drop("net/a/x.csv", HEADER + rows(0.5))
    lines = "".join(f"a,2025-01-01,2025-01-02,{text}\n" for text in kinds)
    utility.drop("known.csv", "site,start,end,label\n" + lines, "labels")
    utility.load()
    assert dict(utility.rows("SELECT description, label FROM labels")) == kinds


def test_likely_slips_are_remarked(tmp_path):
    utility = Utility(tmp_path, files=[{"match": "nroth/*", "timezone": "UTC"}])
    for name, site, count in (("a", "W", 120), ("b", "W", 0), ("c", "w", 0)):
        utility.drop(f"north/{name}.csv", f"Site,Date,E. coli\n{site},2024-12-16,{count}\n")
    notes = " ".join(utility.run().notes)
    assert all(words in notes for words in ("nroth/*", "b.csv: 1 earlier results", "only in letter case"))
