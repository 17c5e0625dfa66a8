"""The schema's version, its migrations, and what users stored with earlier releases."""

import gzip
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import duckdb
import polars as pl
import pytest

from clearwell.errors import ClearwellError
from clearwell.support.durations import DAY
from clearwell.tasks.finish.step import finish
from clearwell.tasks.lifecycle import open_run
from clearwell.tasks.rescore.step import rescore
from clearwell.tasks.retrain.step import retrain
from clearwell.warehouse.connection import open_published
from clearwell.warehouse.migrations import upgrade as migrations
from tests.console.operators import Operator
from tests.networks import CONTAMINATION, network
from tests.projects import START, Utility, assert_same_results, day, eventful_site, hours, samples, sensors

COLUMNS = (
    "SELECT schema_name, table_name, column_name, data_type, comment FROM duckdb_columns() "
    "WHERE NOT internal ORDER BY ALL"
)


@pytest.fixture
def utility(tmp_path):
    utility = Utility(tmp_path / "p", only=["turbidity"])
    utility.drop("net/a/a.csv", eventful_site())
    utility.run(START + 10 * DAY)
    return utility


def thawed(version, folder):
    utility = Utility(folder)
    shutil.copytree(source := Path(__file__).with_name(f"version_{version}"), folder, dirs_exist_ok=True)
    (folder / "warehouse.duckdb").write_bytes(gzip.decompress((source / "warehouse.duckdb.gz").read_bytes()))
    return utility


def test_the_console_shows_the_releases_warehouse_before_any_run_and_leaves_it_alone(tmp_path):
    utility = thawed(1, tmp_path)
    stored, operator = utility.project.published.read_bytes(), Operator(utility)
    network, site = utility.rows("SELECT network, site FROM incidents ORDER BY ALL")[0]
    for page in ("/", "/networks", f"/site/chart?network={network}&site={site}", "/data"):
        assert operator.get(page).status_code == 200
    (reference, *_) = re.findall(r'name="incident" value="(.*?)"', operator.get("/incidents").text)
    assert "labelled what was raised at" in operator.act("real", reference)
    assert utility.project.published.read_bytes() == stored


def without(results, *detectors):
    return {
        name: rows.filter(~pl.col("detector").is_in(detectors)) if "detector" in rows.columns else rows
        for name, rows in results.items()
    }


def assert_kept(after, before):
    """All that was stored is there still, beside the work of newer detectors, which the counts of alarms include."""
    views = []
    for results in (after, before):
        view = without(results, "limits", "outburst_risk")
        if "incidents" in before:
            stored = view["incidents"].join(before["incidents"], "incident_id", "semi")
            view["incidents"] = stored.select("incident_id", "site", "raised_at", "state", "label").sort(
                "incident_id"
            )
            view["kpis"] = view["kpis"].filter(~pl.col("kpi").str.contains("alarm|incidents"))
        views.append(view)
    assert_same_results(*views)


@pytest.fixture
def frozen(tmp_path):
    return thawed(1, tmp_path / "frozen")


def test_version_1_opens_whole_and_a_run_keeps_all_of_it(frozen, utility):
    before = frozen.results()
    run = frozen.run()
    assert not run.problems
    assert frozen.rows(f"SELECT DISTINCT detector FROM models WHERE run_id = '{run.run_id}'") == [
        ("outburst_risk",)
    ]
    after = frozen.results()
    # Version 1 had false alarms of 0 where none was labelled, and timed acknowledgements by the wrong clock.
    unchanged = ~pl.col("kpi").is_in(
        ["false_alarms", "hours_to_acknowledge", "has_data", "alarms_acknowledged"]
    )
    assert_kept(*(results | {"kpis": results["kpis"].filter(unchanged)} for results in (after, before)))
    assert frozen.one("SELECT count(*) FROM alarms WHERE state = 'acknowledged'") == 1
    assert frozen.rows(COLUMNS) == utility.rows(COLUMNS)


def test_version_1_can_be_looked_at_and_worked_on_before_any_run(frozen, clearwell):
    stored, where = frozen.project.published.read_bytes(), ("--project", frozen.root)
    for words in (("status",), ("report",), ("alarms", "list"), ("alarms", "list", "--needs-attention")):
        assert clearwell(*words, *where)[0] == 0
    assert frozen.project.published.read_bytes() == stored
    incident = frozen.one("SELECT min(incident_id) FROM incidents WHERE state = 'open'")
    assert clearwell("alarms", "ack", incident, *where)[0] == 0
    assert frozen.one(f"SELECT state FROM incidents WHERE incident_id = '{incident}'") == "acknowledged"
    assert frozen.one("SELECT count(*) FROM coverage") == frozen.one("SELECT count(*) FROM signals")


