"""Who is logged in, and how often others may try. It is kept in memory, so a restart logs everybody out."""

import secrets
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from clearwell.console.accounts import Account, has_password
from clearwell.errors import ClearwellError
from clearwell.support.durations import HOUR, MINUTE

LOGIN_LASTS = 12 * HOUR
LOCKOUT = 15 * MINUTE
# Failures within that time. The first limit is the one that a person meets. If it were by name alone, a stranger
# could lock the duty operator out with five guesses.
_MOST_FOR_NAME_AND_ADDRESS, _MOST_FOR_ADDRESS, _MOST_FOR_NAME = 5, 30, 100


class TooManyAttempts(ClearwellError):
    """The password was not even checked."""


class _Attempt(NamedTuple):
    at: float
    name: str
    address: str


class Logins:
    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._failures: list[_Attempt] = []
        # By token: the account as it was, and when the login ends.
        self._open: dict[str, tuple[Account, float]] = {}

    def log_in(self, accounts: dict[str, Account], name: str, password: str, address: str) -> str | None:
        """A token for the login, or None if the name or the password is wrong."""
        attempt = _Attempt(self._clock(), name.strip().casefold()[:100], address)
        self._count(attempt)
        if not has_password(account := accounts.get(attempt.name), password) or not account:
            return None
        with self._lock:
            self._failures = [one for one in self._failures if one[1:] != attempt[1:]]
            self._open = {token: login for token, login in self._open.items() if login[1] > attempt.at}
            self._open[token := secrets.token_urlsafe(32)] = account, attempt.at + LOGIN_LASTS
        return token

    def account_of(self, token: str, accounts: dict[str, Account]) -> Account | None:
        """Who has this token. A login ends when its account is changed or removed."""
        account, until = self._open.get(token, (None, 0))
        current = account and until > self._clock() and accounts.get(account.name.casefold()) == account
        return account if current else None

    def log_out(self, token: str) -> None:
        with self._lock:
            self._open.pop(token, None)

    def _count(self, attempt: _Attempt) -> None:
        """Counts an attempt as failed before it is checked, so that many at once can't pass the limit."""
        with self._lock:
            recent = self._failures = [one for one in self._failures if one.at > attempt.at - LOCKOUT]
            if (
                sum(one[1:] == attempt[1:] for one in recent) >= _MOST_FOR_NAME_AND_ADDRESS
                or sum(one.address == attempt.address for one in recent) >= _MOST_FOR_ADDRESS
                or sum(one.name == attempt.name for one in recent) >= _MOST_FOR_NAME
            ):
                raise TooManyAttempts(
                    f"Too many attempts have failed. Try again in {LOCKOUT // MINUTE} minutes."
                )
            recent.append(attempt)
