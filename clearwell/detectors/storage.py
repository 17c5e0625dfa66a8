"""Models and states as bytes: a NumPy archive with JSON inside, and never a pickle."""

import hashlib
import io
import json
import zipfile
import zlib
from typing import Any

import numpy as np

from clearwell.detectors.protocol import Model
from clearwell.errors import ClearwellError

_JSON = "_json"


class DamagedError(ClearwellError):
    """Stored bytes fail their checksum, or are not an archive."""


def pack(arrays: dict[str, np.ndarray], facts: Any) -> bytes:
    """Equal contents give equal bytes, so that a model's id can come from its bytes."""
    text = json.dumps(facts, sort_keys=True, default=lambda value: value.tolist())
    members = {**arrays, _JSON: np.frombuffer(text.encode(), dtype=np.uint8)}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(members):
            member = io.BytesIO()
            np.save(member, members[name], allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), member.getvalue(), zipfile.ZIP_DEFLATED, 1)
    return buffer.getvalue()


def unpack(data: bytes) -> tuple[dict[str, np.ndarray], Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            arrays = {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
                for name in archive.namelist()
            }
        facts = json.loads(arrays.pop(_JSON).tobytes())
    except (zipfile.BadZipFile, zlib.error, ValueError, KeyError, EOFError, NotImplementedError) as error:
        raise DamagedError(f"its stored bytes are damaged ({error})") from error
    return arrays, facts


def save_model(model: Model) -> bytes:
    return pack(
        model.arrays, {"facts": model.facts, "validation": model.validation, "rejected": model.rejected}
    )


def load_model(data: bytes) -> Model:
    arrays, fields = unpack(data)
    return Model(arrays, **fields)


def digest(*parts: Any) -> str:
    """A short, stable name for arrays, bytes and plain values."""
    hasher = hashlib.blake2b(digest_size=8)
    for part in parts:
        if isinstance(part, np.ndarray):
            part = part.tobytes()
        hasher.update(part if isinstance(part, bytes) else repr(part).encode())
        hasher.update(b"\0")
    return hasher.hexdigest()
