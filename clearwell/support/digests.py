"""Digests: short names that change whenever what they were made from does."""

import hashlib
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
