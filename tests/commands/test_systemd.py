import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from clearwell.cli.arguments import build_parser

UNIT = Path(__file__).parents[2] / "examples" / "clearwell.service"
needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")


def analyze(*words):
    done = subprocess.run(["systemd-analyze", *words, UNIT], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


@needs_systemd
def test_systemd_accepts_the_unit_without_a_remark():
    status, said = analyze("verify")
    assert (status, [line for line in said.splitlines() if UNIT.name in line]) == (0, [])


@needs_systemd
def test_its_exposure_is_at_most_2_of_10():
    status, said = analyze("security", "--offline=true", "--threshold=20")
    assert status == 0, said


def test_it_serves_the_folder_that_it_may_write_to():
    keys = dict(re.findall(r"^(\w+)=(.*)", UNIT.read_text(), re.MULTILINE))
    words = shlex.split(keys["ExecStart"])[2:]
    given = build_parser(words).parse_args(words)
    assert (given.command, given.project) == ("serve", keys["ReadWritePaths"])
