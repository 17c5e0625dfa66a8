"""What the pages share: their frame, their paging, and the way back after a form."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flask import g, get_flashed_messages, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from clearwell.console.context import alarm_state, console, has_warehouse
from clearwell.console.health import Health, health
from clearwell.errors import UsageError
from clearwell.support.digests import digest
from clearwell.warehouse.load_views import fingerprint
from clearwell.warehouse.overview import Rows

_LONGEST_NOTE = 1000


def page(template: str, **context: Any) -> str:
    """Renders a page, with the warnings that every page carries."""
    now = health()
    frame = {
        "user": g.user,
        "health": now,
        "stamp": stamp_of(now),
        "publishing_fault": console.background.publishing_fault,
        "flashes": get_flashed_messages(with_categories=True),
        "project": console.project.root.name,
        "timezone": console.written_settings()[0].timezone,
    }
    return render_template(template, **frame | context)


def stamp_of(now: Health) -> str:
    """Changes when an open page has gone out of date."""
    shown = fingerprint(alarm_state()) if has_warehouse() else None
    return digest(shown, len(now.doubts), now.running, len(now.pending), console.background.publishing_fault)


def this_page(**changes: Any) -> str:
    """The address of the page that is being shown, with some of its arguments changed."""
    given = {name: value for name, value in request.args.items() if name.isalpha() and name != "endpoint"}
    return url_for(request.endpoint or "morning.morning", **given | (request.view_args or {}) | changes)


def go_back() -> ResponseReturnValue:
    """Redirects to the page that a form names, if that is one of the console's own."""
    wanted = request.values.get("next", "")
    is_own = re.fullmatch(r"/(?![/\\])[^\x00-\x1f\x7f]*", wanted)
    return redirect(wanted if is_own else url_for("morning.morning"), 303)


def note_given(field: str = "note") -> str:
    note = " ".join("".join(c if c.isprintable() else " " for c in request.form.get(field, "")).split())
    if len(note) > _LONGEST_NOTE:
        raise UsageError(f"The note is over {_LONGEST_NOTE:,} characters. Go back and shorten it.")
    return note


@dataclass(frozen=True)
class Listing:
    """One page of a long list."""

    rows: Rows
    number: int
    size: int

    @property
    def total(self) -> int:
        return self.rows[0]["total"] if self.rows else 0

    @property
    def pages(self) -> int:
        return -(-self.total // self.size)


def listing(fetch: Callable[[int, int], Rows], size: int = 50) -> Listing:
    """The page that was asked for, or the first if that one is past the end. `fetch` takes an offset and a size."""
    number = min(max(request.args.get("page", 1, type=int), 1), 10**6)
    if rows := fetch((number - 1) * size, size):
        return Listing(rows, number, size)
    return Listing(fetch(0, size) if number > 1 else [], 1, size)
