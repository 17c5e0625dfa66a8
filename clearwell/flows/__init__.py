"""Prefect flows: order and retries."""

from clearwell.switches import switch_off_telemetry

switch_off_telemetry()
