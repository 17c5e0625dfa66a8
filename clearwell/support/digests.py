"""Digests: short names that change whenever what they were made from does."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np


def digest(*parts: Any) -> str:
    """Returns a short, stable name for arrays, bytes and plain values.

    A value counts by its `repr`. Renaming a class or field that is digested retrains and rescores every site.
    """
    hasher = hashlib.blake2b(digest_size=8)
    for part in parts:
        if isinstance(part, np.ndarray):
            part = part.tobytes()
        hasher.update(part if isinstance(part, bytes) else repr(part).encode())
        hasher.update(b"\0")
    return hasher.hexdigest()


def digests_up_to(known_at: np.ndarray, values: np.ndarray, times: Sequence[float]) -> list[str]:
    """For each of these rising times, a digest of the rows that were known by then. Empty while there are none."""
    rows, hasher, digests, done = np.column_stack([known_at, values]), hashlib.blake2b(digest_size=8), [], 0
    for count in np.searchsorted(known_at, times, side="right"):
        hasher.update(rows[done:count].tobytes())
        digests.append(hasher.hexdigest() if count else "")
        done = count
    return digests
