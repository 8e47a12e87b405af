"""A webhook and a mail server on loopback."""

import json
import socket
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        wait = self.server.limit()
        status = self.server.status if wait is None else 429
        self.server.received += [body] * (status == 200)
        self.send_response(status)
        if wait:
            self.send_header("Retry-After", wait)
        self.end_headers()

    def do_GET(self):
        self.server.calls.append(self.path)
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def webhook(tls=None):
    """Its `limit` may return a Retry-After header, with which it refuses."""
    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.received, server.status, server.limit = [], 200, lambda: None
        server.calls = []
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}/secret"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


class Mailbox:
    """An SMTP handler that knows no address at nowhere.example, and has `replies` for others."""

    def __init__(self):
        self.received, self.settings = [], {}
        self.replies, self.recipients = {}, []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.endswith("nowhere.example"):
            return "550 no such user"
        if address in self.replies:
            return self.replies[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.recipients.append(envelope.rcpt_tos)
        self.received.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@contextmanager
def mail_server(**options):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    mailbox = Mailbox()
    mailbox.settings = {
        "host": "127.0.0.1",
        "port": port,
        "security": "none",
        "sender": "tailcheck@example.com",
        "to": ["risk@example.com"],
    }
    controller = Controller(mailbox, "127.0.0.1", port, server_hostname="localhost", **options)
    controller.start()
    try:
        yield mailbox
    finally:
        controller.stop()
