"""`alarms`, `sql` and `status`, and the KPIs."""

import shutil
import threading

import polars as pl
import pytest

from clearwell import open_warehouse
from clearwell.support.durations import DAY
from clearwell.tasks.finish import actions
from clearwell.tasks.lifecycle import open_run
from tests.projects import START, Utility, eventful_site, hours, table_of

SITE = "=Old 'Town'; --"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    utility = Utility(tmp_path_factory.mktemp("original"))
    block = eventful_site()
    block.values[hours(block, 9 * 24, 3), 0] = 0.1
    utility.drop(f"net/{SITE}/a.csv", block)
    utility.drop("net/lab.csv", "Site,Date,E. coli (MPN/100mL)\nW,2025-01-02,<1\nW,2025-01-09,40\n")
    utility.run(START + 10 * DAY)
    return utility.root


@pytest.fixture
def utility(original, tmp_path):
    shutil.copytree(original, tmp_path / "p")
    return Utility(tmp_path / "p")


def turbidity_alarm(utility):
    return utility.one("SELECT alarm_id FROM alarms WHERE detector = 'turbidity'")


def test_overlapping_alarms_are_one_incident_with_a_hint(utility):
    ((severity, message, hint),) = utility.rows(
        "SELECT severity, message, hint FROM incidents WHERE day = '2025-01-06'"
    )
    assert (severity, "Decay constant" in message, "TOC" in message) == ("alarm", True, True)
    assert hint.startswith("Could be a cross-connection")


def test_daily_kpis(utility):
    kpis = {
        (str(day), kpi): value
        for day, kpi, value in utility.rows("SELECT day, kpi, sum(value) FROM kpis GROUP BY ALL")
    }
    assert kpis["2025-01-03", "completeness"] == pytest.approx(19 / 24)
    assert (kpis["2025-01-02", "completeness"], kpis["2025-01-02", "good_readings"]) == (1, 1)
    assert [kpis["2025-01-08", f"hours_turbidity_over_{limit}"] for limit in (1, 2, 4)] == [1, 1, 1]
    assert (kpis["2025-01-10", "hours_chlorine_under_0_2"], kpis["2025-01-09", "lab_exceedances"]) == (3, 1)
    assert (
        kpis["2025-01-08", "alarms_alarm"],
        kpis["2025-01-08", "incidents"],
        kpis["2025-01-02", "incidents"],
    ) == (1, 1, 0)
    assert 1 <= kpis["2025-01-08", "hours_in_alarm"] < 3


def test_ack_shelve_and_label_are_audited_published_and_counted(utility, clearwell):
    alarm_id, where = turbidity_alarm(utility), ("--project", utility.root)
    assert alarm_id in clearwell("alarms", "list", *where)[1]
    for words, state in (
        (["shelve", alarm_id, "--until", "12h"], "shelved"),
        (["ack", alarm_id], "acknowledged"),
    ):
        assert clearwell("alarms", *words, "--by", "night shift", *where)[0] == 0
        assert utility.one(f"SELECT state FROM alarms WHERE alarm_id = '{alarm_id}'") == state
    assert clearwell("alarms", "label", alarm_id, "false", "--by", "day shift", *where)[0] == 0
    assert alarm_id not in clearwell("alarms", "list", *where)[1]
    utility.run(START + 10 * DAY)
    audit = utility.rows("SELECT action, acted_by FROM alarm_actions ORDER BY acted_at")
    assert audit == [("shelve", "night shift"), ("ack", "night shift"), ("label", "day shift")]
    assert utility.one("SELECT sum(false_alarms) FROM network_weeks") == 1
    assert utility.one("SELECT max(hours_to_acknowledge) FROM site_weeks") > 0
    assert clearwell("alarms", "ack", "nonsense", *where)[0] == 2


def test_an_alarm_can_be_acknowledged_during_a_run(utility):
    alarm_id = turbidity_alarm(utility)
    operator = threading.Thread(
        target=actions.submit, args=(utility.project, "ack", [alarm_id], "me", "", None, None)
    )
    with open_run(utility.project, "nightly") as run:
        operator.start()
        while operator.is_alive():
            actions.publish_waiting(run.project, run.warehouse, run.settings)
            operator.join(0.1)
        assert utility.one(f"SELECT state FROM alarms WHERE alarm_id = '{alarm_id}'") == "acknowledged"


def test_sql_prints_a_table_or_writes_csv_or_parquet(utility, clearwell, tmp_path):
    sql = ("sql", "SELECT DISTINCT site, -1.5 AS number FROM readings", "--project", utility.root)
    assert clearwell(*sql)[1].splitlines()[2].startswith(SITE)
    assert table_of(clearwell(*sql, "--format", "csv")[1]) == [{"site": f"'{SITE}", "number": -1.5}]
    clearwell(*sql, "--out", tmp_path / "a.parquet")
    assert pl.read_parquet(tmp_path / "a.parquet")["site"].item() == SITE
    for query in ("DELETE FROM alarms", "SELEC 1"):
        assert clearwell("sql", query, "--project", utility.root)[0] == 2


def test_status_says_what_needs_attention_and_why_a_well_has_no_model(utility, clearwell):
    out = clearwell("status", utility.root)[1]
    assert "Last nightly run: done" in out
    assert "over the alarm limit" in out
    assert "net/W" in out.partition("Models:")[2]


def test_an_analyst_neither_blocks_a_run_nor_is_disturbed_by_it(utility):
    with open_warehouse(utility.root) as analyst:
        assert not utility.run(START + 10 * DAY).problems
        assert analyst.execute("SELECT count(*) FROM runs").fetchall() == [(1,)]
    assert utility.one("SELECT count(*) FROM runs") == 2
