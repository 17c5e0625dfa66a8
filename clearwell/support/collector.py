"""Keeps Python's garbage collector from walking through the libraries, which are millions of lasting objects."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def importing() -> Iterator[None]:
    """Pauses the collector while large libraries are imported, which saves a quarter of the time.

    What exists by the end is left out of later collections, and nothing is collected at exit.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        atexit.unregister(gc.freeze)
        atexit.register(gc.freeze)
        if was_on:
            gc.enable()


def collect_less_often() -> None:
    """For Clearwell's own processes. A run holds many small objects, and by default looks through them every 700."""
    gc.set_threshold(20_000)