def test_an_upgrade_repeats_no_message_and_retrains_only_what_labels_could_have_blinded(frozen, hook):
    with duckdb.connect(frozen.project.published) as old:
        old.execute(
            """INSERT INTO notifications (notification_id, recipient, alarm_ids, severity, status, created_at)
            SELECT incident_id, 'told', alarm_ids, severity, 'sent', now() FROM incidents;
            UPDATE alarm_actions SET action = 'label', label = 'operational',
                alarm_id = (SELECT min(alarm_id) FROM alarms WHERE detector = 'events')"""
        )
    with (frozen.root / "clearwell.yaml").open("a") as settings:
        settings.write(f"notify: [{{name: told, url: '{hook.url}'}}, {{name: new, url: '{hook.url}'}}]\n")
    frozen.load()
    assert frozen.rows("SELECT DISTINCT recipient FROM notifications WHERE sent_at IS NOT NULL") == [("new",)]
    outdated = "SELECT DISTINCT detector FROM tracks JOIN internal.trainings USING (track_id) WHERE basis = 'outdated'"
    assert frozen.rows(outdated) == [("events",)]
    assert (frozen.run().problems, frozen.rows(outdated)) == ([], [])


def test_version_2_opens_whole_and_goes_on_from_what_people_did_and_were_told(tmp_path, hook, utility):
    frozen = thawed(2, tmp_path / "frozen")
    kept = ("needs_attention", "coverage", "alarm_actions", "quarantine")

    def stored():
        tables = {name: frozen.frame(f"FROM {name} ORDER BY ALL") for name in kept}
        # These quote the detectors, of which there is now another.
        return frozen.results() | {
            name: rows.drop("message", "detail", "network_incident_id", strict=False)
            for name, rows in tables.items()
        }

    before = stored()
    assert not frozen.run().problems
    assert_kept(stored(), before)
    assert [message["title"] for message in hook.received] == ["ALARM at Late (net)"]
    assert frozen.rows(COLUMNS) == utility.rows(COLUMNS)
    frozen.drop("net/a/later.csv", sensors(12, 0.25, Chlorine=0.05))
    frozen.run(day(12.25))
    assert hook.take()[1].startswith("Much worse: ALARM at a (net)")


def test_version_2s_loads_keep_their_values_until_their_files_are_put_back(tmp_path, hook):
    frozen = thawed(2, tmp_path / "frozen")
    before, settings = frozen.results(), frozen.root / "clearwell.yaml"
    # Three of its sites had this same file.
    frozen.drop("net/b/found.csv", sensors(7, 2))
    run = frozen.run()
    assert (run.counts["Files read again"], run.counts["Models trained"], run.problems) == (3, 0, [])
    settings.write_text(settings.read_text() + "files: [{columns: {Pressure: {signal: Head}}}]\n")
    (problem,) = frozen.run().problems
    assert problem.startswith("3 of net's loads can't be read again")
    assert frozen.rows("SELECT DISTINCT site FROM readings WHERE signal = 'Head' ORDER BY 1") == [
        ("b",),
        ("c",),
        ("d",),
    ]
    frozen.change("files", "withdraw", "net/lab.csv")
    frozen.change("sites", "rename", "net/a", "Mill")
    for number in (2, 1):
        frozen.change("changes", "undo", number)
    assert frozen.results()["lab_results"].equals(before["lab_results"])
    assert frozen.results()["readings"].filter(site="a").equals(before["readings"].filter(site="a"))


def test_version_3_opens_whole_and_its_copies_and_changes_still_work(tmp_path, utility):
    frozen = thawed(3, tmp_path / "frozen")
    before, settings = frozen.results(), frozen.root / "clearwell.yaml"
    assert not frozen.run(reload=True).problems
    assert_kept(frozen.results(), before)
    assert frozen.rows(COLUMNS) == utility.rows(COLUMNS)
    settings.write_text(settings.read_text() + "timezone: Etc/GMT+5\n")
    assert not frozen.run().problems
    assert frozen.rows("SELECT site, state, hour(raised_at) FROM incidents ORDER BY ALL") == [
        ("Mill", "acknowledged", 11),
        ("W", "acknowledged", 5),
    ]
    frozen.change("changes", "undo", 1)
    assert frozen.rows("SELECT censored FROM lab_results") == [("<",)]


