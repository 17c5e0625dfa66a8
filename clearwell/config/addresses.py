"""Where the console can be reached, and which names are this machine's own."""

import ipaddress
import socket
from contextlib import suppress
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from clearwell.config.project import Project
from clearwell.support.files import write_whole

if TYPE_CHECKING:  # Prefect's server imports this module, and has no use for the detectors.
    from clearwell.config.settings import ConsoleSettings

_LAST_ADDRESS = "console.url"


def ip_address_in(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = ip_address_in(host)
    return address.is_loopback if address else host.lower() == "localhost"


def host_in(authority: str) -> str:
    """The name or address in a Host header, without its port. Empty if it is malformed."""
    with suppress(ValueError):
        parts = urlsplit(f"//{authority}")
        if parts.netloc == authority and "@" not in authority:
            return parts.hostname or ""
    return ""


def own_address(console: "ConsoleSettings") -> str:
    """The address that the console listens at, whatever proxy stands before it."""
    address = ip_address_in(console.host)
    host = socket.gethostname() if address and address.is_unspecified else console.host
    return f"http://{f'[{host}]' if ':' in host else host}:{console.port}"


def remember_address(project: Project, console: "ConsoleSettings") -> None:
    """Notes where the console was started, since its flags can differ from the settings."""
    write_whole(project.private / _LAST_ADDRESS, own_address(console))


def address_for_links(project: Project, console: "ConsoleSettings") -> str | None:
    """The address that notifications link to, or None if the console is switched off."""
    if not console.enabled:
        return None
    if not console.model_fields_set & {"url", "host", "port"}:
        with suppress(OSError):
            return (project.private / _LAST_ADDRESS).read_text(encoding="utf-8")
    return console.url or own_address(console)
