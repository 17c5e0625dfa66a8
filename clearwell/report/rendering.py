"""Fills in a template, with the charting library inside the page."""

import re
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from clearwell.report import verdict
from clearwell.report.headlines import story_of
from clearwell.support.durations import to_datetime
from clearwell.support.files import write_whole
from clearwell.support.plain import counted, length_in_words, local_time, plainly, rounded
from clearwell.support.text import as_percent, some_of
from clearwell.water.parameters import PARAMETERS


def _number(value: Any, form: str = ",.0f") -> str:
    return "–" if value is None else format(value, form)


def _with_code(text: str) -> Markup:
    """The text, escaped, with the settings and commands that it has in backticks set as code."""
    return Markup(re.sub(r"`([^`\n]+)`", r"<code>\1</code>", str(escape(text))))


def _asset(name: str) -> Markup:
    return Markup(files("clearwell.report").joinpath("assets", name).read_text(encoding="utf-8"))


def new_environment(*packages: str) -> jinja2.Environment:
    """An environment with the report's templates and filters, and the templates of these packages."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (*packages, "clearwell.report")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "local": local_time,
        "plainly": lambda message, timezone: _with_code(plainly(message, timezone)),
        "with_code": _with_code,
        "rounded": lambda value: "–" if value is None else rounded(value),
        "counted": counted,
        "length_of_time": length_in_words,
        "number": _number,
        "percent": as_percent,
        "some_of": some_of,
        "moment": to_datetime,
        "title_of": lambda name: PARAMETERS[name].title if name in PARAMETERS else name,
    }
    # The offline report has no other pages to link to.
    environment.globals |= {
        "asset": _asset,
        "story_of": story_of,
        "verdict": verdict,
        "link_to": lambda *_, **__: None,
    }
    return environment


_environment = cache(new_environment)


def write_page(path: Path, template: str, **context: Any) -> None:
    write_whole(path, _environment().get_template(template).render(context))