def but_for_events(results):
    """The scores of the detectors whose method is as it was. `events` has changed, and must find the same."""
    return {"scores": results["scores"].filter(pl.col("detector") != "events")}


def events_raised(results):
    raised = results["alarms"].filter(detector="events").sort("raised_at")
    return raised.select("site", pl.col("raised_at").dt.truncate("2h")).rows()


def test_version_1s_models_of_every_kind_give_the_scores_that_they_gave(frozen):
    kinds = frozen.rows(
        "SELECT DISTINCT coalesce(validation->>'method', detector) FROM models WHERE status = 'active'"
    )
    assert len(kinds) == 11
    before = frozen.results()
    with open_run(frozen.project, "rescore") as run:
        run.warehouse.execute(
            "DELETE FROM internal.step_scores; DELETE FROM internal.checkpoints; UPDATE tracks SET scored_on = NULL"
        )
        rescore(run)
        finish(run)
    after = frozen.results()
    assert_kept(but_for_events(after), but_for_events(before))
    assert events_raised(after) == events_raised(before) != []


def test_version_1s_checkpoints_are_scored_on_from(frozen):
    with open_run(frozen.project, "rescore") as run:
        run.warehouse.execute("UPDATE tracks SET scored_on = NULL")
        before = run.warehouse.frame("FROM scores ORDER BY ALL")
        rescore(run)
        after = run.warehouse.frame("FROM scores ORDER BY ALL")
        assert_kept(but_for_events({"scores": after}), but_for_events({"scores": before}))
        assert len(after.filter(detector="events")) == len(before.filter(detector="events"))
    assert not run.problems


@pytest.mark.parametrize("name", ["warehouse.duckdb", ".clearwell/live.duckdb"])
def test_a_newer_warehouse_is_refused_untouched(utility, name):
    with duckdb.connect(utility.root / name) as connection:
        connection.execute("UPDATE schema_version SET version = 99")
    before = {path: path.read_bytes() for path in utility.root.rglob("*.duckdb")}
    with pytest.raises(ClearwellError, match="newer Clearwell"):
        utility.run()
    assert {path: path.read_bytes() for path in before} == before


def test_migrations_go_step_by_step_and_a_failed_one_changes_nothing(utility, monkeypatch):
    def step(statement):
        return SimpleNamespace(
            reshape=lambda connection: None, fill=lambda connection: connection.execute(statement)
        )

    version, steps = (
        migrations.current_version(),
        [*migrations.STEPS, step("CREATE TABLE added AS SELECT 1 AS one")],
    )
    monkeypatch.setattr(migrations, "STEPS", [*steps, step("nonsense")])
    with pytest.raises(duckdb.Error):
        utility.run()
    monkeypatch.setattr(migrations, "STEPS", [*steps, step("UPDATE added SET one = 2")])
    utility.run(START + 10 * DAY)
    assert utility.rows("SELECT version, one FROM schema_version, added") == [(version + 2, 2)]
    assert utility.one("SELECT count(*) FROM readings") > 0


