"""Models and states as bytes, and never as a pickle.

The format is a zlib stream, which has a checksum. In it is one line of JSON, with the facts and each
array's name, type and shape, and then the arrays' bytes. NumPy's own archive is many times slower to
open, and a first run opens tens of thousands.
"""

import json
import math
import zlib
from typing import Any

import numpy as np

from clearwell.detectors.protocol import Arrays, Model
from clearwell.errors import ClearwellError


class DamagedError(ClearwellError):
    """Stored bytes fail their checksum, or are not in this format."""


def pack(arrays: Arrays, facts: Any) -> bytes:
    """Arrays and JSON facts as compressed bytes.

    Equal contents give equal bytes, so that a model's id can come from its bytes.
    """
    ordered = {name: np.asarray(arrays[name]) for name in sorted(arrays)}
    if any(array.dtype.hasobject for array in ordered.values()):
        raise TypeError("an array of Python objects can't be stored")
    layout = [(name, array.dtype.str, array.shape) for name, array in ordered.items()]
    header = json.dumps(
        {"arrays": layout, "facts": facts}, sort_keys=True, default=lambda value: value.tolist()
    )
    return zlib.compress(
        b"".join([header.encode(), b"\n", *(array.tobytes() for array in ordered.values())]), 1
    )


def unpack(data: bytes) -> tuple[Arrays, Any]:
    """The arrays and facts that `pack` was given, or raises `DamagedError`."""
    try:
        line, _, body = zlib.decompress(data).partition(b"\n")
        header, arrays, offset = json.loads(line), {}, 0
        for name, dtype, shape in header["arrays"]:
            arrays[name] = np.frombuffer(body, dtype, math.prod(shape), offset).reshape(shape).copy()
            offset += arrays[name].nbytes
        return arrays, header["facts"]
    except (zlib.error, ValueError, KeyError, TypeError) as error:
        raise DamagedError(f"its stored bytes are damaged ({error})") from error


def save_model(model: Model) -> bytes:
    return pack(
        model.arrays, {"facts": model.facts, "validation": model.validation, "rejected": model.rejected}
    )


def load_model(data: bytes) -> Model:
    arrays, fields = unpack(data)
    return Model(arrays, **fields)
