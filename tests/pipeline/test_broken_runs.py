"""Whatever breaks is announced, and other sites' alarms still go out."""

import os
import threading

import pytest
import sqlalchemy

from clearwell.detectors.turbidity.detector import Turbidity
from clearwell.errors import ClearwellError, UsageError
from clearwell.tasks.finish import step
from clearwell.tasks.ingest import step as ingest
from clearwell.tasks.ingest.storing import Storer
from clearwell.warehouse import kpis, measurements, models, scores
from tests import projects
from tests.projects import day, samples, sensors, watched_utility


@pytest.fixture
def utility(hook, tmp_path):
    """A project that has run once, with E. coli and a night's readings waiting."""
    utility = watched_utility(tmp_path, notify=[{"name": "duty", "url": hook.url}])
    utility.drop("net/a/0.csv", sensors(0, 1))
    utility.run(day(1))
    utility.drop("net/a/1.csv", sensors(1, 2))
    utility.drop("net/lab.csv", samples(("W", 1, 2400)))
    return utility


def assert_told(hook, words):
    texts = hook.take()
    assert [any(said in text for text in texts) for said in ("E. coli 2400", words)] == [True, True], texts


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("detectors:", "detectrs:"),
        ("notify:", "notfy:"),
        ("  url:", "  ulr:"),
        ("detectors:", "detectors: [\n\t"),
    ],
)
def test_a_typo_in_the_settings(utility, hook, old, new):
    path = utility.root / "clearwell.yaml"
    path.write_text(path.read_text().replace(old, new))
    assert utility.run(day(3)).on_old_settings
    assert_told(hook, "clearwell.yaml, line")
    utility.acknowledge_all()
    utility.run(day(3))
    assert (hook.take(), utility.green) == ([], False)
    assert not any(
        b"secret-path" in file.read_bytes() for file in utility.project.private.iterdir() if file.is_file()
    )


def test_a_typo_in_settings_that_have_never_worked(hook, tmp_path):
    utility = watched_utility(tmp_path, timezon="UTC")
    with pytest.raises(UsageError):
        utility.run()
    (text,) = hook.take()
    assert "could not start" in text and "timezon" in text


def test_a_damaged_warehouse(utility, hook):
    (utility.project.private / "live.duckdb").write_text("damaged")
    with pytest.raises(ClearwellError):
        utility.run(day(3))
    assert "could not start" in hook.take()[0]


def test_runs_that_are_killed_each_time_still_get_their_alarms_out(utility, hook, monkeypatch, clearwell):
    def killed(*arguments):
        raise SystemExit

    with monkeypatch.context() as patch:
        patch.setattr(projects, "finish", killed)
        for _ in range(3):
            with pytest.raises(SystemExit):
                utility.run(day(3))
    assert sum("cut off" in message["title"] for message in hook.received) == 1
    assert_told(hook, "cut off")
    assert "cut off" in clearwell("status", utility.root)[1].splitlines()[0]


def failing_for(original, is_faulty):
    return lambda *arguments, **named: 1 / 0 if is_faulty(*arguments) else original(*arguments, **named)


def of_site_a(warehouse, results, *rest):
    own = {key for (key,) in warehouse.rows("SELECT track_id FROM tracks WHERE site = 'a'")}
    return any(result.track_id in own for result in results)


FAULTS = {
    "checking a file": (ingest, "check_together", lambda tidies: any("a" in t.sites for t in tidies)),
    "storing a file": (Storer, "store", lambda storer, group: any("/a/" in load.path for load, _ in group)),
    "fetching readings": (measurements, "sensor_values", lambda *arguments: True),
    "storing models": (models, "save_trained", of_site_a),
    "storing scores": (scores, "save_scored", of_site_a),
    "a site's KPIs": (kpis, "refresh_sensor_kpis", lambda *arguments: True),
    "the alarms' KPIs": (kpis, "refresh_alarm_kpis", lambda *arguments: True),
    "coverage": (step, "refresh_coverage", lambda *arguments: True),
}


@pytest.mark.parametrize(("module", "name", "is_faulty"), FAULTS.values(), ids=FAULTS)
def test_an_exception_at_one_site(utility, hook, monkeypatch, module, name, is_faulty):
    with monkeypatch.context() as patch:
        patch.setattr(module, name, failing_for(getattr(module, name), is_faulty))
        assert utility.run(day(3)).problems
    assert_told(hook, "ZeroDivisionError")
    assert not utility.run(day(3)).problems
    assert (
        utility.one("SELECT epoch(max(time)) FROM scores WHERE detector = 'chlorine_decay'") == day(3) - 1800
    )


def test_a_fault_in_one_sites_kpis_costs_the_sites_refreshed_with_it_nothing(tmp_path, monkeypatch):
    utility = projects.Utility(tmp_path, only=[])
    for site in "abc":
        utility.drop(f"net/{site}/log.csv", projects.sensors(0, 2))
    monkeypatch.setattr(
        kpis, "daily_figures", failing_for(kpis.daily_figures, lambda site, *_: site.name == "b")
    )
    (problem,) = utility.run(day(2)).problems
    assert "KPIs of net/b failed" in problem
    assert utility.rows("SELECT DISTINCT site FROM kpis WHERE kpi = 'completeness' ORDER BY 1") == [
        ("a",),
        ("c",),
    ]


def test_a_report_that_cannot_be_written(utility, hook, monkeypatch):
    monkeypatch.setattr(step, "write_report", lambda *arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        utility.run(day(3))
    assert_told(hook, "run failed")
    assert utility.one("SELECT count(*) FROM needs_attention") == 1


def test_a_job_that_never_ends(utility, hook, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(Turbidity, "score", lambda *arguments: release.wait())
    utility.configure(job_timeout="4s")
    try:
        utility.run(day(3))
    finally:
        release.set()
    assert_told(hook, "time limit of 4s")
    assert utility.one("SELECT reason FROM coverage WHERE signal = 'Turbidity'") == "not scored"


def test_a_query_that_never_ends(utility, hook, tmp_path):
    (tmp_path / "scada.db").touch()
    query = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3e7) SELECT max(i), :since FROM n"
    source = {"name": "scada", "network": "net", "url": f"sqlite:///{tmp_path}/scada.db", "query": query}
    utility.configure(databases=[source | {"timeout": "1s"}])
    utility.run(day(3))
    assert_told(hook, "time limit of 1s")


def test_a_locked_postgresql_table(utility, hook):
    if not (url := os.environ.get("CLEARWELL_TEST_POSTGRES")):
        pytest.skip("no PostgreSQL server: set CLEARWELL_TEST_POSTGRES, as .ci/run does")
    password = "CLEARWELL_TEST_POSTGRES_PASSWORD"
    source = {"name": "scada", "network": "net", "url": url, "password_env": password, "timeout": "2s"}
    utility.configure(databases=[source | {"query": "SELECT * FROM held WHERE at >= :since"}])
    engine = sqlalchemy.create_engine(sqlalchemy.make_url(url).set(password=os.environ[password]))
    with engine.connect() as holder:
        holder.exec_driver_sql("CREATE TABLE IF NOT EXISTS held (at TIMESTAMP)")
        holder.commit()
        holder.exec_driver_sql("LOCK TABLE held")
        utility.run(day(3))
        assert holder.exec_driver_sql("SELECT count(*) FROM pg_locks WHERE NOT granted").scalar() == 0
    engine.dispose()
    assert_told(hook, "database scada")
