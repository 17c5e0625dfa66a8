"""When the inbox's watcher starts a run, and which files that run takes. The watcher's clock is the test's."""

import io
import time
import zipfile
from types import SimpleNamespace

import polars as pl
import pytest

from clearwell.tasks.ingest import arrivals, unfinished
from clearwell.tasks.ingest import inbox as inbox_module
from clearwell.tasks.ingest.inbox import only_settled, stamp_of
from tests.projects import Utility

CSV = "Time,Chlorine,pH\n2025-01-01T00:00,0.85,7.15\n2025-01-01T00:10,0.85,7.25\n"


class Watched(Utility):
    def __init__(self, folder):
        super().__init__(folder, only=[], files=[{"match": "*.log", "ignore": True}])
        self.now, self.runs = 0, []
        self.restart()

    def restart(self):
        self.arrivals = arrivals.Arrivals(self.project)

    def wait(self, seconds, run=lambda settled: True, step=1):
        """Returns how many runs were started meanwhile."""
        before, settings = len(self.runs), self.project.settings()
        for _ in range(seconds // step):
            self.now += step
            settled = self.arrivals.look(settings)
            if self.arrivals.run_is_due:
                self.arrivals.run_begins()
                self.runs.append(sorted(settled))
                if run(settled):
                    self.arrivals.run_ended_well()
        return len(self.runs) - before

    def take(self, settled):
        with only_settled(settled):
            return self.load()


@pytest.fixture
def inbox(tmp_path, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0, time=time.time)
    monkeypatch.setattr(arrivals, "time", clock)
    watched = Watched(tmp_path)
    watched.project.private.mkdir()
    clock.monotonic = lambda: watched.now
    monkeypatch.setattr(unfinished, "time", SimpleNamespace(time=clock.monotonic))
    return watched


def zipped():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("a.csv", CSV)
    return content.getvalue()


def parquet():
    pl.read_csv(CSV.encode()).write_parquet(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "whole", [CSV, CSV.strip(), CSV.encode("utf-16"), zipped(), parquet()], ids=lambda content: len(content)
)
def test_a_whole_file_starts_one_run_within_seconds_whatever_its_date(inbox, whole):
    inbox.drop("net/a/a.csv", whole)
    assert [inbox.wait(3), inbox.wait(5), inbox.wait(3600, step=60)] == [0, 1, 0]


@pytest.mark.parametrize(
    "part",
    ["", CSV[:-8], (CSV * 9)[:512], zipped()[:-30], parquet()[:-3]],
    ids=["empty", "short line", "whole blocks", "zip", "parquet"],
)
def test_a_file_that_looks_cut_off_waits_but_not_for_ever(inbox, part):
    inbox.drop("net/a/a.csv", part)
    assert [inbox.wait(290, step=10), inbox.wait(30, step=10)] == [0, 1]


def test_a_stalled_writer_holds_up_no_other_file_and_gives_no_half_value(inbox):
    with inbox.drop("net/a/a.csv", "").open("w") as writer:
        writer.write(CSV[:-2])
        writer.flush()
        inbox.drop("net/b/b.csv", CSV)
        assert inbox.wait(60, inbox.take, step=10) == 1
        assert inbox.rows("SELECT DISTINCT site FROM readings") == [("b",)]
        writer.write(CSV[-2:])
    assert inbox.wait(5, inbox.take) == 1
    assert inbox.one("SELECT max(value) FROM readings WHERE site = 'a'") == pytest.approx(7.25)


def test_a_growing_file_and_what_is_no_data_start_nothing(inbox):
    for name in ("a.csv.part", ".hidden", "a.log"):
        inbox.drop(f"net/a/{name}", CSV)
    for size in range(1, 6):
        inbox.drop("net/a/a.csv", CSV * size)
        assert inbox.wait(2) == 0
    assert (inbox.wait(3), inbox.runs) == (1, [["net/a/a.csv"]])


def test_a_refused_file_is_tried_again_only_when_it_changes(inbox):
    inbox.drop("net/a/a.csv", "no table here\n")
    assert inbox.wait(3600, inbox.take, step=60) == 1
    assert "a.csv" in inbox.one("SELECT problems[1] FROM runs")
    inbox.restart()
    assert inbox.wait(3600, step=60) == 0
    inbox.drop("net/a/a.csv", CSV)
    assert inbox.wait(5) == 1


def test_files_that_arrive_during_a_run_or_while_nothing_watches_get_a_run(inbox):
    inbox.drop("net/a/1.csv", CSV)
    inbox.wait(10, lambda settled: len(settled) > 1 or inbox.drop("net/a/2.csv", CSV))
    inbox.drop("net/a/3.csv", CSV)
    inbox.restart()
    inbox.wait(10)
    assert [len(files) for files in inbox.runs] == [1, 2, 3]


def test_a_run_that_fails_or_dies_is_tried_twice_more_and_a_new_file_never_waits(inbox):
    def dying(settled):
        inbox.restart()

    inbox.drop("net/a/1.csv", CSV)
    assert [inbox.wait(seconds, dying, step=10) for seconds in (60, 60, 600, 7200)] == [1, 1, 1, 0]
    inbox.drop("net/a/2.csv", CSV)
    assert inbox.wait(5) == 1


PROBLEMS = "SELECT problems FROM runs ORDER BY started_at DESC LIMIT 1"


def log_of(minutes):
    return "Time,Chlorine\n" + "".join(f"2025-01-01T00:{minute:02},0.85\n" for minute in range(minutes))


def unfinished_files(inbox):
    return [text.split(" has been unfinished")[0] for text in inbox.one(PROBLEMS)]


def test_a_log_that_never_rests_is_loaded_every_five_minutes_and_never_with_half_a_value(inbox):
    loaded = {}
    for minute in range(1, 38):
        inbox.drop("net/a/log.csv", log_of(minute + 1)[:-2])
        if inbox.wait(60, inbox.take, step=60):
            loaded[minute] = inbox.one("SELECT count(*) FROM readings")
    assert loaded == {minute: minute for minute in range(6, 38, 5)}
    assert inbox.one("SELECT sum(len(problems)) FROM runs") == 0
    inbox.drop("net/a/log.csv", log_of(40))
    assert inbox.wait(5, inbox.take) == 1
    inbox.load(reload=True)
    assert inbox.rows("SELECT value, count(*) FROM readings GROUP BY ALL") == [(pytest.approx(0.85), 40)]
    assert inbox.rows("SELECT sum(value_count), sum(revised) FROM files") == [(40, 0)]


def test_a_file_that_never_rests_and_is_no_log_becomes_a_problem_and_is_loaded_when_it_rests(inbox):
    inbox.drop("net/a/left.csv.part", CSV)
    started = []
    for minute in range(40):
        inbox.drop("net/a/wide.csv", (CSV + "\n" * minute).encode("utf-16"))
        inbox.drop("net/a/packed.zip", zipped()[:-30] + b"\n" * minute)
        started += [minute] * inbox.wait(60, inbox.take, step=60)
    assert started == [30]
    assert unfinished_files(inbox) == [
        f"inbox/net/a/{name}" for name in ("left.csv.part", "packed.zip", "wide.csv")
    ]
    for name in ("left.csv.part", "packed.zip"):
        (inbox.root / "inbox/net/a" / name).unlink()
    assert inbox.wait(5, inbox.take) == 1
    assert (unfinished_files(inbox), inbox.one("SELECT count(*) FROM readings")) == ([], 4)


def growing(inbox, text):
    """A run that finds the log unfinished, five minutes after the last."""
    inbox.drop("net/a/log.csv", text)
    inbox.now += 300
    return inbox.take({})


def test_a_log_that_is_emptied_or_keeps_only_its_latest_rows_is_loaded_and_reported(inbox):
    header, *lines = log_of(30).splitlines(keepends=True)
    assert [growing(inbox, log_of(3)).problems for _ in range(2)] == [[], []]
    for first in (10, 20):
        (problem,) = growing(inbox, "".join([header, *lines[first : first + 3]])).problems
        assert problem.startswith("inbox/net/a/log.csv was started afresh")
    assert growing(inbox, "".join([header, *lines[20:25]])).problems == []
    assert inbox.one("SELECT count(*) FROM readings") == 3 + 3 + 5


@pytest.mark.parametrize("kept", [3, 10])
def test_a_log_that_is_rotated_inside_the_inbox_loses_nothing_and_is_no_problem(inbox, kept):
    header, *lines = log_of(13).splitlines(keepends=True)
    for _ in range(2):
        growing(inbox, log_of(3))
    old = inbox.drop("net/a/log-1.csv", log_of(kept))
    inbox.drop("net/a/log.csv", "".join([header, *lines[kept:]]))
    assert inbox.take({"net/a/log-1.csv": stamp_of(old.stat())}).problems == []
    assert inbox.one("SELECT count(*) FROM readings") == 13


def test_a_log_that_once_rested_does_not_wait_again(inbox):
    inbox.drop("net/a/log.csv", log_of(3))
    inbox.load()
    assert growing(inbox, log_of(6)[:-2]).problems == []
    assert inbox.one("SELECT count(*) FROM readings") == 5


def test_a_log_waits_no_longer_because_a_run_has_just_been(inbox):
    started = []
    for minute in range(1, 9):
        inbox.drop("net/a/log.csv", log_of(minute))
        if minute == 4:
            inbox.drop("net/b/b.csv", CSV)
        started += [minute] * inbox.wait(60, step=60)
    assert started == [5, 6]


@pytest.mark.parametrize("sign", ["whole blocks", "still open"])
def test_a_scheduled_run_takes_no_half_value_from_a_writer_with_a_buffer(tmp_path, sign, monkeypatch):
    utility = Utility(tmp_path, only=[])
    monkeypatch.setattr(inbox_module, "SETTLING_TIME", 0)
    text = log_of(20)[:-3]
    with utility.drop("net/a/log.csv", "").open("w") as writer:
        writer.write(text if sign == "still open" else text.replace("\n", " " * (512 - len(text)) + "\n", 1))
        (writer.flush if sign == "still open" else writer.close)()
        run = utility.load()
    assert utility.rows("SELECT min(value), count(*) FROM readings") == [(pytest.approx(0.85), 19)]
    assert "The last line of inbox/net/a/log.csv is unfinished, and is left for the next run." in run.notes


def test_a_last_line_that_never_ends_is_reported(inbox, monkeypatch):
    for size in range(8):
        inbox.drop("net/a/log.csv", log_of(3) + "2025-01-01T00:03,0.0" + "1" * size)
        inbox.wait(60, inbox.take, step=60)
    inbox.now += 1800
    assert inbox.take({}).problems == []
    monkeypatch.setattr("clearwell.tasks.ingest.inbox.time", SimpleNamespace(time=lambda: time.time() + 1800))
    inbox.take({})
    assert (unfinished_files(inbox), inbox.one("SELECT count(*) FROM readings")) == (
        ["inbox/net/a/log.csv"],
        3,
    )


@pytest.mark.parametrize("before_the_checksum", [False, True])
def test_a_file_that_is_written_afresh_while_it_is_read_gives_no_half_value(
    inbox, monkeypatch, before_the_checksum
):
    file = inbox.drop("net/a/log.csv", log_of(3))
    inbox.take({})
    inbox.now += 1800

    def rewriting(*given):
        found = real(*given)
        file.write_text(log_of(3).replace("0.85", "0.851", 2))
        return found

    name = "size_of_whole_lines" if before_the_checksum else "checksum_of"
    real = getattr(inbox_module, name)
    monkeypatch.setattr(inbox_module, name, rewriting)
    inbox.take({})
    assert (unfinished_files(inbox), inbox.one("SELECT count(*) FROM readings")) == (
        ["inbox/net/a/log.csv"],
        0,
    )


def test_an_inbox_that_is_gone_for_a_minute_is_reported_once(inbox):
    inbox.project.inbox.rmdir()
    assert [inbox.wait(seconds, inbox.take, step=10) for seconds in (50, 30, 3600)] == [0, 1, 0]
    assert "can't be opened" in inbox.one("SELECT problems[1] FROM runs")


def test_messages_that_could_not_be_sent_are_tried_again_ever_less_often_until_they_go(inbox, hook):
    inbox.configure(notify=[{"name": "duty", "url": hook.url}])
    hook.refuses = lambda message: True
    inbox.drop("net/a/a.csv", "no table here\n")
    assert [inbox.wait(seconds, inbox.take, step=10) for seconds in (60, 60, 120)] == [1, 1, 1]
    hook.refuses = lambda message: False
    assert [inbox.wait(seconds, inbox.take, step=10) for seconds in (120, 7200)] == [0, 1]
    assert inbox.rows("SELECT DISTINCT status FROM notifications") == [("sent",)]