def test_duckdb_1_opens_the_published_copy(utility):
    if "CLEARWELL_TEST_OLD_DUCKDB" not in os.environ:
        pytest.skip("no DuckDB 1.x: set CLEARWELL_TEST_OLD_DUCKDB to a folder that has it, as .ci/run does")
    utility.drop("net/a/b.csv", eventful_site(2)[500:])
    utility.run(START + 10 * DAY)
    with open_published(utility.project.published) as warehouse:
        names = [name for (name,) in warehouse.rows("SHOW TABLES")]
    query = (
        " UNION ALL ".join(f"SELECT '{name}', count(t::VARCHAR) FROM {name} t" for name in names)
        + " ORDER BY 1"
    )
    script = (
        "import duckdb, sys; print(duckdb.__version__[0], duckdb.connect(sys.argv[1], "
        "True).execute(sys.argv[2]).fetchall())"
    )
    old = os.environ | {"PYTHONPATH": os.environ["CLEARWELL_TEST_OLD_DUCKDB"]}
    done = subprocess.run(
        [sys.executable, "-c", script, utility.project.published, query],
        env=old,
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == f"1 {utility.rows(query)}", done.stderr


def test_version_4_opens_whole_and_its_runs_of_failures_go_on(tmp_path, hook, utility):
    frozen = thawed(4, tmp_path / "frozen")
    kept = ("compliance", "undecided_results", "site_limits", "quality_results")
    before = frozen.results() | {name: frozen.frame(f"FROM {name} ORDER BY ALL") for name in kept}
    assert not frozen.run().problems and not hook.take()
    after = frozen.results() | {name: frozen.frame(f"FROM {name} ORDER BY ALL") for name in kept}
    after = without(after, "outburst_risk")
    for results in (before, after):  # Its copies are read again, and so checked again.
        results["quality_results"] = results["quality_results"].drop("run_id")
    assert_same_results(after | {"incidents": after["incidents"].drop("network_incident_id")}, before)
    assert frozen.rows(COLUMNS) == utility.rows(COLUMNS)
    frozen.drop("net/repeat.csv", samples(("T", 4, 2)))
    frozen.run()
    (message,) = hook.take()
    assert message.startswith("Failed again") and "worst of 3 in a row" in message


def test_version_5_opens_whole_and_its_links_and_patterns_go_on(tmp_path, hook, utility):
    frozen = thawed(5, tmp_path / "frozen")
    kept = ("site_links", "network_incidents")
    before = frozen.results() | {name: frozen.frame(f"FROM {name} ORDER BY ALL") for name in kept}
    assert not frozen.run().problems and not hook.take()
    assert_same_results(
        frozen.results() | {name: frozen.frame(f"FROM {name} ORDER BY ALL") for name in kept}, before
    )
    assert frozen.rows(COLUMNS) == utility.rows(COLUMNS)
    later = network(9, *(("works", start, 5, [0, 0, -0.2, 70, 0]) for start in (138, 190)))["works"]
    frozen.drop("net/works/later.csv", later[hours(later, 144, 72)])
    assert not frozen.run().problems
    assert frozen.rows("SELECT severity, day(precedent_at) FROM alarms WHERE day(raised_at) = 8") == [
        ("advisory", 4)
    ]


def test_after_an_upgrade_links_and_the_new_calibration_begin_with_new_data_and_the_past_stays(
    tmp_path, hook
):
    frozen = thawed(4, tmp_path / "frozen")
    (frozen.root / "clearwell.yaml").write_text("as_of: 2025-01-12")
    blocks = network(11, ("works", 30, 3, CONTAMINATION), ("works", 230, 3, CONTAMINATION))
    for site in ("works", "farm"):
        frozen.drop(f"net/{site}/a.csv", blocks[site])
    assert not frozen.run().problems
    assert frozen.one("SELECT min(in_service_from)::DATE::VARCHAR FROM site_links") == "2025-01-05"
    assert frozen.rows("SELECT sites FROM network_incidents WHERE len(sites) > 1") == [(["works", "farm"],)]
    recalibrated = "SELECT count(*) FROM models WHERE detector = 'events' AND in_service_from = '2025-01-05'"
    assert frozen.one(recalibrated) == 2


def test_version_6_opens_whole_and_its_models_records_and_slow_change_go_on(tmp_path, utility):
    frozen = thawed(6, tmp_path / "frozen")
    kept = ("model_records", "site_risks")
    before = frozen.results() | {name: frozen.frame(f"FROM {name} ORDER BY ALL") for name in kept}
    with open_run(frozen.project, "rescore") as run:
        run.warehouse.execute("DELETE FROM internal.checkpoints; UPDATE tracks SET scored_on = NULL")
        rescore(run)
        finish(run)
    assert (run.problems, run.counts["Models trained"]) == ([], 0)
    assert_same_results(
        frozen.results() | {name: frozen.frame(f"FROM {name} ORDER BY ALL") for name in kept}, before
    )
    assert frozen.rows(COLUMNS) == utility.rows(COLUMNS)
    frozen.act("label", frozen.one("SELECT alarm_id FROM alarms WHERE site = 'a'"), label="operational")
    assert frozen.run().counts["Models trained"] == 1
    assert frozen.one("SELECT ended_at IS NOT NULL FROM alarms WHERE site = 'a'")


def test_points_from_before_the_upgrade_are_trained_again_as_they_were(frozen):
    of_wells = "detector LIKE 'outburst%' AND detector != 'outburst_risk'"
    served = f"""SELECT site, detector, in_service_from, trained_through FROM models
        WHERE status IN ('active', 'retired') AND {of_wells} ORDER BY ALL"""
    before = frozen.rows(served)
    with open_run(frozen.project, "retrain") as run:
        run.warehouse.execute(
            f"""UPDATE tracks SET trained_on = NULL WHERE {of_wells};
            UPDATE internal.trainings SET basis = 'stale'
            WHERE track_id IN (SELECT track_id FROM tracks WHERE {of_wells})"""
        )
        retrain(run)
        assert run.counts["Models trained"] >= len(before) > 8
        assert run.warehouse.rows(served) == before
