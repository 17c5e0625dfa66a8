"""Prefect flows: order and retries."""

from clearwell.support.switches import switch_off_telemetry

switch_off_telemetry()
