"""Shows long work on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time

_BAR_WIDTH = 24
_LOG_EVERY = 15.0
_last_logged = time.monotonic()


def show_progress(activity: str, done: int, total: int) -> None:
    global _last_logged
    if sys.stderr.isatty():
        filled = _BAR_WIDTH * done // max(total, 1)
        bar = f"{activity} [{'#' * filled:<{_BAR_WIDTH}}] {done}/{total}" if done < total else ""
        print(f"\r\x1b[K{bar}", end="", file=sys.stderr, flush=True)
    elif time.monotonic() - _last_logged > _LOG_EVERY:
        _last_logged = time.monotonic()
        print(f"{activity}: {done} of {total}", file=sys.stderr, flush=True)


def tell(message: str) -> None:
    print(f"\r\x1b[K{message}" if sys.stderr.isatty() else message, file=sys.stderr, flush=True)
