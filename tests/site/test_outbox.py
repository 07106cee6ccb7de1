"""Mail, against a server on this machine that speaks just enough SMTP."""

import email
import socket
import socketserver
import threading

import pytest

from ratecouncil.jobs import mail
from ratecouncil.jobs.models import Mail


class Server(socketserver.StreamRequestHandler):
    """It takes every message, and never says so of one to “stuck”."""

    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        while line := self.rfile.readline():
            if line.lower() == b"data\r\n":
                self.wfile.write(b"354 go on\r\n")
                message = email.message_from_bytes(b"".join(iter(self.rfile.readline, b".\r\n")))
                self.server.taken.append((message["To"], message["Message-ID"]))
                if message["To"].startswith("stuck"):
                    return
            self.wfile.write(b"250 ok\r\n")


@pytest.fixture
def taken(db, settings):
    with socketserver.TCPServer(("127.0.0.1", 0), Server) as server:
        server.taken = []
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        settings.MAIL_IS_SET, settings.EMAIL_BACKEND = True, "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = server.server_address
        yield server.taken
        server.shutdown()


def test_a_server_gets_the_ten_minutes_that_rfc_5321_gives_it(taken, monkeypatch):
    waits, connect = [], socket.create_connection
    monkeypatch.setattr(
        socket, "create_connection", lambda to, wait, *rest: waits.append(wait) or connect(to)
    )
    mail.post("first@example.invalid", "Subject", "Text")
    assert (waits, len(taken), Mail.objects.count()) == ([600], 1, 0)


def test_a_message_that_is_never_confirmed_keeps_no_other_back_and_keeps_its_name(taken):
    for name in ("stuck", "second"):
        mail.post(f"{name}@example.invalid", "Subject", "Text")
    assert [to.partition("@")[0] for to, _ in taken] == ["stuck", "second", "stuck"]
    assert taken[0][1] == taken[2][1] != taken[1][1]
    assert Mail.objects.get().to == "stuck@example.invalid"
