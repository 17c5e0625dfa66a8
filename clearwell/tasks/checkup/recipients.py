"""Checks that people can be told."""

from collections.abc import Collection, Iterator
from importlib.util import find_spec
from urllib.request import getproxies

from clearwell.config.project import Project
from clearwell.config.settings import Settings
from clearwell.tasks.checkup.findings import Finding, ok, problem, warning
from clearwell.tasks.finish.delivery import fault_in, send_test

_MEND = "Check `url` or `url_env`, and run this with the variables that the runs have."


def check_recipients(project: Project, settings: Settings, to_test: Collection[str]) -> Iterator[Finding]:
    if not settings.notify:
        yield warning("There is nobody under `notify` in clearwell.yaml, so no alarm is sent to anyone.")
    for recipient in settings.notify:
        if fault := fault_in(recipient):
            yield problem(f"{recipient.name} can't be told of anything: {fault}. {_MEND}")
        elif recipient.name not in to_test:
            yield ok(f"{recipient.name} has a usable address. --send-test tries it.")
        elif fault := send_test(recipient, str(project.root)):
            yield problem(f"The test to {recipient.name} failed: {fault}. Check the address, and any proxy.")
        else:
            yield ok(f"A test message was sent to {recipient.name}. Ask whether it arrived.")
    # Never called from here, since that would tell the monitor that a run has worked.
    if heartbeat := settings.heartbeat:
        is_web = (heartbeat.resolved() or "").startswith(("http://", "https://"))
        if fault := None if is_web else fault_in(heartbeat):
            yield problem(f"The heartbeat can't be called: {fault}. {_MEND}")
        else:
            yield ok("The heartbeat has a usable address.")
    proxies = getproxies()
    for_messages = (proxies.get(scheme) or proxies.get("all", "") for scheme in ("http", "https"))
    if settings.notify and any(one.startswith("socks") for one in for_messages) and not find_spec("socks"):
        yield problem(
            "Messages can't be sent through the SOCKS proxy that is set. Install the package PySocks."
        )
