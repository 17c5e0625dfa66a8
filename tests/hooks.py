"""A real HTTP server on loopback that stands in for a chat service, a pager or a heartbeat monitor."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        message |= {"text": f"{message['title']}\n{message['message']}", "path": self.path}
        refused = self.server.status != 200 or self.server.refuses(message)
        self.server.received += [] if refused else [message]
        self.send_response(max(self.server.status, 400) if refused else 200)
        self.end_headers()

    def do_GET(self):
        self.server.beats += 1
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *arguments):
        pass


class Hook(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.received, self.status, self.beats = [], 200, 0
        self.refuses = lambda message: False
        self.url = f"json://127.0.0.1:{self.server_port}/secret-path"

    def take(self):
        """The texts that have come since this was last asked."""
        texts, self.received = [message["text"] for message in self.received], []
        return texts


@contextmanager
def serving_hook():
    with Hook() as hook:
        threading.Thread(target=hook.serve_forever, args=(0.01,)).start()
        try:
            yield hook
        finally:
            hook.shutdown()
