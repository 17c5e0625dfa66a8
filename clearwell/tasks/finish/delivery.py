"""Sends messages through Apprise, and calls the heartbeat. No error here quotes an address, which holds secrets."""

import logging
import urllib.request
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from clearwell.alerting.messages import FLOOD, LONGEST, SHORT, Message, digest_of, fitted, for_digest, urgency
from clearwell.config.settings import Address, Recipient
from clearwell.support.deadlines import Overdue, within
from clearwell.support.switches import keep_loopback_off_proxies
from clearwell.warehouse import notifications
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.notifications import Waiting

_TYPES = {"advisory": "info", "alert": "warning"}
_REFUSED = "it could not be reached, or refused the message"
_SEND_LIMIT = 60
# A message is given up when it fails for the last of these times, in a run in which others get through.
_TRIES = 5


@dataclass
class Delivery:
    sent: list[Waiting] = field(default_factory=list)
    unsent: list[Waiting] = field(default_factory=list)
    given_up: list[Waiting] = field(default_factory=list)
    fault: str | None = None


def deliver(warehouse: Warehouse, recipient: Recipient, console: str | None) -> Delivery:
    """Sends what is waiting, the worst first. What can't be sent stays for the next run, and holds up nothing."""
    waiting, courier = (
        notifications.waiting(warehouse, recipient.name),
        _Courier(warehouse, recipient, console),
    )
    # Apart, so that tonight's danger is never one line among a backlog's.
    for fresh in (True, False):
        courier.send_all([one for one in waiting if one.fresh == fresh])
    done = courier.delivery
    done.given_up = [one for one in courier.refused if done.sent and one.attempts + 1 >= _TRIES]
    kept = [one for one in courier.refused if one not in done.given_up]
    notifications.record_attempt(warehouse, [one.notification_id for one in done.given_up], "refused")
    notifications.record_attempt(warehouse, [one.notification_id for one in kept], "waiting")
    done.unsent += kept
    return done


class _Courier:
    def __init__(self, warehouse: Warehouse, recipient: Recipient, console: str | None) -> None:
        self._warehouse, self._recipient, self._console = warehouse, recipient, console
        self.delivery, self.refused = Delivery(), list[Waiting]()

    def send_all(self, waiting: list[Waiting]) -> None:
        if len(waiting) > FLOOD:
            # One of them may be what a digest is refused for, so the least tried then go alone.
            waiting = sorted(self._send_digests(waiting), key=lambda one: one.attempts)
        alone = sorted(waiting[:FLOOD], key=lambda one: urgency(one.message))
        self.refused += [one for one in alone if not self._send(one.message, [one], (LONGEST, SHORT))]
        self.delivery.unsent += waiting[FLOOD:]

    def _send_digests(self, waiting: list[Waiting]) -> list[Waiting]:
        """Returns the messages that no digest got through for."""
        waiting = [waiting[index] for index in for_digest([one.message for one in waiting])]
        for limit in (LONGEST, SHORT):
            while waiting:
                summary, covered = digest_of([one.message for one in waiting], limit, self._console)
                if not self._send(summary, waiting[:covered], (limit,)):
                    break
                waiting = waiting[covered:]
        return waiting

    def _send(self, message: Message, batch: list[Waiting], limits: tuple[int, ...]) -> bool:
        for text in dict.fromkeys(fitted(message, limit) for limit in limits):
            if not (fault := _send_text(self._recipient, *text, message.severity)):
                # At once, so that a run which is killed now repeats no more than this message.
                notifications.record_attempt(self._warehouse, [one.notification_id for one in batch], "sent")
                self.delivery.sent += batch
                return True
            self.delivery.fault = fault
        return False


def send_now(recipients: list[Recipient], message: Message) -> None:
    """Sends a problem with no queue, for when the warehouse can't be used."""
    for recipient in (recipient for recipient in recipients if recipient.failed_runs):
        if _send_text(recipient, *fitted(message, LONGEST), None):
            _send_text(recipient, *fitted(message, SHORT), None)


def beat(heartbeat: Address) -> str | None:
    """Calls the heartbeat: an http or https address with a GET, and any other through Apprise. Returns any fault."""
    url = heartbeat.resolved()
    if not url or not url.startswith(("http://", "https://")):
        return _send_text(heartbeat, "Clearwell is running", "The run worked.", "advisory")
    with suppress(Exception):
        within(_SEND_LIMIT, lambda: _opener().open(url, timeout=10).close())
        return None
    return "it could not be reached, or answered with an error"


def _opener() -> urllib.request.OpenerDirector:
    """One that follows ALL_PROXY too, as messages do."""
    keep_loopback_off_proxies()
    proxies = urllib.request.getproxies()
    if proxies.get("all", "socks").startswith("socks"):
        return urllib.request.build_opener()
    return urllib.request.build_opener(
        urllib.request.ProxyHandler(dict.fromkeys(("http", "https"), proxies["all"]) | proxies)
    )


def fault_in(address: Address) -> str | None:
    """What is wrong with an address, as far as can be told without sending to it."""
    return _add(_sender(), address)


def send_test(recipient: Recipient, project: str) -> str | None:
    """Returns what went wrong, if anything did."""
    body = f"This is a test of the messages from {project} to {recipient.name}. Nothing needs doing."
    return _send_text(recipient, "A test from Clearwell", body, "advisory")


def _sender() -> Any:
    import apprise

    logging.getLogger("apprise").disabled = True
    # The default assets are images on another host.
    return apprise.Apprise(
        asset=apprise.AppriseAsset(app_id="Clearwell", image_url_mask="", image_url_logo="")
    )


def _add(sender: Any, address: Address) -> str | None:
    """Returns why the sender can't take the address, if it can't."""
    if not (url := address.resolved()):
        return f"the variable {address.url_env} is not set"
    return None if sender.add(url) else "its address is not one that Apprise knows"


def _send_text(address: Address, title: str, body: str, severity: str | None) -> str | None:
    """Returns what went wrong, if anything did."""
    keep_loopback_off_proxies()
    if fault := _add(sender := _sender(), address):
        return fault
    with suppress(Overdue):
        kind = _TYPES.get(severity or "", "failure")
        if within(_SEND_LIMIT, lambda: sender.notify(body, title, kind, body_format="text")):
            return None
    return _REFUSED
