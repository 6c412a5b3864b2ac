"""Delivery through an independent mail server, with TLS and a login."""

import email
import email.policy
import logging
import os
import socket
import ssl
import subprocess
import tempfile
import unittest
from pathlib import Path

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

logging.disable()

PLAIN_CERTIFICATE = (
    "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key.pem -out cert.pem "
    "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
)
CERTIFICATE = PLAIN_CERTIFICATE + " -addext basicConstraints=CA:FALSE"
SETTINGS = """database = "state.db"
inbox = "inbox"
watch.settle = 0
areas.file = "areas.csv"
diseases.polio = {{ period = "week", any_case = true }}
[email]
host = "127.0.0.1"
port = {port}
tls = "{tls}"
from = "outbreakd@example.org"
to = ["duty@example.org"]
username = "outbreakd"
password_file = "smtp-password"
"""


class Delivery(unittest.TestCase):
    async def handle_DATA(self, server, session, envelope):
        if not session.authenticated:
            return "530 log in first"
        policy = email.policy.default
        self.received.append(email.message_from_bytes(envelope.content, policy=policy))
        return "250 kept"

    def start(self, tls, certificate):
        folder = self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        subprocess.run(certificate.split(), cwd=folder, check=True, capture_output=True)
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(folder / "cert.pem", folder / "key.pem")
        with socket.create_server(("127.0.0.1", 0)) as spare:
            port = spare.getsockname()[1]
        options = {"tls_context": context, "require_starttls": True}
        if tls == "implicit":
            options = {"ssl_context": context, "auth_require_tls": False}

        def check_login(server, session, envelope, mechanism, login):
            return AuthResult(success=login == (b"outbreakd", b"right"), handled=False)

        self.received = []
        server = Controller(
            self, "127.0.0.1", port, authenticator=check_login, **options
        )
        server.start()
        self.addCleanup(server.stop)

        def run(*arguments):
            command = [os.environ["OUTBREAKD"], *arguments]
            variables = {"CREDENTIALS_DIRECTORY": str(folder / "credentials")}
            return subprocess.run(
                command,
                cwd=folder,
                env=os.environ | variables,
                capture_output=True,
                text=True,
                check=False,
            )

        def configure(more):
            settings = SETTINGS.format(port=port, tls=tls)
            (folder / "outbreakd.toml").write_text(settings + more)

        (folder / "areas.csv").write_text("area,name\nK,Köln\n")
        (folder / "smtp-password").write_text("wrong\n")
        return run, configure

    def deliver(self, tls):
        run, configure = self.start(tls, CERTIFICATE)
        folder = self.folder
        configure("")
        self.assertIn("certificate is not trusted", run("test-email").stdout)
        configure('ca_file = "cert.pem"\n')
        self.assertIn("the login was refused", run("test-email").stdout)

        for name in ("credentials", "inbox"):
            (folder / name).mkdir()
        (folder / "credentials/smtp-password").write_text("right\n")
        (folder / "inbox/new.csv").write_text("period,area,cases\n2024-W10,K,1\n")
        result = run("run", "--once")
        self.assertEqual(result.returncode, 0, result.stderr)
        (message,) = self.received
        self.assertIn("New: polio in Köln, 1 case", message["Subject"])
        self.assertIn("cid:", message.get_body(["html"]).get_content())
        self.assertEqual([part.defects for part in message.walk() if part.defects], [])

    def test_a_certificate_made_as_an_authority_gets_its_real_cause(self):
        run, configure = self.start("starttls", PLAIN_CERTIFICATE)
        configure('ca_file = "cert.pem"\n')
        self.assertIn("basicConstraints=CA:FALSE", run("test-email").stdout)

    def test_starttls(self):
        self.deliver("starttls")

    def test_implicit_tls(self):
        self.deliver("implicit")
