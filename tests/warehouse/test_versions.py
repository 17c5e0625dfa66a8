"""The schema's version, its migrations, and what users stored with earlier releases."""

import gzip
import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from clearwell.errors import ClearwellError
from clearwell.support.durations import DAY
from clearwell.tasks.finish.step import finish
from clearwell.tasks.lifecycle import open_run
from clearwell.tasks.rescore.step import rescore
from clearwell.warehouse.connection import open_published
from clearwell.warehouse.migrations import upgrade as migrations
from tests.projects import START, Utility, assert_same_results, eventful_site

FROZEN = Path(__file__).with_name("version_1")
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


@pytest.fixture
def frozen(tmp_path):
    utility = Utility(tmp_path / "frozen")
    shutil.copytree(FROZEN, utility.root, dirs_exist_ok=True)
    (utility.root / "warehouse.duckdb").write_bytes(
        gzip.decompress((FROZEN / "warehouse.duckdb.gz").read_bytes())
    )
    return utility


def test_version_1_opens_whole_and_a_run_keeps_all_of_it(frozen, utility):
    before = frozen.results()
    assert not frozen.run().problems
    assert_same_results(frozen.results(), before)
    assert frozen.one("SELECT count(*) FROM alarms WHERE state = 'acknowledged'") == 1
    assert frozen.rows(COLUMNS) == utility.rows(COLUMNS)


def test_version_1s_models_of_every_kind_give_the_scores_that_they_gave(frozen):
    kinds = frozen.rows(
        "SELECT DISTINCT coalesce(validation->>'method', detector) FROM models WHERE status = 'active'"
    )
    assert len(kinds) == 11
    before = frozen.results()["scores"]
    with open_run(frozen.project, "rescore") as run:
        run.warehouse.execute(
            "DELETE FROM internal.step_scores; DELETE FROM internal.checkpoints; UPDATE tracks SET scored_on = NULL"
        )
        rescore(run)
        finish(run)
    assert_same_results(frozen.results(), {"scores": before})


def test_version_1s_checkpoints_are_scored_on_from(frozen):
    with open_run(frozen.project, "rescore") as run:
        run.warehouse.execute("UPDATE tracks SET scored_on = NULL")
        before = run.warehouse.frame("FROM scores ORDER BY ALL")
        rescore(run)
        assert_same_results({"scores": run.warehouse.frame("FROM scores ORDER BY ALL")}, {"scores": before})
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
        return lambda connection: connection.execute(statement)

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
