import subprocess
import sys

import pytest

from clearwell.flows import readiness
from clearwell.flows.readiness import Readiness


@pytest.fixture
def start():
    started = []

    def run(code):
        command = [sys.executable, "-c", f"from clearwell.flows.readiness import say_ready; {code}"]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE))
        return started[-1]

    yield run
    for child in started:
        child.kill()
        child.wait()
        child.stderr.close()


def test_the_answer_is_found_among_other_output_and_later_output_is_kept(start):
    child = start("print('8080', end=''); say_ready('4200'); print('later' * 100_000)")
    assert Readiness(child).wait() == "4200"
    assert child.stderr.read().strip() == b"later" * 100_000


def test_a_child_that_ends_is_not_ready(start):
    waiting = Readiness(start("print('4200')"))
    assert waiting.wait() is None
    assert waiting.why_not() == "(see the messages above)"


def test_a_child_that_hangs_is_given_up(start, monkeypatch):
    monkeypatch.setattr(readiness, "START_WAIT", 0.1)
    waiting = Readiness(start("import time; time.sleep(600)"))
    assert waiting.wait() is None
    assert waiting.why_not() == "within 0.1 seconds"
