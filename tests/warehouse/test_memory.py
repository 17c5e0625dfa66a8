"""What the live database does to save memory loses nothing, and leaves no waste behind."""

import random
from contextlib import ExitStack, nullcontext

import duckdb
import pytest

from clearwell.config.project import Project
from clearwell.errors import ClearwellError
from clearwell.tasks.lifecycle import explaining_storage_faults
from clearwell.warehouse import memory
from clearwell.warehouse.connection import open_live, open_published, publish
from clearwell.warehouse.models import model_bytes

ROW_GROUPS = "SELECT count(DISTINCT row_group_id) FROM pragma_storage_info('internal.model_data')"


@pytest.fixture
def live(tmp_path):
    with open_live(tmp_path, tmp_path / "published.duckdb") as warehouse:
        yield warehouse


def store(live, batches, count, size):
    """Stores models as a long retraining does, and returns them by id."""
    draw, stored = random.Random(1), {}
    for _ in range(batches):
        batch = {draw.randbytes(6).hex(): draw.randbytes(size) for _ in range(count)}
        live.append("internal.model_data", [{"model_id": key, "data": data} for key, data in batch.items()])
        live.execute("CHECKPOINT")
        stored |= batch
    return stored


def test_merging_that_was_put_off_is_done_by_publishing(live, tmp_path):
    live.make_room()
    stored = store(live, 8, 10, 100)
    assert live.rows(ROW_GROUPS) == [(8,)]
    live.execute("INSERT INTO runs (run_id) VALUES ('last')")
    publish(live, tmp_path, tmp_path / "published.duckdb")
    with open_published(tmp_path / "published.duckdb") as published:
        assert published.rows(ROW_GROUPS) == [(1,)]
        assert model_bytes(published, stored) == stored


def test_a_few_models_are_fetched_without_reading_the_rest(live, tmp_path):
    stored = store(live, 1, 10_000, 5000)
    wanted = dict(list(stored.items())[:20])
    publish(live, tmp_path, tmp_path / "published.duckdb")
    with open_published(tmp_path / "published.duckdb") as published:
        assert model_bytes(published, [*wanted, "unknown"]) == wanted
        ((held,),) = published.rows("SELECT sum(memory_usage_bytes) FROM duckdb_memory()")
    assert held < sum(map(len, stored.values())) / 2


def test_models_that_are_not_yet_committed_are_fetched_with_the_others(live):
    stored = store(live, 1, 10, 100)
    with live.transaction():
        live.append("internal.model_data", [{"model_id": "new", "data": b"new"}])
        assert model_bytes(live, [*stored, "new"]) == stored | {"new": b"new"}


GREEDY = "SELECT len(list(range)) AS size FROM range(5000000)"
LIMIT = "SELECT current_setting('memory_limit')"


def test_a_query_that_cannot_keep_within_the_limit_is_given_more_and_only_for_itself(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_USUAL", "32MB")
    with open_live(tmp_path, tmp_path / "published.duckdb") as live:
        before = live.rows(LIMIT)
        assert live.frame(GREEDY).item() == 5_000_000
        with pytest.raises(duckdb.Error), live.transaction():
            live.execute("SELECT error('no fault of the memory')")
        live.make_room()
        assert live.rows(LIMIT) == before


@pytest.mark.parametrize("reopened", [False, True])
@pytest.mark.parametrize("how", ["a statement", "a transaction", "a query in a transaction"])
def test_a_write_that_runs_out_is_reported_and_works_the_next_time(how, reopened, tmp_path, monkeypatch):
    def write(live):
        with nullcontext() if how == "a statement" else live.transaction():
            if how == "a query in a transaction":
                live.append("sizes", live.frame(GREEDY))
            else:
                live.execute(f"INSERT INTO sizes {GREEDY}")

    monkeypatch.setattr(memory, "_USUAL", "32MB")
    with ExitStack() as stack:
        live = stack.enter_context(open_live(tmp_path, tmp_path / "published.duckdb"))
        live.execute("CREATE TABLE sizes (size BIGINT)")
        with (
            pytest.raises(ClearwellError, match=r"DuckDB ran out of memory.*Nothing is lost"),
            explaining_storage_faults(Project(tmp_path)),
        ):
            write(live)
        if reopened:
            stack.close()
            live = stack.enter_context(open_live(tmp_path, tmp_path / "published.duckdb"))
        live.make_room()
        write(live)
        assert live.rows("FROM sizes") == [(5_000_000,)]
