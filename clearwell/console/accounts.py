"""The console's accounts, in a file of names, roles and Argon2 hashes."""

import json
import re
from functools import cache
from pathlib import Path
from typing import Literal

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from filelock import FileLock
from pydantic import TypeAdapter, ValidationError

from clearwell.config.project import Project
from clearwell.errors import UsageError
from clearwell.readers.options import StrictModel
from clearwell.support.files import write_whole

Role = Literal["viewer", "operator"]
SHORTEST_PASSWORD = 10


class Account(StrictModel):
    name: str
    role: Role
    password_hash: str


_ACCOUNTS = TypeAdapter(list[Account])


def accounts_file(project: Project) -> Path:
    return project.root / "accounts.json"


def read_accounts(project: Project) -> dict[str, Account]:
    """The accounts, by their names in lower case. A file that can't be read is an error, and never no accounts."""
    path = accounts_file(project)
    try:
        accounts = _ACCOUNTS.validate_json(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise UsageError(f"{path} can't be opened: {error.strerror}. Check its permissions.") from error
    except (ValidationError, UnicodeError):
        raise UsageError(
            f"{path} is damaged. Restore it, or delete it and add each account again with `clearwell users add`."
        ) from None
    return {account.name.casefold(): account for account in accounts}


def set_account(project: Project, name: str, role: Role | None, password: str) -> Account:
    """Adds an account, or replaces the one with that name. With no `role`, it keeps its own, or is a viewer."""
    if not re.fullmatch(r"\w([\w .@'-]{0,62}[\w.])?", name):
        raise UsageError(f"{name!r} can't be a name. Use up to 64 letters, digits, spaces and . @ ' - _")
    if len(password) < SHORTEST_PASSWORD:
        raise UsageError(f"The password is too short. Give at least {SHORTEST_PASSWORD} characters.")
    with _lock(project):
        accounts = read_accounts(project)
        role = role or getattr(accounts.get(name.casefold()), "role", "viewer")
        account = Account(name=name, role=role, password_hash=PasswordHasher().hash(password))
        _write(project, accounts | {name.casefold(): account})
    return account


def remove_account(project: Project, name: str) -> None:
    with _lock(project):
        accounts = read_accounts(project)
        if not accounts.pop(name.casefold(), None):
            raise UsageError(f"There is no account {name!r}. `clearwell users list` shows them.")
        _write(project, accounts)


def has_password(account: Account | None, password: str) -> bool:
    """Whether the password is the account's. With no account it takes as long, so that names can't be found out."""
    try:
        matches = PasswordHasher().verify(account.password_hash if account else _decoy(), password)
    except (VerificationError, InvalidHashError):
        return False
    return matches and account is not None


@cache
def _decoy() -> str:
    return PasswordHasher().hash("")


def _lock(project: Project) -> FileLock:
    project.private.mkdir(exist_ok=True)
    return FileLock(project.private / "accounts.lock")


def _write(project: Project, accounts: dict[str, Account]) -> None:
    text = json.dumps([account.model_dump() for account in accounts.values()], indent=2, ensure_ascii=False)
    write_whole(accounts_file(project), f"{text}\n", private=True, durable=True)
