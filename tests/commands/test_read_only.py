"""An install that its user can't write to, with no home to write in either."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import clearwell
from clearwell.evaluation.network import csv_of
from clearwell.support.caches import keep_caches_writable
from tests.projects import Utility, eventful_site

NOBODY = 65534
# That user may read everything, since Python itself may be in root's home, but may write only what is theirs.
AS_NOBODY = (
    f"setpriv --reuid={NOBODY} --regid={NOBODY} --clear-groups --inh-caps=+dac_read_search "
    "--ambient-caps=+dac_read_search"
).split()


@pytest.fixture
def locked_down():
    """A folder to work in, and a function that runs Python there, on a read-only copy of Clearwell."""
    is_root = os.geteuid() == 0
    if is_root and (not shutil.which("setpriv") or subprocess.call([*AS_NOBODY, "true"])):
        pytest.skip("root can't become another user here")
    with tempfile.TemporaryDirectory() as name:
        install, work = Path(name, "install"), Path(name, "work")
        Path(name).chmod(0o755)
        shutil.copytree(
            Path(clearwell.__file__).parent, install / "clearwell", ignore=shutil.ignore_patterns("*.nb?")
        )
        for folder in (install, *install.rglob("*/")):
            folder.chmod(0o555)
        (work / "tmp").mkdir(parents=True)
        environment = {"PYTHONPATH": str(install), "HOME": str(install / "none"), "TMPDIR": str(work / "tmp")}

        def python(*words):
            for path in (work, *work.rglob("*")) if is_root else ():
                os.chown(path, NOBODY, NOBODY)
            command = [*AS_NOBODY * is_root, sys.executable, *words]
            options = {"cwd": work, "capture_output": True, "text": True}
            return subprocess.run(command, env=environment | {"PATH": os.defpath}, **options)

        yield work, python


def test_a_program_that_has_imported_numba_already_can_score_and_its_code_is_cached(locked_down):
    work, python = locked_down
    (work / "a.csv").write_text(csv_of(eventful_site(days=3)))
    done = python("-c", "import numba, clearwell; clearwell.detect(clearwell.read('a.csv'), 'sensor_health')")
    assert (done.returncode, done.stderr) == (0, "")
    assert list(work.glob("tmp/clearwell-cache-*/numba/*/*.nbi"))


@pytest.mark.thorough
def test_a_whole_run_and_the_optional_libraries_say_nothing_of_it(locked_down):
    work, python = locked_down
    Utility(work / "p").drop("net/a/a.csv", eventful_site())
    done = python("-m", "clearwell", "run", "p")
    assert done.returncode == 0, done.stderr
    assert [line for line in done.stderr.splitlines() if ": " not in line or "Warning" in line] == []
    assert python("-c", "import clearwell, wntr, jax, distributed").stderr == ""


def test_a_cache_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path / "file")})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    (shared := tmp_path / f"clearwell-cache-{os.geteuid()}").mkdir()
    shared.chmod(0o777)
    keep_caches_writable()
    chosen = Path(os.environ["NUMBA_CACHE_DIR"]).parent
    assert (chosen != shared, chosen.stat().st_mode & 0o777) == (True, 0o700)
