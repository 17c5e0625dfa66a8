"""How much memory DuckDB may use for the live database."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
import psutil

# Keeps DuckDB's cache from growing with the fleet. Larger work spills to disk.
_USUAL = "640MB"
_MARK = "needs-more-memory"
# A commit or a checkpoint that runs out says so in an error of another class.
_SIGNS = ("Out of Memory", "failed to pin block", "could not allocate block", "failed to allocate data")


@dataclass
class MemoryLimit:
    """The usual limit, until a project has outgrown it. A file in its folder remembers that."""

    folder: Path
    _is_lifted: bool = False

    @property
    def current(self) -> str:
        return self.most() if self._is_lifted or (self.folder / _MARK).exists() else _USUAL

    @staticmethod
    def most() -> str:
        return f"{psutil.virtual_memory().total // 2}B"

    def lift(self) -> None:
        self._is_lifted = True
        with suppress(OSError):  # A full disk is reported by the run.
            (self.folder / _MARK).touch()


def ran_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, duckdb.OutOfMemoryException) or (
        isinstance(error, duckdb.TransactionException | duckdb.FatalException)
        and any(sign in str(error) for sign in _SIGNS)
    )
