"""Under `clearwell serve`, the time from a file's arrival in the inbox to its message. The data is simulated.

A project gets a month of data for each of a few sites. Then, one at a time, each site gets an export of its next
day that ends with turbidity over the limit, and the clock runs until a webhook on loopback is told of that site.
"""

import argparse
import json
import queue
import random
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import yaml

from clearwell.evaluation.network import NEW_YEAR_2025, csv_of, simulate_site
from clearwell.support.durations import DAY, format_time

# The day that arrives is not one on which models are due to be trained.
_DAYS = 31
_INTERVAL = 300
_SETTLING_IN = 45
_PATIENCE = 300


def webhook(messages: queue.SimpleQueue[tuple[float, str]]) -> HTTPServer:
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            messages.put((time.monotonic(), f"{message['title']} {message['message']}"))
            self.send_response(200)
            self.end_headers()

        def log_message(self, *arguments: object) -> None:
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def write_project(folder: Path, sites: int, hook_port: int, schedule: dict[str, object]) -> dict[Path, str]:
    """Writes the history, and returns the exports that are still to arrive."""
    to_come, last_day = {}, NEW_YEAR_2025 + (_DAYS - 1) * DAY
    for number in range(sites):
        # A network each, so that no two alarms can be taken for one upset.
        site = folder / "inbox" / f"zone-{number}" / f"tap-{number}"
        site.mkdir(parents=True)
        block = simulate_site(number, _DAYS, _INTERVAL)
        block.values[-24:, 1] = 8
        (site / "history.csv").write_text(csv_of(block[block.times < last_day]))
        to_come[site / "today.csv"] = csv_of(block[block.times >= last_day])
    settings = {
        "as_of": format_time(last_day + DAY),
        "delivery_delay": "3d",
        "notify": [{"name": "duty", "url": f"json://127.0.0.1:{hook_port}"}],
        "schedule": {"port": free_port()} | schedule,
    }
    (folder / "clearwell.yaml").write_text(yaml.safe_dump(settings))
    return to_come


def delays(python: str, files: int, schedule: dict[str, object]) -> list[float]:
    messages: queue.SimpleQueue[tuple[float, str]] = queue.SimpleQueue()
    found, pauses = [], random.Random(0)
    with (
        tempfile.TemporaryDirectory() as name,
        webhook(messages) as hook,
        tempfile.TemporaryFile("w+") as log,
    ):
        to_come = write_project(Path(name), files, hook.server_port, schedule)
        command, options = [python, "-m", "clearwell"], {"cwd": name, "stdout": log}
        subprocess.run([*command, "run"], check=True, stderr=log, **options)
        serving = subprocess.Popen([*command, "serve"], stderr=log, **options)
        try:
            time.sleep(_SETTLING_IN)
            for file, text in to_come.items():
                # Files don't arrive in step with any schedule.
                time.sleep(pauses.uniform(5, 15))
                file.write_text(text)
                arrived, sent, message = time.monotonic(), 0.0, ""
                while sent < arrived or file.parent.name not in message or "urbidity" not in message:
                    sent, message = messages.get(timeout=_PATIENCE)
                found.append(sent - arrived)
        except queue.Empty:
            log.seek(0)
            raise SystemExit(f"No message came for {file}.\n{log.read()[-3000:]}") from None
        finally:
            serving.send_signal(signal.SIGTERM)
            serving.wait()
            hook.shutdown()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=5)
    seconds = delays(sys.executable, parser.parse_args().files, {})
    print(f"Median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s")


if __name__ == "__main__":
    main()
