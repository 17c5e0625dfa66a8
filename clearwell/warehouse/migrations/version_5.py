"""From version 4 to 5: links between sites, network incidents, and known patterns."""

import duckdb

_NEW_SHAPES = """
    ALTER TABLE alarms ADD COLUMN from_upstream BOOLEAN;
    ALTER TABLE alarms ADD COLUMN precedent_at TIMESTAMPTZ;
    ALTER TABLE incidents ADD COLUMN network_incident_id VARCHAR;
    ALTER TABLE needs_attention ADD COLUMN network_incident_id VARCHAR;
    CREATE TABLE network_incidents (network_incident_id VARCHAR, network VARCHAR, raised_at TIMESTAMPTZ,
        ended_at TIMESTAMPTZ, severity VARCHAR, state VARCHAR, label VARCHAR, origin VARCHAR, sites VARCHAR[],
        arrived_at TIMESTAMPTZ[], next_sites VARCHAR[], incident_ids VARCHAR[]);
    CREATE TABLE site_links (network VARCHAR, upstream VARCHAR, site VARCHAR, in_service_from TIMESTAMPTZ,
        in_service_until TIMESTAMPTZ, delay_seconds INTEGER, soonest_seconds INTEGER, latest_seconds INTEGER,
        source VARCHAR, strength DOUBLE);
    CREATE TABLE internal.link_points (network VARCHAR, point BIGINT, basis VARCHAR, links JSON);
    CREATE TABLE internal.upgraded_networks (network VARCHAR, since BIGINT);
"""
# A reading that is misdated into the future must not put the new methods off until then.
_FILLED = """
    INSERT INTO internal.upgraded_networks
    SELECT network, (least(max(last), floor(epoch(now()))::BIGINT) // 86400 + 1) * 86400
    FROM internal.spans WHERE kind = 'sensor' GROUP BY network;
"""


def reshape(connection: duckdb.DuckDBPyConnection) -> None:
    connection.execute(_NEW_SHAPES)


def fill(connection: duckdb.DuckDBPyConnection) -> None:
    connection.execute(_FILLED)
