"""`clearwell users`: the console's accounts."""

import getpass
import sys
from argparse import Namespace

from clearwell.cli.printing import print_table, say
from clearwell.config.project import Project
from clearwell.console.accounts import read_accounts, remove_account, set_account
from clearwell.errors import UsageError


def show(given: Namespace) -> None:
    accounts = read_accounts(Project.at(given.project)).values()
    print_table(["name", "role"], [(account.name, account.role) for account in accounts])


def add(given: Namespace) -> None:
    project = Project.at(given.project)
    account = set_account(project, given.name, given.role, _password())
    say(f"{account.name} can log in as {'an' if account.role == 'operator' else 'a'} {account.role}.")


def remove(given: Namespace) -> None:
    remove_account(Project.at(given.project), given.name)
    say(f"{given.name} is removed, and logged out.")


def _password() -> str:
    """From the terminal or standard input, and never from an argument, which other users could see."""
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    try:
        if (password := getpass.getpass("Password: ")) != getpass.getpass("Again: "):
            raise UsageError("The two passwords differ. Nothing was changed.")
    except EOFError:
        raise UsageError("No password was given. Nothing was changed.") from None
    return password
