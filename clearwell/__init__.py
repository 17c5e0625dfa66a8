"""Water-quality monitoring. The names in `__all__` are the whole Python API; the modules are not part of it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from clearwell.errors import ClearwellError
from clearwell.support.caches import keep_caches_writable

if TYPE_CHECKING:
    from clearwell.api import detect, open_warehouse, read

__all__ = ["ClearwellError", "detect", "open_warehouse", "read"]

# Here, since commands, the API and Dask's workers all come this way before any detector is imported.
keep_caches_writable()


def __getattr__(name: str) -> Any:
    # On first use, so that `clearwell --help` doesn't wait for Polars.
    if name in __all__:
        return getattr(import_module("clearwell.api"), name)
    raise AttributeError(f"module 'clearwell' has no attribute {name!r}")
