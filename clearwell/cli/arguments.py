"""The commands and their arguments."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from importlib.metadata import version
from pathlib import Path
from typing import Any

_LABELS = ("real", "operational", "sensor_fault", "false")


def build_parser(words: list[str]) -> ArgumentParser:
    parser = ArgumentParser(
        "clearwell",
        description="Water-quality monitoring: sensor and lab data in, alarms and KPIs out. Try `clearwell demo`.",
        epilog="Exit status: 0 done, 1 done in part or failed, 2 bad usage or settings.",
    )
    parser.add_argument("--version", action="version", version=f"clearwell {version('clearwell')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _project_commands(commands)
    _alarm_commands(commands)
    _record_commands(commands)
    _user_commands(commands)
    _file_commands(commands, words)
    return parser


def _add(commands: Any, name: str, handler: str, about: str) -> ArgumentParser:
    parser = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
    parser.set_defaults(handler=handler)
    return parser


def _project_commands(commands: Any) -> None:
    demo = _add(commands, "demo", "demo:demo", "Write a simulated utility and run the nightly flow on it.")
    demo.add_argument("project", nargs="?", default="clearwell-demo", metavar="DIR", type=Path)
    _add(commands, "init", "init:init", "Make a project folder.").add_argument(
        "project", metavar="DIR", type=Path
    )
    parsers = {
        name: _add(commands, name, handler, about)
        for name, handler, about in (
            ("run", "run:run_flow", "The nightly flow: ingest, retrain and rescore."),
            ("ingest", "run:run_flow", "Load and check the inbox, the databases and the labels."),
            ("retrain", "run:run_flow", "Train the models that are due."),
            ("rescore", "run:run_flow", "Score what is new, and write alarms and KPIs."),
            (
                "serve",
                "serve:serve",
                "Watch the inbox and run the schedules, with the console and Prefect's UI.",
            ),
            ("console", "console:console", "Serve the operators' console, for the browser."),
            (
                "status",
                "status:status",
                "Show the last run, what needs attention, what is not watched, and the models.",
            ),
            (
                "doctor",
                "doctor:doctor",
                "Check the settings, disk, databases, time zones, schedule and recipients.",
            ),
            ("report", "report:report", "Write the HTML report again, and print its path."),
        )
    }
    for name, parser in parsers.items():
        parser.add_argument(
            "project", nargs="?", default=".", metavar="DIR", help="the project folder (default: here)"
        )
        parser.add_argument("--project", dest="named_project", metavar="DIR", help=SUPPRESS)
        if name in ("run", "ingest", "retrain", "rescore"):
            parser.add_argument(
                "--as-of", metavar="TIME", help="judge silence as of this time (default: now)"
            )
    parsers["console"].add_argument("--port", type=int, metavar="N", help="default: 8420")
    parsers["console"].add_argument(
        "--host",
        metavar="ADDRESS",
        help="default: 127.0.0.1. Any but loopback needs `clearwell users add` first",
    )
    parsers["doctor"].add_argument(
        "--send-test", action="store_true", help="send each recipient a test message"
    )
    parsers["doctor"].add_argument(
        "--to", action="append", default=[], metavar="NAME", help="send the test only to this recipient"
    )
    parsers["ingest"].add_argument("--reload", action="store_true", help="read every file and query again")
    choice = parsers["retrain"].add_mutually_exclusive_group()
    choice.add_argument(
        "--force", action="store_true", help="retrain every model, from the next day of data on"
    )
    choice.add_argument(
        "--restore", metavar="MODEL_ID", help="put an earlier model back, from the next day of data on"
    )
    sql = _add(commands, "sql", "sql:sql", "Query the published warehouse.")
    sql.add_argument("query", metavar="QUERY")
    sql.add_argument("--project", default=".", metavar="DIR")
    sql.add_argument(
        "--format", choices=("table", "csv", "parquet"), help="default: by --out's ending, or a table"
    )
    sql.add_argument("--out", type=Path, metavar="FILE")


def _alarm_commands(commands: Any) -> None:
    actions = _add(commands, "alarms", "", "Work on alarms.").add_subparsers(dest="action", required=True)
    listing = _add(actions, "list", "alarms:show", "List open alarms, the newest first.")
    listing.add_argument("--all", action="store_true", help="acknowledged, shelved and retracted ones too")
    listing.add_argument(
        "--needs-attention", action="store_true", help="leave out history: only what is open work"
    )
    listing.add_argument("--network")
    listing.add_argument("--site")
    listing.add_argument("--format", choices=("table", "csv"), default="table")
    ack = _add(actions, "ack", "alarms:act", "Acknowledge alarms or incidents.")
    shelve = _add(actions, "shelve", "alarms:act", "Put alarms or incidents aside until a time.")
    label = _add(actions, "label", "alarms:act", "Say what alarms or incidents turned out to be.")
    for parser in (ack, shelve, label):
        parser.add_argument("ids", nargs="+", metavar="ID", help="an alarm's or an incident's")
        parser.add_argument("--by", metavar="NAME", help="default: your login name")
        parser.add_argument("--note", default="")
        parser.set_defaults(label=None, until=None)
    shelve.add_argument(
        "--until", required=True, metavar="TIME", help="a time, or a length of time such as 12h"
    )
    label.add_argument(
        "label", choices=_LABELS, type=lambda text: text.lower().replace(" ", "_").replace("-", "_")
    )
    for parser in (listing, ack, shelve, label):
        parser.add_argument("--project", default=".", metavar="DIR")


def _record_commands(commands: Any) -> None:
    def group(name: str, about: str, only: str) -> Any:
        actions = _add(commands, name, "", about).add_subparsers(dest="action", required=True)
        listing = _add(actions, "list", "record:show", f"List the {name}.")
        listing.add_argument("name", nargs="?", metavar=only, help="list only these")
        listing.add_argument("--format", choices=("table", "csv"), default="table")
        listing.add_argument("--project", default=".", metavar="DIR")
        return actions

    def changing(actions: Any, name: str, about: str, subject: str | None = None) -> ArgumentParser:
        parser = _add(actions, name, "record:change", about)
        parser.add_argument("--project", default=".", metavar="DIR")
        parser.add_argument("--by", metavar="NAME", help="default: your login name")
        if subject:
            parser.add_argument("name", metavar=subject)
            parser.add_argument("--note", default="")
        return parser

    files = group("files", "List the loaded files, or withdraw one.", "PATH")
    withdraw = changing(
        files, "withdraw", "Take a file's values out, and bring back what it replaced.", "PATH"
    )
    withdraw.add_argument(
        "--all", action="store_true", help="every version at this path, not only the latest"
    )
    for name, subject in (("site", "NETWORK/SITE"), ("signal", "NETWORK/SITE/SIGNAL")):
        actions = group(f"{name}s", f"List, rename, merge or retire {name}s.", "NETWORK[/SITE]")
        rename = changing(
            actions, "rename", f"Rename a {name}, or merge it into the one with that name.", subject
        )
        rename.add_argument("new", metavar="NEW", help=f"the new name, alone or as {subject}")
        changing(actions, "retire", f"Stop expecting data from a {name}. Its history stays.", subject)
    trail = group("changes", "List the withdrawals, renamings and retirements, or undo one.", "NETWORK")
    changing(trail, "undo", "Undo a change.").add_argument("number", type=int, metavar="NUMBER")


def _user_commands(commands: Any) -> None:
    about = "List, add or remove the console's accounts."
    actions = _add(commands, "users", "", about).add_subparsers(dest="action", required=True)
    listing = _add(actions, "list", "users:show", "List the accounts.")
    add = _add(
        actions,
        "add",
        "users:add",
        "Add an account, or set its password and role anew. It asks for the password.",
    )
    add.add_argument("--role", choices=("viewer", "operator"), help="default: the one that it has, or viewer")
    remove = _add(actions, "remove", "users:remove", "Remove an account.")
    for parser in (add, remove):
        parser.add_argument("name", metavar="NAME")
    for parser in (listing, add, remove):
        parser.add_argument("--project", default=".", metavar="DIR")


def _file_commands(commands: Any, words: list[str]) -> None:
    read = _add(commands, "read", "read:read", "Show how a file is understood, as CSV.")
    read.add_argument("files", nargs=1, metavar="FILE", type=Path)
    detect = _add(commands, "detect", "detect:detect", "Score files with one detector, walking forward.")
    detect.add_argument("files", nargs="+", metavar="FILE", type=Path)
    detect.add_argument("--detector", required=True, metavar="NAME")
    detect.add_argument(
        "--as-of", metavar="TIME", help="judge silence as of this time (default: the latest reading)"
    )
    studies = {
        "evaluate": _add(
            commands, "evaluate", "evaluate:study", "Measure detection, false alarms and delay."
        ),
        "tune": _add(commands, "tune", "evaluate:study", "Search for a detector's settings."),
    }
    for parser in studies.values():
        parser.add_argument("files", nargs="*", metavar="FILE", type=Path, help="none: use simulated data")
        parser.add_argument(
            "--detector", metavar="NAME", help="with --help, this shows the detector's own options"
        )
        parser.add_argument("--seed", type=int, default=0)
        parser.add_argument("--charts", type=Path, metavar="OUT.html", help="also write a page with charts")
    studies["evaluate"].set_defaults(detector="events")
    studies["tune"].set_defaults(detector="lpcf")
    for parser in (detect, *studies.values()):
        parser.add_argument("--signals", metavar="A,B", help="use only these signals")
        parser.add_argument(
            "--set", action="append", default=[], metavar="KEY=VALUE", help="a setting of the detector"
        )
        parser.add_argument(
            "--labels",
            action="append",
            default=[],
            type=Path,
            metavar="FILE",
            help="CSV: site,start,end,label",
        )
        parser.add_argument("--label-column", metavar="NAME", help="a column of FILE that marks known events")
    for parser in (read, detect, *studies.values()):
        flags = ("--read", "--set") if parser is read else ("--read",)
        parser.add_argument(
            *flags,
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="a setting of `files`, such as date_order=dmy",
        )
        parser.add_argument("--timezone", metavar="ZONE", help="of times that carry none (default: UTC)")
        parser.add_argument(
            "--config", type=Path, metavar="clearwell.yaml", help="take settings from this file"
        )
    if words and words[0] in studies:
        from clearwell.cli.evaluate import add_own_options

        add_own_options(
            studies[words[0]], words[0], _named_detector(words) or studies[words[0]].get_default("detector")
        )
    canary = _add(commands, "canary", "canary:canary", "Run a CANARY 4 batch configuration.")
    canary.add_argument("config", type=Path, metavar="CONFIG.yml")
    canary.add_argument("--out", required=True, type=Path, metavar="DIR")


def _named_detector(words: list[str]) -> str | None:
    early = ArgumentParser("clearwell", add_help=False, allow_abbrev=False)
    early.add_argument("--detector")
    found: Namespace = early.parse_known_args(words)[0]
    return found.detector
