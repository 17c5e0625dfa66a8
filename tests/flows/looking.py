"""Looks into the processes and the history of a run."""

import sqlite3
from contextlib import closing

import psutil


def is_gone(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


def server_of(run):
    return next((one for one in run.children() if "clearwell.flows.local_server" in one.cmdline()), None)


def history(home, query):
    with closing(sqlite3.connect(home / "prefect.db")) as database, database:
        return database.execute(query).fetchall()
