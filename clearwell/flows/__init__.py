"""Prefect flows: order and retries."""

from clearwell.support.switches import keep_loopback_off_proxies, switch_off_telemetry

switch_off_telemetry()
keep_loopback_off_proxies()
