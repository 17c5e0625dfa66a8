"""Looks into the processes and the history of a run."""

import sqlite3
from contextlib import closing, suppress

import psutil


def is_gone(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


def children(parent, module):
    found = []
    for child in parent.children():
        with suppress(psutil.NoSuchProcess):
            if f"clearwell.flows.{module}" in child.cmdline():
                found.append(child)
    return found


def server_of(run):
    return next(iter(children(run, "local_server")), None)


def listening_addresses(family):
    addresses = set()
    for member in family:
        with suppress(psutil.NoSuchProcess):  # A run may end meanwhile.
            addresses |= {link.laddr.ip for link in member.net_connections() if link.status == "LISTEN"}
    return addresses


def history(home, query):
    with closing(sqlite3.connect(home / "prefect.db")) as database, database:
        return database.execute(query).fetchall()
