"""Killed runs, two runs at once, a full disk, and a backup."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from clearwell.support.durations import DAY
from clearwell.tasks.finish.actions import submit
from clearwell.tasks.lifecycle import open_run
from tests.projects import START, Utility, assert_same_results, eventful_site, further

END, ONLY = START + 10 * DAY, ["events", "turbidity", "sensor_health"]
RUN = f"""
import importlib, os, resource, signal, sys
from pathlib import Path
from clearwell.errors import ClearwellError
from tests.projects import Utility

utility, fault = Utility(Path(sys.argv[1]), only={ONLY}), sys.argv[2]
if fault.isdigit():
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(fault), int(fault)))
else:
    module, name = fault.rsplit(".", 1)
    setattr(importlib.import_module(module), name, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
try:
    utility.run({END})
except ClearwellError as error:
    sys.exit(str(error))
"""


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """A project after its first night with the second's file waiting, and what the second must give."""
    first, block = Utility(tmp_path_factory.mktemp("first"), only=ONLY), eventful_site()
    first.drop("net/a/1.csv", block[:400])
    first.run(START + 5 * DAY)
    first.drop("net/a/2.csv", block[380:])
    whole = Utility(shutil.copytree(first.root, tmp_path_factory.mktemp("whole") / "p"), only=ONLY)
    whole.run(END)
    return first, whole


@pytest.fixture
def utility(nights, tmp_path):
    return Utility(shutil.copytree(nights[0].root, tmp_path / "p"), only=ONLY)


def run_with(fault, utility):
    words = [sys.executable, "-c", RUN, utility.root, str(fault)]
    return subprocess.run(words, cwd=Path(__file__).parents[2], capture_output=True, text=True)


def assert_nothing_lost(utility, nights):
    assert not utility.run(END).problems
    assert_same_results(utility.results(), nights[1].results())
    assert utility.one("SELECT count(*) FROM files") == 2


@pytest.mark.parametrize(
    "moment",
    [
        "clearwell.warehouse.loads.record_load",
        "clearwell.warehouse.alarms.save_alarms",
        "clearwell.warehouse.connection._replace",
        *further(
            "clearwell.warehouse.models._save_models",
            "clearwell.warehouse.kpis.refresh_sensor_kpis",
            "clearwell.warehouse.kpis.refresh_alarm_kpis",
            "clearwell.tasks.finish.step.write_report",
        ),
    ],
)
def test_a_killed_run_leaves_the_published_copy_whole_and_the_next_finishes(nights, utility, moment):
    assert run_with(moment, utility).returncode == -signal.SIGKILL
    assert_same_results(utility.results(), nights[0].results())
    assert_nothing_lost(utility, nights)


@pytest.mark.parametrize("room", [1_000_000, *further(20_000)])
def test_a_full_disk(nights, utility, room):
    stopped = run_with(room, utility)
    assert (stopped.returncode, "is full" in stopped.stderr, "Traceback" in stopped.stderr) == (
        1,
        True,
        False,
    ), stopped.stderr
    assert utility.one("SELECT count(*) FROM readings") > 0
    assert_nothing_lost(utility, nights)


def test_the_second_of_two_runs_is_refused(nights, utility, clearwell):
    with open_run(utility.project, "nightly"):
        status, _, said = clearwell("run", utility.root)
    assert (status, "Another run is working" in said) == (1, True)
    assert_nothing_lost(utility, nights)


def test_the_published_copy_is_a_backup_even_without_the_inbox(nights, utility, tmp_path):
    alarm_id = utility.one("SELECT min(alarm_id) FROM alarms")
    submit(utility.project, "ack", [alarm_id], "me", "", None, None)
    restored = Utility(tmp_path / "restored", only=ONLY)
    shutil.copy(utility.root / "warehouse.duckdb", restored.root)
    restored.drop("net/a/2.csv", eventful_site()[380:])
    restored.run(END)
    assert restored.rows("SELECT alarm_id FROM alarms WHERE state = 'acknowledged'") == [(alarm_id,)]
    compared = ("readings", "scores", "alarms", "models")
    assert_same_results(restored.results(), {name: nights[1].results()[name] for name in compared})
