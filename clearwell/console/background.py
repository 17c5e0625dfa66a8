"""What the console has done behind its pages: publishing operators' actions, and runs that they ask for.

Each is a process of its own, so that pages stay quick and a fault there can't take the console down.
"""

import subprocess
import sys
import threading
import time

from clearwell.config.project import Project
from clearwell.tasks.finish.actions import waiting_files
from clearwell.tasks.lifecycle import is_running
from clearwell.tasks.locks import ANOTHER_RUN

# Publishing copies the whole warehouse, so a morning's clicks are left to gather until there is a pause.
_PAUSE, _LONGEST_WAIT, _AFTER_A_FAULT = 3, 60, 60


class Background:
    def __init__(self, project: Project) -> None:
        self._project, self._stopped = project, threading.Event()
        # From when a run is asked for until it has ended.
        self.run_asked_for = False
        self._run_again = False
        # Why the latest run that was asked for, or the latest publishing, failed.
        self.run_fault: tuple[float, str] | None = None
        self.publishing_fault = ""

    def ask_for_run(self) -> None:
        """Has a run start as soon as no other is going. That other may have passed the inbox already."""
        self._run_again = self.run_asked_for = True

    def start(self) -> None:
        threading.Thread(target=self._work, name="background", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _work(self) -> None:
        not_before = 0.0
        while not self._stopped.wait(0.5):
            try:
                if self._run_again and not is_running(self._project):
                    self._run()
                elif time.time() > not_before and self._has_settled() and not is_running(self._project):
                    self.publishing_fault = self._call("clearwell.console.publishing")
                    not_before = time.time() + (_AFTER_A_FAULT if self.publishing_fault else _PAUSE)
            except OSError as error:
                self.publishing_fault, not_before = str(error), time.time() + _AFTER_A_FAULT

    def _run(self) -> None:
        self._run_again, self.run_fault = False, None
        try:
            fault = self._call("clearwell", "run")
            if fault.startswith(ANOTHER_RUN):  # Such as the one that the same upload started under `serve`.
                self._run_again = True
            elif fault:
                self.run_fault = time.time(), fault
        finally:
            self.run_asked_for = self._run_again

    def _has_settled(self) -> bool:
        saved = [int(path.name.partition("-")[0]) / 1e9 for path in waiting_files(self._project)]
        if not saved:
            self.publishing_fault = ""
        return bool(saved) and (
            abs(time.time() - saved[-1]) > _PAUSE or time.time() - saved[0] > _LONGEST_WAIT
        )

    def _call(self, module: str, *arguments: str) -> str:
        """Runs a module on the project. Returns why it failed, unless it ran to its end and has recorded that."""
        log = self._project.private / "console-job.log"
        with log.open("wb") as output:
            # In a session of its own, so that Ctrl-C at the console doesn't cut it off.
            status = subprocess.call(
                [sys.executable, "-m", module, *arguments, str(self._project.root)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        said = log.read_text(encoding="utf-8", errors="replace").strip()
        if not status or "Done in part." in said:
            return ""
        if status < 0:
            return "It was killed, perhaps for lack of memory."
        return said.rpartition("clearwell: ")[2] if "clearwell: " in said else f"Its output is in {log}."
