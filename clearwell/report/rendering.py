"""Fills in a template, with the charting library inside the page."""

from datetime import datetime
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from clearwell.support.text import as_percent
from clearwell.support.zones import zone_named
from clearwell.water.parameters import PARAMETERS


def _local(moment: datetime | None, timezone: str, form: str = "%d %b %Y %H:%M %Z") -> str:
    return moment.astimezone(zone_named(timezone)).strftime(form).lstrip("0") if moment else "–"


def _number(value: Any, form: str = ",.0f") -> str:
    return "–" if value is None else format(value, form)


def _asset(name: str) -> Markup:
    return Markup(files("clearwell.report").joinpath("assets", name).read_text(encoding="utf-8"))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("clearwell.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "local": _local,
        "number": _number,
        "percent": as_percent,
        "title_of": lambda name: PARAMETERS[name].title if name in PARAMETERS else name,
    }
    environment.globals |= {"asset": _asset}
    return environment


def write_whole(path: Path, text: str) -> None:
    """Replaces a file in one step, so that a reader never sees a part of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.tmp")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


def write_page(path: Path, template: str, **context: Any) -> None:
    write_whole(path, _environment().get_template(template).render(context))
