"""From version 5 to 6: models' forward records, their inputs' drift, and the wells' risks."""

import duckdb

_NEW_SHAPES = """
    ALTER TABLE tracks ADD COLUMN skill VARCHAR;
    ALTER TABLE tracks ADD COLUMN drift VARCHAR;
    ALTER TABLE tracks ADD COLUMN trials_from BIGINT;
    ALTER TABLE internal.trainings ADD COLUMN seen_until BIGINT;
    ALTER TABLE internal.trainings ADD COLUMN watch VARCHAR;
    CREATE TABLE internal.comparisons (track_id INTEGER, point BIGINT, subject_id INTEGER, stage VARCHAR,
        model_id VARCHAR, previous_model_id VARCHAR, first_case BIGINT, last_case BIGINT, injected BOOLEAN,
        forecasts BOOLEAN, events INTEGER, others INTEGER, missed DOUBLE, false_alarms DOUBLE, previous_missed DOUBLE,
        previous_false_alarms DOUBLE, naive_missed DOUBLE, naive_false_alarms DOUBLE);
    CREATE TABLE site_risks (network VARCHAR, site VARCHAR, signal VARCHAR, time TIMESTAMPTZ, risk DOUBLE,
        limit_value DOUBLE, reasons VARCHAR, last_sampled TIMESTAMPTZ, risk_rank INTEGER, sample_next BOOLEAN);
"""
# Earlier models were trained on all that came before their point. If they are made again it is in the same way,
# so that past alarms stay.
_FILLED = """
    UPDATE internal.trainings SET seen_until = point WHERE outcome = 'trained';
    UPDATE tracks t SET trials_from = (SELECT max(point) + 1 FROM internal.trainings p WHERE p.track_id = t.track_id);
"""


def reshape(connection: duckdb.DuckDBPyConnection) -> None:
    connection.execute(_NEW_SHAPES)


def fill(connection: duckdb.DuckDBPyConnection) -> None:
    connection.execute(_FILLED)
