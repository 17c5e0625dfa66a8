"""Cron lines are judged as Prefect runs them."""

import asyncio
from datetime import UTC, datetime
from itertools import islice

import pytest

from clearwell.config.cron import times_after
from clearwell.config.last_good import working_settings
from clearwell.errors import UsageError
from tests.projects import Utility, eventful_site

# Days of the week and of the month, names, both together, and the seconds where Prefect wants them.
RUNNABLE = [
    *("30 1 * * *", "0 2 * * 0", "0 2 * * 7", "0 2 * * SUN", "0 2 * mar,oct mon-fri", "0 2 * * fri-sun"),
    *("0 2 1 * 1", "0 2 */2 * 1", "0 2 L * *", "0 2 * * 1#2", "@daily", "0 2 * * * 0", "* * * * * */10"),
]


@pytest.mark.parametrize("line", RUNNABLE)
def test_an_accepted_line_has_the_times_that_prefects_scheduler_gives(line, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    from prefect.server.schemas.schedules import CronSchedule

    assert Utility(tmp_path, schedule={"nightly": line}).project.settings().schedule.nightly == line
    start = datetime(2025, 3, 27, 12, 0, 1, tzinfo=UTC)  # The clocks go forward on the 30th.
    expected = asyncio.run(CronSchedule(cron=line, timezone="Europe/London").get_dates(12, start))
    times = islice(times_after(line, start, "Europe/London"), 12)
    assert [one.timestamp() for one in times] == [one.timestamp() for one in expected]


@pytest.mark.parametrize(
    ("line", "said", "meanwhile"),
    [
        ("0 30 3 * * *", 'You may mean "30 3 * * *"', "30 3 * * *"),
        ("0 0 4 * * 0", 'You may mean "0 4 * * 0"', "0 4 * * 0"),
        ("0 0 * * * 1-5", "6 fields", "0 * * * 1-5"),
        *((line, "Prefect can run", "0 2 * * *") for line in ("0 3 LW * *", "0 3 30 2 *", "R 3 * * *")),
    ],
)
def test_a_line_that_would_be_misread_is_refused_and_stops_no_schedule(line, said, meanwhile, tmp_path):
    project = Utility(tmp_path, schedule={"nightly": line}).project
    with pytest.raises(UsageError, match=r"line 3: schedule\.nightly") as refusal:
        project.settings()
    assert said in str(refusal.value)
    assert working_settings(project)[0].schedule.nightly == meanwhile


def test_a_project_that_an_earlier_release_ran_with_six_fields_is_still_watched(tmp_path):
    utility = Utility(tmp_path, only=["turbidity"], schedule={"nightly": "0 0 2 * * *"})
    utility.drop("net/a/a.csv", eventful_site())
    assert "6 fields" in utility.run().problems[0]
    assert utility.one("SELECT count(*) FROM alarms") == 1
