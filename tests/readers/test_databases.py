import os

import pytest
import sqlalchemy

from tests.projects import START, Utility

QUERY = "SELECT site, at AS time, tag, value FROM history WHERE at >= :since"
PASSWORD = "CLEARWELL_TEST_POSTGRES_PASSWORD"


@pytest.fixture(params=["sqlite", "postgresql"])
def source(request, tmp_path):
    """The source's settings, and a function that adds rows to its table."""
    settings = {"name": "scada", "network": "net", "query": QUERY, "url": f"sqlite:///{tmp_path}/scada.db"}
    url = sqlalchemy.make_url(settings["url"])
    if request.param == "postgresql":
        if "CLEARWELL_TEST_POSTGRES" not in os.environ:
            pytest.skip(f"no PostgreSQL server: set CLEARWELL_TEST_POSTGRES and {PASSWORD}, as .ci/run does")
        settings |= {"url": os.environ["CLEARWELL_TEST_POSTGRES"], "password_env": PASSWORD}
        url = sqlalchemy.make_url(settings["url"]).set(password=os.environ[PASSWORD])
    engine, table = sqlalchemy.create_engine(url, isolation_level="AUTOCOMMIT"), f"history_{os.getpid()}"
    with engine.connect() as connection:
        connection.execute(
            sqlalchemy.text(f"CREATE TABLE {table} (site TEXT, at TIMESTAMP, tag TEXT, value FLOAT)")
        )

        def add(*rows):
            insert = sqlalchemy.text(f"INSERT INTO {table} VALUES ('a', :at, 'pH', :value)")
            connection.execute(
                insert, [{"at": f"2024-12-{day} 08:00:00", "value": value} for day, value in rows]
            )

        yield settings | {"query": QUERY.replace("history", table)}, add
        connection.execute(sqlalchemy.text(f"DROP TABLE {table}"))
    engine.dispose()


def test_it_is_read_from_a_watermark_with_an_overlap_for_late_rows(source, tmp_path):
    settings, add = source
    utility = Utility(tmp_path / "p", databases=[settings | {"kind": "sensor"}])
    add((10, 7.0), (19, 23.0), (20, 7.2))
    assert not utility.load(as_of=START).problems
    assert not utility.load(as_of=START).counts["Values stored"]
    add((11, 7.1), (19, 7.3), (21, 7.4))
    utility.load(as_of=START)
    assert utility.rows("SELECT day(time), value FROM readings ORDER BY time") == [
        (10, 7.0),
        (19, 7.3),
        (20, 7.2),
        (21, 7.4),
    ]
    assert utility.one("SELECT count(*) FROM quarantine") == 1
    utility.load(as_of=START, reload=True)
    assert utility.one("SELECT count(*) FROM readings") == 5


def test_a_bad_query_is_reported_and_no_password_is_stored(source, tmp_path, monkeypatch):
    settings, _ = source
    monkeypatch.setenv("WRONG", "hunter2-secret")
    wrong = (
        settings
        | {"name": "other"}
        | ({"password_env": "WRONG"} if "password_env" in settings else {"url": "sqlite:///none"})
    )
    utility = Utility(
        tmp_path / "p", databases=[settings | {"query": "SELECT * FROM nowhere WHERE 1 > :since"}, wrong]
    )
    first, second = utility.load().problems
    assert "nowhere" in first
    assert second.startswith("database other")
    everything = b"".join(path.read_bytes() for path in utility.root.rglob("*") if path.is_file())
    assert not any(
        secret.encode() in everything for secret in ("hunter2", os.environ.get(PASSWORD, "hunter2"))
    )


def test_a_password_in_the_address_is_refused_without_being_repeated(tmp_path, clearwell):
    Utility(
        tmp_path,
        databases=[
            {"name": "a", "network": "n", "query": QUERY, "url": "postgresql://me:hunter2@127.0.0.1/db"}
        ],
    )
    status, _, said = clearwell("status", tmp_path)
    assert (status, "password_env" in said, "hunter2" in said) == (2, True, False)
